package agent

import (
	"cmp"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/traffic"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

const (
	// maxWatched is the most moments with events whose recovery is measured.
	maxWatched = 100
	// maxLiveChanges fit in a message of the control plane.
	maxLiveChanges = 100_000
)

// script holds a scenario's events, each kind in order. Sources and interferers get theirs
// beforehand, timed from the start of the run. The others are taken off as they happen.
type script struct {
	changes  []mesh.Change
	power    []run.Event
	switches map[protocol.FlowID][]traffic.Switch
	noises   map[mesh.NodeID][]noise
	watched  []drivers.Time
}

func newScript(s *run.Scenario) script {
	t := script{changes: s.LinkChanges(), switches: map[protocol.FlowID][]traffic.Switch{}, noises: map[mesh.NodeID][]noise{}}
	for _, event := range slices.SortedStableFunc(slices.Values(s.Events), func(a, b run.Event) int { return cmp.Compare(a.At, b.At) }) {
		at := s.Warmup + event.At
		switch i := event.Interference; event.Kind {
		case run.NodeDown, run.NodeUp:
			t.power = append(t.power, event)
		case run.FlowStart, run.FlowStop:
			t.switches[event.Flow] = append(t.switches[event.Flow], traffic.Switch{At: at, On: event.Kind == run.FlowStart})
		case run.Interfere:
			t.noises[event.Node] = append(t.noises[event.Node], noise{From: at, Until: at + i.For, Bytes: i.Bytes, RatePPS: i.RatePPS})
		}
		if event.At < s.Duration && len(t.watched) < maxWatched && !slices.Contains(t.watched, at) {
			t.watched = append(t.watched, at)
		}
	}
	return t
}

// NextEventAt counts from the start of the run.
func (c *Network) NextEventAt() time.Duration {
	at := drivers.Never
	if len(c.changes) > 0 {
		at = c.scenario.Warmup + c.changes[0].At
	}
	if len(c.power) > 0 {
		at = min(at, c.scenario.Warmup+c.power[0].At)
	}
	return at
}

// ApplyEvent takes into the true state of the network either the next node that goes down or
// up, which it returns, or all the links that change at the next moment.
func (c *Network) ApplyEvent() (event run.Event, err error) {
	at, count := c.NextEventAt()-c.scenario.Warmup, 0
	for count < len(c.changes) && c.changes[count].At == at {
		count++
	}
	if count > 0 {
		changed, err := c.links.After(c.changes[:count])
		if c.changes = c.changes[count:]; err != nil {
			return event, err
		}
		event.Kind, c.links = run.LinkChange, changed
	} else {
		event, c.power = c.power[0], c.power[1:]
		c.down = slices.DeleteFunc(c.down, func(id mesh.NodeID) bool { return id == event.Node })
	}
	if event.Kind == run.NodeDown {
		c.down = append(c.down, event.Node)
	}
	if c.known != nil {
		c.known.Set(DataLinks(&c.scenario, c.links.WithoutLinksOf(c.down...)))
	}
	return event, nil
}

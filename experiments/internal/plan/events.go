package plan

import (
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/agent"
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/experiments/internal/spec"
	"github.com/overhear-testbed/overhear/internal/run"
)

// maxFlowEvents bounds the starts and stops of a run, since one name may stand for many flows.
const maxFlowEvents = 100_000

// maxRecoveries bounds those of all flows in all runs, and so the memory of a report.
const maxRecoveries = 10_000_000

// watchedMoments counts the times with events after which each flow's recovery is stored.
func (at *point) watchedMoments() int {
	const most = 100
	moments := map[spec.Duration]bool{}
	for _, event := range at.Events {
		moments[event.Time] = true
	}
	return min(len(moments), most)
}

// addEvent leaves those of flows to each repetition: see flowEvents.
func (at *point) addEvent(described *spec.Event) error {
	event := run.Event{At: time.Duration(described.Time)}
	var names []spec.NodeName
	switch link, noise := described.Link, described.Interfere; {
	case described.FlowName() != "":
		return nil
	case described.Down != nil:
		event.Kind, names = run.NodeDown, append(names, *described.Down)
	case described.Up != nil:
		event.Kind, names = run.NodeUp, append(names, *described.Up)
	case noise != nil:
		event.Kind, names = run.Interfere, append(names, noise.From)
		event.Interference = run.Interference{For: time.Duration(noise.For), Bytes: noise.Bytes, RatePPS: noise.RatePPS}
	default:
		event.Kind, event.P, names = run.LinkChange, link.P, append(names, link.From, link.To)
	}
	nodes, err := at.lookup(names...)
	if err != nil {
		return err
	}
	switch event.Node = nodes[0]; event.Kind {
	case run.LinkChange:
		if event.To = nodes[1]; event.To == event.Node {
			return described.Link.To.Errorf("the link goes from %q to itself", described.Link.To.Text)
		}
	case run.Interfere:
		alone := at.base
		alone.Events = []run.Event{event}
		if err := agent.Validate(&alone); err != nil {
			return described.At("interfere").Errorf("%w", err)
		}
	}
	at.base.Events = append(at.base.Events, event)
	return nil
}

func (at *point) checkFlowEvents() error {
	count := 0
	for _, event := range at.Events {
		if event.FlowName() != "" {
			count++
		}
	}
	if flows := at.FlowCount(at.topology.first.Len()); count*flows > maxFlowEvents {
		return at.At("events").Errorf("%d starts and stops among %d flows are too many; the limit is %d for the product", count, flows, maxFlowEvents)
	}
	return nil
}

// flowEvents adds to a scenario's events the starts and stops of its flows.
func (at *point) flowEvents(events []run.Event, flows []run.Flow) []run.Event {
	events = slices.Clip(events)
	for _, described := range at.Events {
		kind, wanted := run.FlowStart, described.FlowName()
		if described.Stop != "" {
			kind = run.FlowStop
		}
		for id := 0; wanted != "" && id < len(flows); id++ {
			if flows[id].Name == wanted {
				events = append(events, run.Event{At: time.Duration(described.Time), Kind: kind, Flow: protocol.FlowID(id)})
			}
		}
	}
	return events
}

// noteReplay warns of a table over time that a run would not see change, or of a speed with nothing to replay.
func (p *Plan) noteReplay(at *point) {
	replayed := at.base
	replayed.Events = nil
	switch {
	case !at.topology.timed && at.Topology.Speed > 0:
		p.note("the link table does not change over time, so speed has no effect")
	case at.topology.timed && len(replayed.LinkChanges()) == 0:
		p.note("the link table's first change comes after the duration; raise speed under topology, or the duration")
	}
}

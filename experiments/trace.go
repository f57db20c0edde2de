package experiments

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/agent"
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/experiments/emulator"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/experiments/internal/trace"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/internal/show"
)

// TraceOptions choose what [Campaign.Trace] follows.
type TraceOptions struct {
	// Run is a run's id, or a label for that algorithm's first run. By default it is the campaign's first.
	Run string
	// Flow counts from 0, a multicast flow once.
	Flow int
	// Packet is a number, and At chooses the first one accepted from that long after
	// the warmup. With neither, the trace lists the flow's lost packets.
	Packet *uint32
	At     *time.Duration
	// Testbed, if set, makes a new run in real time. The emulator repeats the very run that the campaign made.
	Testbed Runner
	// Notify may be nil.
	Notify func(message string)
}

// Trace is where a packet went.
type Trace struct{ story *trace.Story }

// WriteText writes it for a terminal. Unless everyFrame is set, many frames are summed by sender.
func (t *Trace) WriteText(w io.Writer, everyFrame bool) error {
	return t.story.WriteText(w, everyFrame)
}

// WriteJSON writes what "overhear trace --json" prints.
func (t *Trace) WriteJSON(w io.Writer) error { return show.JSON(w, t.story) }

// Trace makes one run, and stores nothing.
func (c *Campaign) Trace(ctx context.Context, options TraceOptions) (*Trace, error) {
	id, scenario, err := c.tracedScenario(options)
	if err != nil {
		return nil, &InputError{err}
	}
	if options.At != nil {
		if scenario.Follow.Seq, err = acceptedBy(ctx, scenario, *options.At); err != nil {
			return nil, err
		}
	}
	var runner Runner = emulator.Runner{}
	if options.Testbed != nil {
		if runner, err = options.Testbed, c.takeTestbed(ctx, options); err != nil {
			return nil, err
		}
	}
	outcome, err := runner.Run(ctx, scenario, Observer{})
	if err != nil {
		return nil, err
	}
	story := trace.Tell(id, scenario, outcome)
	switch seq := scenario.Follow.Seq; {
	case story.Packet != nil || options.Packet == nil && options.At == nil:
		return &Trace{story}, nil
	case int64(seq) < story.Accepted:
		return nil, errors.New("the agents noted no steps; upgrade them")
	default:
		return nil, &InputError{fmt.Errorf("there is no packet %d: the flow's source accepted %d in the whole run, numbered from 0", seq, story.Accepted)}
	}
}

func (c *Campaign) tracedScenario(o TraceOptions) (id string, s run.Scenario, err error) {
	slots := c.description.Slots()
	at := slices.IndexFunc(slots, func(slot results.Slot) bool { return o.Run == "" || o.Run == slot.ID || o.Run == slot.Algorithm })
	if at < 0 {
		return "", s, fmt.Errorf("there is no run %.140q; name one as its file in runs/ does, such as %s, or by its algorithm: %s", o.Run, slots[len(slots)-1].ID, show.Hint(o.Run, c.description.Algorithms))
	}
	slot := slots[at]
	if s, err = c.plan.Scenario(slot.PointIndex, slot.Algorithm, slot.Repetition); err != nil {
		return "", s, err
	}
	switch {
	case o.Flow < 0 || o.Flow >= len(s.Flows):
		return "", s, fmt.Errorf("there is no flow %d: the run has %d, numbered from 0", o.Flow, len(s.Flows))
	case o.At != nil && (o.Packet != nil || o.Testbed != nil):
		return "", s, errors.New("--at cannot stand beside --packet, nor beside --testbed, whose runs do not repeat")
	case o.At != nil && (*o.At < 0 || *o.At >= s.Duration):
		return "", s, fmt.Errorf("--at is %v, but must lie within the duration of %v; times count from the end of the warmup", *o.At, s.Duration)
	}
	// No run is long enough to reach the last number.
	s.Follow = &protocol.PacketID{Flow: protocol.FlowID(o.Flow), Seq: math.MaxUint32}
	if o.Packet != nil {
		s.Follow.Seq = *o.Packet
	}
	if err = agent.Validate(&s); err == nil && o.Testbed == nil {
		err = agent.CheckEmulated(&s)
	}
	return slot.ID, s, err
}

// acceptedBy counts the followed flow's packets before a time, by ending the run there.
func acceptedBy(ctx context.Context, s run.Scenario, at time.Duration) (uint32, error) {
	if at == 0 && s.Warmup == 0 {
		return 0, nil
	}
	all := slices.SortedStableFunc(slices.Values(s.Events), func(a, b run.Event) int { return cmp.Compare(a.At, b.At) })
	s.Duration, s.Events = max(at-1, 1), nil
	for _, event := range all {
		if event.At <= s.Duration {
			s.Events = append(s.Events, event)
		} else if event.At = s.Duration; event.Kind == run.FlowStart {
			// A later start must still keep its flow silent until then.
			s.Events = append(s.Events, event, run.Event{At: event.At, Kind: run.FlowStop, Flow: event.Flow})
		} else if event.Kind == run.FlowStop {
			s.Events = append(s.Events, event)
		}
	}
	outcome, err := emulator.Run(ctx, s, run.Observer{})
	if err != nil {
		return 0, err
	}
	flow := slices.IndexFunc(outcome.Flows, func(f run.FlowOutcome) bool { return f.Flow == s.Follow.Flow })
	return uint32(outcome.Flows[flow].Fates.Accepted), nil
}

func (c *Campaign) takeTestbed(ctx context.Context, o TraceOptions) error {
	if o.Notify == nil {
		o.Notify = func(string) {}
	}
	if _, err := c.wanted(ctx, Options{Runner: o.Testbed, Notify: o.Notify}); err != nil {
		return err
	}
	// A holder of its own, or it would take the nodes from a campaign of the same spec.
	return o.Testbed.Reserve(ctx, fmt.Sprintf("trace-%d", os.Getpid()), o.Notify)
}

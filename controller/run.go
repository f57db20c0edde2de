package controller

import (
	"context"
	"fmt"
	"slices"

	"github.com/overhear-testbed/overhear/controller/internal/fleet"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/experiments/tally"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// Run makes one run. It fails if an agent, a radio or a lab's medium did. First it
// power-cycles a node that hung in the last run, if the testbed file says how.
func (t *Testbed) Run(ctx context.Context, s run.Scenario, observer run.Observer) (outcome *run.Outcome, err error) {
	err = t.withRevival(ctx, func() (err error) {
		outcome, err = t.play(ctx, s, observer)
		return err
	})
	if t.cycled != "" {
		outcome.Warnings, t.cycled = append(outcome.Warnings, t.cycled), ""
	}
	return outcome, err
}

func (t *Testbed) settings(s run.Scenario, rateMbps float64) drivers.Settings {
	settings := t.file.Settings(s.Medium.PHY, rateMbps, s.Channel, s.TxPowerDBm)
	settings.Access = s.Medium.Access
	return settings
}

// forAgents keeps the table's changes only for nodes that are told the truth, and times them as the run does.
func forAgents(s run.Scenario) (told run.Scenario, err error) {
	var changes []mesh.Change
	if told, s.Events = s, nil; s.KnownLinks {
		changes = s.LinkChanges()
	}
	told.ReplaySpeed = 0
	told.Topology, err = s.Topology.WithChanges(changes)
	return told, err
}

func (t *Testbed) play(ctx context.Context, s run.Scenario, observer run.Observer) (*run.Outcome, error) {
	described, err := forAgents(s)
	if err != nil {
		return nil, err
	}
	settings := t.settings(s, s.Medium.RateMbps)
	stream := &entries{scenario: s, observer: observer, tally: tally.New(s), readings: make(rounds[run.Reading], s.Topology.Len()), accounts: make(rounds[run.Account], s.Topology.Len())}
	parts, medium, err := t.fleet.Play(ctx, fleet.Job{
		Nodes: s.Topology.Nodes(), Settings: settings, Scenario: &described, Capture: observer.OnFrame != nil, Metered: !t.metersFallShort(s), OnEntry: stream.add,
		FrameKey: newFrameKey(s), LinkChanges: s.LinkChanges(), Converge: longestConvergence(s),
	})
	if err != nil {
		return nil, err
	}
	reports := make([]run.NodeReport, len(parts))
	for i, part := range parts {
		if err := radioFault(part, s.Topology, settings); err != nil {
			return nil, err
		}
		reports[i] = part.End.Report
		c := part.End.Conditions
		c.ClockOffset, c.ClockError, c.Access = part.Clock.Offset, part.Clock.Error, t.access[s.Medium.PHY].ByNode[part.Node]
		reports[i].Conditions = &c
	}
	outcome, err := stream.tally.Outcome(t.tier, reports)
	if err != nil {
		return nil, err
	}
	if s.Algorithm.Algorithm().Kernel {
		addKernel(outcome, parts, medium)
	} else if err := t.findHung(ctx, s, settings, parts, outcome); err != nil {
		return nil, err
	}
	if t.ownAccess && t.access[s.Medium.PHY].Median == 0 {
		outcome.Warnings = append(outcome.Warnings, fmt.Sprintf("the adapters' access time could not be measured, so the %v that Linux sets stands in for it", s.Medium.Access))
	}
	outcome.Collisions = medium.Collisions
	if late := medium.LateShare; late > tolerableLateShare {
		outcome.Warnings = append(outcome.Warnings, cannotKeepUp("the lab's medium", late))
	}
	for _, part := range parts {
		outcome.Warnings = append(outcome.Warnings, warnings(part)...)
	}
	return outcome, nil
}

// entries passes on captures, and joins the nodes' readings and accounts as they come.
type entries struct {
	scenario run.Scenario
	observer run.Observer
	tally    *tally.Tally
	readings rounds[run.Reading]
	accounts rounds[run.Account]
	last     []run.Reading
}

// rounds holds each node's entries of one kind until all others have one too.
type rounds[T any] [][]T

// add returns the oldest of every node, or nil if some node has none.
func (r rounds[T]) add(node int, entry T) (oldest []T) {
	if r[node] = append(r[node], entry); slices.ContainsFunc(r, func(waiting []T) bool { return len(waiting) == 0 }) {
		return nil
	}
	for i, waiting := range r {
		oldest, r[i] = append(oldest, waiting[0]), waiting[1:]
	}
	return oldest
}

func (e *entries) add(node int, entry run.Entry) {
	for _, frame := range entry.Capture {
		if e.observer.OnFrame != nil {
			e.observer.OnFrame(mesh.NodeID(node), frame.At, frame.Bytes)
		}
	}
	if entry.Account != nil {
		if oldest := e.accounts.add(node, *entry.Account); oldest != nil {
			e.tally.Settle(oldest)
		}
	}
	if entry.Reading == nil || e.observer.OnSample == nil {
		return
	}
	oldest := e.readings.add(node, *entry.Reading)
	if oldest == nil {
		return
	}
	sample := e.tally.Sample(oldest[0].At-e.scenario.Warmup, oldest)
	if e.last == nil {
		e.last = make([]run.Reading, len(oldest))
	}
	sample.Live, e.last = liveSample(e.scenario.Flows, e.last, oldest), oldest
	e.observer.OnSample(sample)
}

// radioFault finds what would put a result under settings that were not on the air.
func radioFault(part fleet.Part, table *mesh.Table, asked drivers.Settings) error {
	// A few frames prove nothing: receivers misreport now and then.
	const enoughFrames = 10
	c := part.End.Conditions
	if c.Channel != asked.Channel {
		return fmt.Errorf("%s: the radio was on channel %d, not %d; see \"overhear check\"", part.Node, c.Channel, asked.Channel)
	}
	for _, wrong := range part.End.Report.WrongRates {
		if sender := wrong.Sender; wrong.Frames >= enoughFrames && sender >= 0 && int(sender) < table.Len() {
			wanted, remedy := fmt.Sprint(asked.RateMbps), fmt.Sprintf("use rate_mbps: %g", wrong.RateMbps)
			if wrong.RateMbps == asked.RateMbps {
				wanted, remedy = "the rate that the algorithm chose", "turn rate_choice off"
			}
			return fmt.Errorf("%s: %s heard its frames at %g Mb/s, not %s; the adapter ignores the rate, so %s, or use another adapter",
				table.Name(sender), part.Node, wrong.RateMbps, wanted, remedy)
		}
	}
	return nil
}

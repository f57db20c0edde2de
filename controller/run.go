package controller

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/agent"
	"github.com/overhear-testbed/overhear/controller/internal/fleet"
	"github.com/overhear-testbed/overhear/internal/api"
	"github.com/overhear-testbed/overhear/internal/api/convert"
	"github.com/overhear-testbed/overhear/mesh"
)

// Run makes one run. It fails if an agent, a radio or a lab's medium did. First it
// power-cycles a node that hung in the last run, if the testbed file says how.
func (t *Testbed) Run(ctx context.Context, s agent.Scenario) (*agent.Outcome, error) {
	cycled := cmp.Or(t.revive(ctx), t.cycled)
	outcome, err := t.play(ctx, s)
	t.lastFailure, t.cycled = err, ""
	switch {
	case cycled != "" && err != nil:
		err = fmt.Errorf("%w (%s)", err, cycled)
	case cycled != "":
		outcome.Warnings = append(outcome.Warnings, cycled)
	}
	return outcome, err
}

func (t *Testbed) settings(s agent.Scenario, rateMbps float64) *api.RadioSettings {
	settings := t.fleet.Settings(s.Medium.PHY, rateMbps, s.Channel, s.TxPowerDBm)
	settings.AccessNs = int64(s.Medium.Access)
	return settings
}

func (t *Testbed) play(ctx context.Context, s agent.Scenario) (*agent.Outcome, error) {
	described, err := convert.FromScenario(s)
	if err != nil {
		return nil, err
	}
	settings := t.settings(s, s.Medium.RateMbps)
	stream := &entries{scenario: s, tally: agent.NewTally(s), readings: make(rounds[api.Reading], s.Topology.Len()), accounts: make(rounds[api.Account], s.Topology.Len())}
	parts, medium, err := t.fleet.Play(ctx, fleet.Job{
		Nodes: s.Topology.Nodes(), Settings: settings, Scenario: described, Capture: s.OnFrame != nil, Metered: !t.metersFallShort(s), OnEntry: stream.add,
		FrameKey: newFrameKey(s), LinkChanges: convert.FromLinkChanges(s.LinkChanges()),
	})
	if err != nil {
		return nil, err
	}
	reports := make([]*api.Report, len(parts))
	for i, part := range parts {
		if err := radioFault(part, s.Topology, settings); err != nil {
			return nil, err
		}
		reports[i] = part.End.GetReport()
	}
	outcome, err := stream.tally.Outcome(t.tier, reports)
	if err != nil {
		return nil, err
	}
	if err := t.findHung(ctx, s, settings, parts, outcome); err != nil {
		return nil, err
	}
	if t.ownAccess && t.access[s.Medium.PHY].Median == 0 {
		outcome.Warnings = append(outcome.Warnings, fmt.Sprintf("the adapters' access time could not be measured, so the %v that Linux sets stands in for it", s.Medium.Access))
	}
	outcome.Collisions = medium.GetCollisions()
	if late := medium.GetLateShare(); late > tolerableLateShare {
		outcome.Warnings = append(outcome.Warnings, cannotKeepUp("the lab's medium", late))
	}
	for i, part := range parts {
		outcome.Nodes[i].Conditions = conditions(part, t.access[s.Medium.PHY].ByNode[part.Node])
		outcome.Warnings = append(outcome.Warnings, warnings(part)...)
	}
	return outcome, nil
}

// entries passes on captures, and joins the nodes' readings and accounts as they come.
type entries struct {
	scenario agent.Scenario
	tally    *agent.Tally
	readings rounds[api.Reading]
	accounts rounds[api.Account]
	last     []*api.Reading
}

// rounds holds each node's entries of one kind until all others have one too.
type rounds[T any] [][]*T

// add returns the oldest of every node, or nil if some node has none.
func (r rounds[T]) add(node int, entry *T) (oldest []*T) {
	if r[node] = append(r[node], entry); slices.ContainsFunc(r, func(waiting []*T) bool { return len(waiting) == 0 }) {
		return nil
	}
	for i, waiting := range r {
		oldest, r[i] = append(oldest, waiting[0]), waiting[1:]
	}
	return oldest
}

func (e *entries) add(node int, entry *api.Entry) {
	for _, frame := range entry.GetCapture().GetFrames() {
		if e.scenario.OnFrame != nil {
			e.scenario.OnFrame(mesh.NodeID(node), time.Duration(frame.GetAtNs()), frame.GetBytes())
		}
	}
	if entry.GetAccount() != nil {
		if oldest := e.accounts.add(node, entry.GetAccount()); oldest != nil {
			e.tally.Settle(oldest)
		}
	}
	if entry.GetReading() == nil || e.scenario.OnSample == nil {
		return
	}
	oldest := e.readings.add(node, entry.GetReading())
	if oldest == nil {
		return
	}
	sample := e.tally.Sample(time.Duration(oldest[0].GetAtNs())-e.scenario.Warmup, oldest)
	if e.last == nil {
		e.last = make([]*api.Reading, len(oldest))
	}
	sample.Live, e.last = liveSample(e.scenario.Flows, e.last, oldest), oldest
	e.scenario.OnSample(sample)
}

// radioFault finds what would put a result under settings that were not on the air.
func radioFault(part fleet.Part, table *mesh.Table, asked *api.RadioSettings) error {
	// A few frames prove nothing: receivers misreport now and then.
	const enoughFrames = 10
	c := part.End.GetConditions()
	if c.GetChannel() != asked.GetChannel() {
		return fmt.Errorf("%s: the radio was on channel %d, not %d; see \"overhear check\"", part.Node, c.GetChannel(), asked.GetChannel())
	}
	for _, wrong := range part.End.GetReport().GetWrongRates() {
		if sender := mesh.NodeID(wrong.GetSender()); wrong.GetFrames() >= enoughFrames && sender >= 0 && int(sender) < table.Len() {
			wanted, remedy := fmt.Sprint(asked.GetRateMbps()), fmt.Sprintf("use rate_mbps: %g", wrong.GetRateMbps())
			if wrong.GetRateMbps() == asked.GetRateMbps() {
				wanted, remedy = "the rate that the algorithm chose", "turn rate_choice off"
			}
			return fmt.Errorf("%s: %s heard its frames at %g Mb/s, not %s; the adapter ignores the rate, so %s, or use another adapter",
				table.Name(sender), part.Node, wrong.GetRateMbps(), wanted, remedy)
		}
	}
	return nil
}

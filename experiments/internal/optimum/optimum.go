// Package optimum poses a scenario as a problem for package bound, and says when
// the answer would not be a bound. It knows nothing of algorithms or files.
package optimum

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/overhear-testbed/overhear/agent"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
	"github.com/overhear-testbed/overhear/mesh/bound"
)

// Optimum has a rate for each receiver of a scenario's flows, in their order.
type Optimum struct {
	Rates []bound.Rates
	// Model says in words what limits the rates, and Notes what it leaves out.
	Model string
	Notes []string
}

// Of returns a scenario's optimum, or why it has none. See [bound.Solve] for steps.
func Of(ctx context.Context, s run.Scenario, steps int64) (Optimum, error) {
	if Multicast(s) {
		return ofMulticast(s)
	}
	p, err := pose(s)
	if err != nil {
		return Optimum{}, err
	}
	if p.forgoesOverhearing {
		return Optimum{}, fmt.Errorf("under %s interference on lossy links, what overhearing gains depends on the receivers that an algorithm names; use single, 80211, none or profiles",
			s.Medium.Interference)
	}
	rates, err := bound.Solve(ctx, p.Problem, steps)
	if err != nil {
		return Optimum{}, err
	}
	for i, r := range rates {
		rates[i] = bound.Rates{OpportunisticPPS: rounded(r.OpportunisticPPS, 5), SinglePathPPS: rounded(r.SinglePathPPS, 5)}
	}
	if slices.ContainsFunc(rates, func(r bound.Rates) bool { return r.OpportunisticPPS == 0 || r.SinglePathPPS == 0 }) {
		p.notes = append(p.notes, "a rate is 0 where a flow needs a node that may never send")
	}
	return Optimum{rates, p.model, p.notes}, nil
}

// posed is a problem, and what there is to say about its answers.
type posed struct {
	bound.Problem
	model string
	notes []string
	// forgoesOverhearing is set where the model gives a frame one receiver, and more would help.
	forgoesOverhearing bool
}

func pose(s run.Scenario) (*posed, error) {
	if err := unbounded(s); err != nil {
		return nil, err
	}
	radio, err := s.Medium.Describe(s.Topology)
	if err != nil {
		return nil, err
	}
	p := &posed{Problem: bound.Problem{Correlation: s.Medium.Correlation}}
	if p.Links, p.Frame, err = dataLinks(s, radio); err != nil {
		return nil, err
	}
	for _, flow := range s.Flows {
		ends := bound.Flow{From: flow.From, To: flow.To[0]}
		if flow.Traffic != run.Saturated {
			ends.OfferedPPS = flow.RatePPS
		}
		p.Flows = append(p.Flows, ends)
	}
	p.model, p.notes = setRule(&p.Problem, s, radio), notes(s, p.Links)
	p.forgoesOverhearing = (p.Rule == bound.OneHop || p.Rule == bound.TwoHop) && lossy(p.Links)
	return p, nil
}

func lossy(links *mesh.Graph) bool {
	for node := range mesh.NodeID(links.Len()) {
		if slices.ContainsFunc(links.Out(node), func(link mesh.Edge) bool { return link.P < 1 }) {
			return true
		}
	}
	return false
}

// unbounded says why an algorithm could beat the rates that the solver would give.
func unbounded(s run.Scenario) error {
	switch {
	case s.Medium.MAC == medium.Slotted && s.Medium.Interference == medium.CSMA && len(s.Medium.Profiles) == 0:
		return errors.New("under csma interference, who hears a frame depends on all who send; for a bound, use 80211")
	case len(agent.TunnelEnds(&s)) > 0:
		return errors.New("a tunnel's packets come in any size and at any rate; for a bound, use saturated traffic")
	case slices.ContainsFunc(s.Flows, run.Flow.VariesInSize):
		return errors.New("the packets differ in size, and the optimum counts packets; for a bound, give all flows one size, and saturated or paced traffic")
	case s.Medium.Burst > 0 && s.Medium.Burst != s.Topology.Fading().Burst:
		return errors.New("under bursty loss an algorithm can wait for a link to come up, and so beat an optimum for its mean p; leave out burst")
	case slices.ContainsFunc(s.Events, func(event run.Event) bool { return event.Kind == run.LinkChange }):
		return errors.New("an event changes a link, so no one table gives a bound; make a spec for each table")
	case len(s.LinkChanges()) > 0:
		return errors.New("the link table changes over time, so no one table gives a bound; make a spec for each table")
	case slices.ContainsFunc(s.Events, func(event run.Event) bool { return event.Kind == run.FlowStart || event.Kind == run.FlowStop }):
		return errors.New("an event starts or stops a flow, so no one set of flows gives a bound; make a spec for each set")
	}
	return nil
}

func setRule(p *bound.Problem, s run.Scenario, radio drivers.Info) (model string) {
	switch config := s.Medium; {
	case config.MAC == medium.DCF:
		timing := radio.Timing()
		p.Rule, p.Sensing = bound.CarrierSense, config.SureSensing(s.Topology, config.RateMbps)
		p.Frame, p.Window, p.BackoffSlot = p.Frame+timing.DIFS, timing.CWMin, timing.Slot
		rate := fmt.Sprintf("%g Mb/s", config.RateMbps)
		if AtAnyRate(s) {
			rate = "any rate"
		}
		return "dcf at " + rate + ": nodes that sense each other take turns, and no frame is lost to a collision"
	case len(config.Profiles) > 0:
		p.Rule, p.Profiles = bound.Profiles, config.Profiles
		return "slotted: members of one profile send together"
	case radio.Wired:
		p.Rule = bound.Wires
		return "wireline: each link carries its capacity"
	case config.Interference == medium.NoInterference:
		p.Rule = bound.AllSenders
		return "slotted: every node sends and receives in every slot"
	case config.Interference == medium.Single:
		p.Rule = bound.OneSender
		return "slotted: one sender at a time"
	case config.Interference == medium.RTSCTS:
		p.Rule, p.Sensing = bound.RTSCTS, s.Topology.Sensing(config.SenseThreshold)
		return "slotted: senders are not neighbours and share none"
	case config.Interference == medium.OneHop:
		p.Rule = bound.OneHop
		return "slotted: links that send together share no node"
	default:
		p.Rule, p.Sensing = bound.TwoHop, s.Topology.Sensing(config.SenseThreshold)
		return "slotted: links that send together share no node, and no ends that are neighbours"
	}
}

func notes(s run.Scenario, links *mesh.Graph) (notes []string) {
	if AtAnyRate(s) {
		notes = append(notes, "for an algorithm that chooses its PHY rate, each receiver is reached at its own best one, so the optimum may be out of reach")
	}
	if s.Medium.Burst > 0 {
		notes = append(notes, "the surveyed links fade in bursts, and an algorithm that waits for one to come up may do better")
	}
	if slices.ContainsFunc(s.Events, func(event run.Event) bool { return event.Kind == run.Interfere }) {
		notes = append(notes, "interference is left out, so the optimum may be out of reach")
	}
	if slices.ContainsFunc(s.Events, func(event run.Event) bool { return event.Kind != run.Interfere }) {
		notes = append(notes, "every node is taken to be up all the time, so the optimum may be out of reach")
	}
	if slices.ContainsFunc(s.Medium.Profiles, func(profile []mesh.NodeID) bool { return linked(links, profile) }) {
		notes = append(notes, "linked members of a profile are taken to hear each other while they send, so the optimum may be out of reach")
	}
	return notes
}

func linked(links *mesh.Graph, nodes []mesh.NodeID) bool {
	return slices.ContainsFunc(nodes, func(node mesh.NodeID) bool {
		return slices.ContainsFunc(links.Out(node), func(link mesh.Edge) bool { return slices.Contains(nodes, link.Node) })
	})
}

// rounded drops the digits that the solver does not vouch for.
func rounded(rate float64, digits int) float64 {
	short, _ := strconv.ParseFloat(strconv.FormatFloat(rate, 'g', digits, 64), 64) // what was just formatted parses
	return short
}

package plan

import (
	"fmt"
	"math"
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/experiments/internal/spec"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// countFlows applies the limits that the spec alone cannot, since a pattern's size is the topology's.
func (p *Plan) countFlows() error {
	results, recoveries := 0, 0
	for _, at := range p.points {
		nodes := at.topology.first.Len()
		count := at.FlowCount(nodes) - p.countCutOff(at)
		if count > protocol.MaxFlows {
			return at.Explain(at.At("flows").Errorf("on %d nodes there are %d flows, but the limit is %d; use fewer nodes", nodes, count, protocol.MaxFlows))
		}
		for _, algorithm := range at.Algorithms {
			if err := algorithm.Configured.Algorithm().CheckReceivers(count); err != nil {
				return at.Explain(at.At("flows").Errorf("%w", err))
			}
		}
		if results += count * at.Repetitions * len(at.Algorithms); results > spec.MaxFlowResults {
			return at.At("flows").Errorf("the runs have more than %d flows in all, which is the limit; use fewer repetitions, or split the campaign", spec.MaxFlowResults)
		}
		if recoveries += count * at.Repetitions * len(at.Algorithms) * at.watchedMoments(); recoveries > maxRecoveries {
			return at.At("events").Errorf("runs times flows times moments with events come to more than %d, which is the limit; use fewer repetitions, or split the campaign", maxRecoveries)
		}
	}
	return nil
}

// membersOf returns a pattern's gateways, and the other nodes that take part.
func (at *point) membersOf(entry *spec.Flow) (gateways, others []mesh.NodeID, err error) {
	names := slices.Clone(entry.To)
	if entry.Pattern == spec.FromSource {
		names = append(names, entry.From)
	}
	count, names := len(names), append(names, entry.Except...)
	listed, err := at.lookup(names...)
	if err != nil {
		return nil, nil, err
	}
	apart := make([]bool, at.topology.first.Len())
	for i, node := range listed {
		if apart[node] {
			return nil, nil, names[i].Errorf("%q is left out already, as a gateway or an earlier exception; remove it here", names[i].Text)
		}
		apart[node] = true
	}
	for node, isApart := range apart {
		if !isApart {
			others = append(others, mesh.NodeID(node))
		}
	}
	if len(others) == 0 {
		return nil, nil, entry.At("except").Errorf("except leaves no node to take part")
	}
	return listed[:count], others, nil
}

func (at *point) byDegree(table *mesh.Table, entry *spec.Flow, whole run.Flow) (flows []run.Flow, err error) {
	_, sources, err := at.membersOf(entry)
	if err != nil {
		return nil, err
	}
	graph, err := table.At(at.base.Medium.RateMbps)
	if err != nil {
		return nil, err
	}
	for _, whole.From = range sources {
		flows = append(flows, splitByDegree(graph, whole)...)
	}
	return flows, nil
}

// gatewayPairs joins each node to the gateway with the cheapest path. It also counts the nodes that have none.
func (at *point) gatewayPairs(table *mesh.Table, entry *spec.Flow) (pairs []pair, cutOff int, err error) {
	gateways, others, err := at.membersOf(entry)
	if err != nil {
		return nil, 0, err
	}
	views, err := viewsOf([]*point{at}, table)
	if err != nil {
		return nil, 0, err
	}
	for _, node := range others {
		best, least := pair{}, math.Inf(1)
		for _, gateway := range gateways {
			ends := pair{node, gateway}
			if entry.Pattern == spec.FromSource {
				ends = pair{gateway, node}
			}
			if cost := views[0].graph.RoutesTo(ends.to, views[0].metric).Cost(ends.from); cost < least {
				best, least = ends, cost
			}
		}
		if !math.IsInf(least, 1) {
			pairs = append(pairs, best)
		}
	}
	if len(pairs) == 0 {
		return nil, 0, entry.At("to", "from").Errorf("no path joins %q to any node of the pattern, so all are unreachable; choose another gateway", table.Name(gateways[0]))
	}
	return pairs, len(others) - len(pairs), nil
}

// countCutOff returns how many flows the patterns leave out, and notes it. Only a
// table from a file can have islands, and that is the same in every repetition.
func (p *Plan) countCutOff(at *point) (total int) {
	for i := range at.Flows {
		entry := &at.Flows[i]
		if entry.Pattern == "" || entry.Pattern == spec.ByDegree {
			continue
		}
		// Any error is reported when the flows are checked.
		if pairs, cutOff, _ := at.gatewayPairs(at.topology.first, entry); cutOff > 0 {
			lack := "reach any gateway"
			if entry.Pattern == spec.FromSource {
				lack = fmt.Sprintf("be reached from %q", entry.From.Text)
			} else if len(entry.To) == 1 {
				lack = fmt.Sprintf("reach %q", entry.To[0].Text)
			}
			p.note(fmt.Sprintf("%s leaves out %d of %d nodes, which cannot %s at %g Mb/s", entry.Pattern, cutOff, cutOff+len(pairs), lack, at.base.Medium.RateMbps))
			total += cutOff * entry.Copies()
		}
	}
	return total
}

// splitByDegree shares out a source's rate in proportion to its degree plus the receiver's:
// Athanasopoulou et al., "Backpressure-based Packet-by-Packet Adaptive Routing", section VIII-A.
// Poisson arrivals that each draw a receiver are exactly such independent Poisson flows.
func splitByDegree(graph *mesh.Graph, whole run.Flow) (flows []run.Flow) {
	weights, total := make([]int, graph.Len()), 0
	for to := range mesh.NodeID(graph.Len()) {
		if to != whole.From {
			// A node without links keeps a share, so that it is reported as unreachable.
			weights[to] = max(len(graph.Neighbours(whole.From))+len(graph.Neighbours(to)), 1)
			total += weights[to]
		}
	}
	for to, weight := range weights {
		if flow := whole; weight > 0 {
			flow.To, flow.RatePPS = []mesh.NodeID{mesh.NodeID(to)}, whole.RatePPS*float64(weight)/float64(total)
			flows = append(flows, flow)
		}
	}
	return flows
}

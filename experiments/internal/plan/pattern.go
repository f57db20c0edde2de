package plan

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/traffic"
	"github.com/overhear-testbed/overhear/experiments/internal/spec"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// trafficOf returns an entry's flow without its ends.
func (at *point) trafficOf(entry *spec.Flow) run.Flow {
	flow := run.Flow{Traffic: entry.Model(), TrafficOptions: entry.TrafficOptions}
	if traffic.Paced(flow.Traffic) {
		flow.RatePPS = entry.RatePPS * cmp.Or(at.Load, 1)
	}
	return flow
}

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

// eachOfPattern visits a pattern's flows, by source and then by receiver.
func (at *point) eachOfPattern(table *mesh.Table, entry *spec.Flow, visit func(*spec.Flow, run.Flow) error) error {
	sources, _, err := at.sourcesOf(table, entry)
	if err != nil {
		return err
	}
	graph, err := table.At(at.base.Medium.RateMbps)
	if err != nil {
		return err
	}
	whole := at.trafficOf(entry)
	if whole.To, err = at.lookup(entry.To...); err != nil {
		return err
	}
	for _, whole.From = range sources {
		flows := []run.Flow{whole}
		if entry.Pattern == spec.ByDegree {
			flows = splitByDegree(graph, whole)
		}
		for _, flow := range flows {
			if err := visit(entry, flow); err != nil {
				return err
			}
		}
	}
	return nil
}

// sourcesOf also counts the nodes that are left out because they cannot reach the sink.
func (at *point) sourcesOf(table *mesh.Table, entry *spec.Flow) (sources []mesh.NodeID, cutOff int, err error) {
	names := slices.Concat(entry.To, entry.Except)
	listed, err := at.lookup(names...)
	if err != nil {
		return nil, 0, err
	}
	silent := make([]bool, at.topology.first.Len())
	for i, node := range listed {
		if silent[node] {
			return nil, 0, names[i].Errorf("%q sends nothing already, as the sink or an earlier exception; remove it here", names[i].Text)
		}
		silent[node] = true
	}
	for node, isSilent := range silent {
		if !isSilent {
			sources = append(sources, mesh.NodeID(node))
		}
	}
	if len(sources) == 0 {
		return nil, 0, entry.At("except").Errorf("except leaves no node that sends")
	}
	if entry.Pattern != spec.ToSink {
		return sources, 0, nil
	}
	views, err := viewsOf([]*point{at}, table)
	if err != nil {
		return nil, 0, err
	}
	routes, all := views[0].graph.RoutesTo(listed[0], views[0].metric), len(sources)
	if sources = slices.DeleteFunc(sources, func(node mesh.NodeID) bool { return routes.Hops(node) < 0 }); len(sources) == 0 {
		return nil, 0, entry.At("to").Errorf("%q is unreachable from every node that sends; choose another sink", names[0].Text)
	}
	return sources, all - len(sources), nil
}

// countCutOff returns how many nodes the patterns leave out, and notes it. Only a
// table from a file can have islands, and that is the same in every repetition.
func (p *Plan) countCutOff(at *point) (total int) {
	for i := range at.Flows {
		if entry := &at.Flows[i]; entry.Pattern == spec.ToSink {
			// Any error is reported when the flows are checked.
			if sources, cutOff, _ := at.sourcesOf(at.topology.first, entry); cutOff > 0 {
				p.note(fmt.Sprintf("to-sink leaves out %d of %d nodes, which cannot reach %q at %g Mb/s", cutOff, cutOff+len(sources), entry.To[0].Text, at.base.Medium.RateMbps))
				total += cutOff
			}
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

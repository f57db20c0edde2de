// Package measure turns what agents counted into the figures that are stored.
// It knows one run at a time, and nothing of files or statistics.
package measure

import (
	"fmt"
	"math"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/experiments/internal/record"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// Fill sets a run's figures from the outcome of its scenario.
func Fill(stored *record.Run, scenario run.Scenario, outcome *run.Outcome) error {
	graph, err := scenario.Topology.At(scenario.Medium.RateMbps)
	if err != nil {
		return err
	}
	stored.Tier, stored.Drops = outcome.Tier, byReason(outcome.Drops)
	stored.Collisions, stored.InexactSlots, stored.Warnings = outcome.Collisions, outcome.InexactSlots, outcome.Warnings
	addNodes(stored, scenario.Topology, outcome.Nodes)

	seconds := scenario.Duration.Seconds()
	var delivered int64
	var utility, squares, hops, withHops float64
	for _, counted := range outcome.Flows {
		flow := flowOf(counted, scenario.Topology, graph)
		if math.IsInf(flow.ETX, 0) || math.IsInf(flow.EOTX, 0) {
			return fmt.Errorf("the flow from %q to %q has no finite ETX", flow.From, flow.To)
		}
		flow.ThroughputPPS = float64(flow.Delivered) / seconds
		if id := int(counted.Flow); id < len(scenario.Flows) && scenario.Flows[id].Traffic != run.Saturated {
			flow.RatePPS = scenario.Flows[id].RatePPS
		}
		stored.Flows = append(stored.Flows, flow)
		delivered += flow.Delivered
		if flow.MeanHops != nil {
			hops, withHops = hops+float64(*flow.MeanHops*float64(flow.Delivered)), withHops+float64(flow.Delivered)
		}
		utility += math.Log(float64(max(flow.Delivered, 1)) / seconds)
		// The conversion forbids fused multiply-add, so all processors agree.
		squares += float64(float64(flow.Delivered) * float64(flow.Delivered))
	}
	total := float64(delivered)
	stored.ThroughputPPS, stored.Utility = total/seconds, finite(utility)
	// Jain, Chiu and Hawe, "A Quantitative Measure of Fairness and Discrimination".
	stored.Jain = finite(total * total / (float64(len(stored.Flows)) * squares))
	stored.Cost = finite(float64(stored.Transmissions.Data) / total)
	stored.MeanHops, stored.LoadPPS = finite(hops/withHops), loadOf(scenario.Flows)
	addEvents(stored, scenario, outcome)
	stored.Energy = energyOf(scenario, outcome.Nodes, delivered)
	return nil
}

// Ends returns the flows that a run will have, with only their ends filled in.
func Ends(scenario run.Scenario) (flows []record.Flow) {
	for _, flow := range scenario.Flows {
		for _, to := range flow.To {
			flows = append(flows, record.Flow{From: scenario.Topology.Name(flow.From), To: scenario.Topology.Name(to)})
		}
	}
	return flows
}

func addNodes(stored *record.Run, table *mesh.Table, nodes []run.NodeReport) {
	var airtime run.ByClass[time.Duration]
	var mixed int64
	for id, node := range nodes {
		if node.Alarm != "" {
			stored.Alarms = append(stored.Alarms, table.Name(mesh.NodeID(id))+": "+node.Alarm)
		}
		mixed += node.Mixed
		stored.Transmissions.Data += node.Frames.Data
		stored.Transmissions.Control += node.Frames.Control
		stored.Transmissions.Probe += node.Frames.Probe
		airtime.Data += node.Airtime.Data
		airtime.Control += node.Airtime.Control
		airtime.Probe += node.Airtime.Probe
		if c := node.Conditions; c != nil {
			stored.Agents = append(stored.Agents, record.Agent{
				Node: table.Name(mesh.NodeID(id)), ClockOffsetMS: in(c.ClockOffset, time.Millisecond), ClockErrorMS: in(c.ClockError, time.Millisecond),
				Channel: c.Channel, TxPowerDBm: c.TxPowerDBm, KernelDrops: c.Dropped, BadFCS: c.BadFCS, LostEchoes: c.LostEchoes,
				Damaged: node.Damaged, Foreign: node.Foreign, Forged: node.Forged, Replayed: node.Replayed, LateShare: c.LateShare, BusyShare: c.BusyShare(),
				ForeignShare: c.ForeignShare(), CPUShare: c.CPUShare, Throttled: c.Throttled, UnderVoltage: c.UnderVoltage, Overruns: c.Overruns, Underruns: c.Underruns,
				Echo: string(c.Echo), EchoLagMS: in(c.EchoLag, time.Millisecond), AccessUS: in(c.Access, time.Microsecond),
			})
		}
		if node.Frames.Data+node.Frames.Control > 0 {
			stored.Nodes = append(stored.Nodes, record.Node{Name: table.Name(mesh.NodeID(id)), Transmissions: record.ByClass[int64](node.Frames)})
		}
	}
	if stored.Transmissions.Data > 0 {
		// A frame is counted as mixed when it is built, and as sent a little later.
		stored.XORShare = new(min(float64(mixed)/float64(stored.Transmissions.Data), 1))
	}
	stored.AirtimeS = record.ByClass[float64]{Data: in(airtime.Data, time.Second), Control: in(airtime.Control, time.Second), Probe: in(airtime.Probe, time.Second)}
}

func flowOf(counted run.FlowOutcome, table *mesh.Table, graph *mesh.Graph) record.Flow {
	routes, fates := graph.RoutesTo(counted.To, mesh.Forward), counted.Fates
	flow := record.Flow{
		From: table.Name(counted.From), To: table.Name(counted.To),
		Hops: routes.Hops(counted.From), ETX: routes.Cost(counted.From), EOTX: graph.EOTXTo(counted.To).Cost(counted.From),
		Offered: counted.Offered, Delivered: counted.Delivered, Corrupt: counted.Corrupt, Duplicates: counted.Duplicates,
		Starved: counted.Delivered == 0, LongestGapS: in(counted.LongestGap, time.Second), CarriedBytes: counted.CarriedBytes,
		Fates: record.Fates{Accepted: fates.Accepted, Delivered: fates.Delivered, Held: fates.Held, Dropped: byReason(fates.Dropped), Unaccounted: fates.Unaccounted, Refused: fates.Refused},
	}
	if counted.MeanHops > 0 {
		flow.MeanHops = finite(counted.MeanHops)
	}
	if delay := counted.Delay; !flow.Starved {
		ms := func(d time.Duration) *float64 { return new(in(d, time.Millisecond)) }
		flow.DelayMS = record.Delay{Mean: ms(delay.Mean), P50: ms(delay.P50), P95: ms(delay.P95), P99: ms(delay.P99)}
	}
	return flow
}

// Sample returns a line of a run's series.
func Sample(sample run.Sample, table *mesh.Table) record.Sample {
	stored := record.Sample{
		Format: record.Format, TimeS: in(sample.At, time.Second), Delivered: sample.Delivered, Backlog: sample.Backlog, Gauges: []record.Gauge{}, NextHops: []record.NextHop{},
	}
	for _, hop := range sample.NextHops {
		named := record.NextHop{Node: table.Name(hop.Node), Sink: table.Name(hop.Sink)}
		if hop.Next != mesh.NoNode {
			named.Next = new(table.Name(hop.Next))
		}
		stored.NextHops = append(stored.NextHops, named)
	}
	for _, gauge := range sample.Gauges {
		stored.Gauges = append(stored.Gauges, record.Gauge{Node: table.Name(gauge.Node), Name: gauge.Name, Value: finite(gauge.Value)})
	}
	if sample.Live != nil {
		addLive(&stored, sample.Live, table)
	}
	return stored
}

func addLive(stored *record.Sample, live *run.LiveSample, table *mesh.Table) {
	stored.DelayMS = make([]*float64, len(live.Delay))
	for i, delay := range live.Delay {
		if delay != nil {
			stored.DelayMS[i] = new(in(*delay, time.Millisecond))
		}
	}
	for id, held := range live.Held {
		stored.Nodes = append(stored.Nodes, record.NodeSample{Node: table.Name(mesh.NodeID(id)), Held: held, BusyShare: live.BusyShare[id]})
	}
	for _, link := range live.Links {
		stored.Links = append(stored.Links, record.LinkSample{From: table.Name(link.From), To: table.Name(link.To), P: link.P, SignalDBm: link.SignalDBm})
	}
}

// in rounds once, so that a short decimal stays short.
func in(length, unit time.Duration) float64 { return float64(length) / float64(unit) }

func finite(value float64) *float64 {
	if math.IsNaN(value) || math.IsInf(value, 0) {
		return nil
	}
	return &value
}

func byReason(counts map[protocol.Reason]int64) map[string]int64 {
	named := make(map[string]int64, len(counts))
	for reason, count := range counts {
		named[string(reason)] = count
	}
	return named
}

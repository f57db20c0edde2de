package agent

import (
	"maps"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

type senderAtRate struct {
	sender   mesh.NodeID
	rateMbps float64
}

// Reading returns the state that is sampled every second, without its time.
func (n *Node) Reading() run.Reading {
	var reading run.Reading
	n.Held(func(protocol.PacketID) { reading.Held++ })
	if len(n.gauges) > 0 {
		reading.Gauges = maps.Clone(n.gauges)
	}
	if len(n.nextHops) > 0 {
		reading.NextHops = maps.Clone(n.nextHops)
	}
	if len(n.sinks) > 0 {
		reading.Delivered = map[protocol.FlowID]int64{}
	}
	for flow, sink := range n.sinks {
		reading.Delivered[flow] = sink.Delivered
	}
	return reading
}

// Report returns all that the node saw. The run must be over.
func (n *Node) Report(end drivers.Time) run.NodeReport {
	report := n.report
	report.Sources, report.Sinks, report.Account = map[protocol.FlowID]run.SourceReport{}, map[protocol.FlowID]run.SinkReport{}, n.Account()
	if report.UsedJ = n.battery.measuredJ; n.battery.empty {
		report.EmptyAt = new(n.battery.emptyAt)
	}
	if n.tracer != nil {
		report.Steps = n.tracer.steps
	}
	if n.guard != nil {
		report.Forged, report.Replayed = n.guard.Forged, n.guard.Replayed
	}
	for _, source := range n.sources {
		report.Sources[source.Flow()] = source.Report()
	}
	for flow, sink := range n.sinks {
		report.Sinks[flow] = sink.Report(end)
	}
	for heard, frames := range n.wrongRates {
		report.WrongRates = append(report.WrongRates, run.WrongRate{Sender: heard.sender, RateMbps: heard.rateMbps, Frames: frames})
	}
	return report
}

// Account hands over what has happened to packets since the last one. It is valid until the node is next called.
func (n *Node) Account() run.Account {
	n.Held(n.hold)
	n.account.Lists = n.journal.Take()
	for _, source := range n.sources {
		n.account.Accepted[source.Flow()] = source.Accepted()
	}
	return n.account
}

// Has reports whether a packet was delivered to this node.
func (n *Node) Has(id protocol.PacketID) bool {
	sink := n.sinks[id.Flow]
	return sink != nil && sink.Has(id.Seq)
}

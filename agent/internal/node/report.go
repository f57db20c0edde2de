package node

import (
	"maps"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/internal/api"
)

// counters count from MeasureFrom. The arrays are indexed by class.
type counters struct {
	frames, airtime  [3]int64
	damaged, foreign int64
	mixed            int64
	alarm            string
	drops            map[string]int64
	wrongRates       map[senderAtRate]int64
}

type senderAtRate struct {
	sender   int32
	rateMbps float64
}

// Reading returns the state that is sampled every second, without its time.
func (n *Node) Reading() *api.Reading {
	reading := &api.Reading{}
	n.Held(func(protocol.PacketID) { reading.Held++ })
	if len(n.gauges) > 0 {
		reading.Gauges = maps.Clone(n.gauges)
	}
	if len(n.nextHops) > 0 {
		reading.NextHops = maps.Clone(n.nextHops)
	}
	if len(n.sinks) > 0 {
		reading.Delivered = map[int32]int64{}
	}
	for flow, sink := range n.sinks {
		reading.Delivered[int32(flow)] = sink.Delivered
	}
	return reading
}

// Report returns all that the node saw, at the end of a run.
func (n *Node) Report(end drivers.Time) *api.Report {
	c := &n.counters
	report := &api.Report{
		Frames: byClass(c.frames), AirtimeNs: byClass(c.airtime), Damaged: c.damaged, Foreign: c.foreign, Mixed: c.mixed, Drops: maps.Clone(c.drops),
		Sources: map[int32]*api.SourceReport{}, Sinks: map[int32]*api.SinkReport{}, Alarm: c.alarm, Account: n.Account(),
	}
	if report.UsedJ = n.battery.measuredJ; n.battery.empty {
		report.EmptyAtNs = new(int64(n.battery.emptyAt))
	}
	if n.tracer != nil {
		report.Steps = n.tracer.steps
	}
	if n.guard != nil {
		report.Forged, report.Replayed = n.guard.Forged, n.guard.Replayed
	}
	for _, source := range n.sources {
		report.Sources[int32(source.Flow())] = &api.SourceReport{Offered: source.Offered, Refused: source.Refused, Accepted: source.Accepted(), EverRefused: source.EverRefused}
	}
	for flow, sink := range n.sinks {
		report.Sinks[int32(flow)] = &api.SinkReport{
			Delivered: sink.Delivered, Corrupt: sink.Corrupt, Duplicates: sink.Duplicates,
			MeanNs: int64(sink.MeanDelay()), P50Ns: int64(sink.DelayPercentile(50)), P95Ns: int64(sink.DelayPercentile(95)), P99Ns: int64(sink.DelayPercentile(99)),
			LongestGapNs: int64(sink.LongestGap(end)), MeanHops: sink.MeanHops(), CarriedBytes: sink.CarriedBytes,
			Recoveries: sink.Recoveries(end),
		}
	}
	for heard, frames := range c.wrongRates {
		report.WrongRates = append(report.WrongRates, &api.WrongRate{Sender: heard.sender, RateMbps: heard.rateMbps, Frames: frames})
	}
	return report
}

// Account hands over what has happened to packets since the last one. It is valid until the node is next called.
func (n *Node) Account() *api.Account {
	n.Held(n.hold)
	n.account.Lists = n.journal.Take()
	for _, source := range n.sources {
		n.account.Accepted[int32(source.Flow())] = source.Accepted()
	}
	return &n.account
}

// Has reports whether a packet was delivered to this node.
func (n *Node) Has(id protocol.PacketID) bool {
	sink := n.sinks[id.Flow]
	return sink != nil && sink.Has(id.Seq)
}

func byClass(figures [3]int64) *api.ByClass {
	return &api.ByClass{Data: figures[drivers.Data], Control: figures[drivers.Control], Probe: figures[drivers.Probe]}
}

package agent

import (
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/mesh"
)

// Outcome is what a run measured. Counts cover the duration only, except [Fates].
type Outcome struct {
	Tier drivers.Tier
	// Flows has one entry for each receiver of each flow, in the scenario's order.
	Flows []FlowOutcome
	// Nodes is indexed by node.
	Nodes []NodeOutcome
	// Drops counts events. A packet that its source refused counts as queue_full.
	Drops map[protocol.Reason]int64
	// Collisions and InexactSlots come from a modelled medium: see medium.Stats.
	Collisions, InexactSlots int64
	// Warnings say why a real-time run may not be what the radios could have done.
	Warnings []string
	// Trace is nil unless the scenario follows a packet.
	Trace *Trace
}

// FlowOutcome is a flow as one receiver saw it.
type FlowOutcome struct {
	Flow     protocol.FlowID
	From, To mesh.NodeID
	// Offered counts arrivals at the source; for a saturated one, what the protocol took.
	Offered int64
	// Delivered counts distinct, intact packets. Corrupt and Duplicates count
	// what else the protocol handed to the sink.
	Delivered, Corrupt, Duplicates int64
	// Delay counts from acceptance, and is undefined if nothing was delivered.
	Delay Delay
	// LongestGap is the longest stretch of the duration without a delivery.
	LongestGap time.Duration
	// MeanHops is the links that a delivered packet crossed; 0 if the protocol does not say.
	MeanHops float64
	Fates    Fates
	// CarriedBytes sums the IP packets that a [Tunnel] delivered.
	CarriedBytes int64
	// Recoveries has the moments with events before which the flow delivered, and after which it ran.
	Recoveries []Recovery
}

// Delay summarises packet delays. Percentiles are within 1%.
type Delay struct {
	Mean, P50, P95, P99 time.Duration
}

// Fates says what became of each packet accepted in the whole run, warmup
// included: delivered, else still held somewhere, else its last drop reason.
type Fates struct {
	Accepted, Delivered, Held int64
	Dropped                   map[protocol.Reason]int64
	// Unaccounted packets vanished without a word, which is a bug in the protocol.
	Unaccounted int64
	// Refused packets found their source's queue full, and so are not among the accepted.
	Refused int64
}

// ByClass holds one figure for each class of frame. Link-state floods count as
// probes, unless signalling is ideal or links are wires.
type ByClass[T any] struct {
	Data, Control, Probe T
}

// NodeOutcome is one node's use of the channel.
type NodeOutcome struct {
	Frames  ByClass[int64]
	Airtime ByClass[time.Duration]
	// Mixed counts the data frames that XOR packets of different flows.
	Mixed int64
	// Alarm is the first that its protocol raised, if any.
	Alarm string
	// Frames that it heard and ignored: with a bad header or checksum, or from another run.
	Damaged, Foreign int64
	// With a [Tunnel], it also ignores those made without the key, and those heard before. These cover the whole run.
	Forged, Replayed int64
	// Meter is the chip that measured UsedJ, or "emulated". It is empty if UsedJ is modelled.
	Meter string
	// UsedJ is 0 with neither a meter nor [Energy]. EmptyAt is when its battery ran out, from the end of the warmup, or nil.
	UsedJ   float64
	EmptyAt *time.Duration
	// Conditions are nil in the emulator.
	Conditions *Conditions
}

// Conditions say how a real node fared in the whole run, warmup included.
type Conditions struct {
	// ClockOffset is its wall clock less the controller's. ClockError bounds how
	// far its idea of the run's time was off, and so the error of delays.
	ClockOffset, ClockError time.Duration
	// Channel and TxPowerDBm were read back from the radio; nil is unknown.
	Channel    int
	TxPowerDBm *int
	// KernelDrops were received but lost on the way up. LostEchoes were given to the radio and never reported sent.
	KernelDrops, BadFCS, LostEchoes int64
	// LateShare is the part of the time in which the host could not keep up.
	LateShare float64
	// BusyShare is the part in which the channel was in use; nil is unknown.
	BusyShare *float64
	// ForeignShare is the part that other networks' frames took, and CPUShare that in which the processors were busy.
	ForeignShare, CPUShare *float64
	// Throttled and UnderVoltage say whether the board ever was; nil is unknown.
	Throttled, UnderVoltage *bool
	// Overruns and Underruns are gaps in an SDR's samples.
	Overruns, Underruns int64
	// Echo is when its driver reported frames: "none", "early", "prompt" or "late", by EchoLag. It is empty if unknown.
	Echo    string
	EchoLag time.Duration
	// Access is its adapter's access time, or 0 if that was not measured.
	Access time.Duration
}

// Sample is one point of a run's time series. Its slices belong to the receiver.
type Sample struct {
	// At is the end of the interval, counted from the end of the warmup.
	At time.Duration
	// Delivered counts the interval's packets, in the order of [Outcome.Flows].
	Delivered []int64
	// Backlog counts the packets that nodes hold and that have yet to be delivered.
	// Real nodes cannot tell those from copies that await an acknowledgement, and count both.
	Backlog int64
	// Gauges are the protocols' own values, ordered by node and name.
	Gauges []Gauge
	// NextHops are the preferences that differ from the last sample's, ordered by
	// node and sink. A run follows at most [MaxFollowedHops] such pairs.
	NextHops []NextHop
	// Live is nil in the emulator.
	Live *LiveSample
}

// LiveSample is what real nodes add to a sample, for those who watch a run. What is nil is unknown.
type LiveSample struct {
	// Delay is the mean of the interval's packets, in the order of [Outcome.Flows].
	Delay []*time.Duration
	// Held counts the packets in each node's queues.
	Held []int64
	// BusyShare is, for each node, the part of the time in which the channel was in use. It comes every ten seconds.
	BusyShare []*float64
	// Links come every five seconds.
	Links []HeardLink
}

// HeardLink is a link as its far end has measured it.
type HeardLink struct {
	From, To     mesh.NodeID
	P, SignalDBm *float64
}

// NextHop is the neighbour that a node prefers towards a sink, or [mesh.NoNode].
type NextHop struct {
	Node, Sink, Next mesh.NodeID
}

// Gauge is a value that a protocol reported.
type Gauge struct {
	Node  mesh.NodeID
	Name  string
	Value float64
}

package run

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
	Nodes []NodeReport
	// Drops counts events. A packet that its source refused counts as queue_full.
	Drops map[protocol.Reason]int64
	// Collisions and InexactSlots come from a modelled medium: see medium.Stats.
	Collisions, InexactSlots int64
	// Warnings say why a real-time run may not be what the radios could have done.
	Warnings []string
	// Converged is how long the kernel's routes took, and is nil if they never came or it did not forward.
	Converged *time.Duration
	// Uncounted means that the nodes' frames and airtime are unknown.
	Uncounted bool
	// Trace is nil unless the scenario follows a packet.
	Trace *Trace
}

// FlowOutcome is a flow as one receiver saw it.
type FlowOutcome struct {
	Flow     protocol.FlowID
	From, To mesh.NodeID
	SourceReport
	SinkReport
	Fates Fates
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

// Sample is one point of a run's time series. Its slices belong to the receiver.
type Sample struct {
	// At is the end of the interval, counted from the end of the warmup.
	At time.Duration
	// Delivered counts the interval's packets, in the order of [Outcome.Flows].
	Delivered []int64
	// Backlog counts the packets that nodes hold and that have yet to be delivered.
	// Real nodes cannot tell those from copies that await an acknowledgement, and count both.
	Backlog int64
	// QueuesHidden means that the kernel forwards, and that no backlog is known.
	QueuesHidden bool
	// Gauges are the protocols' own values, ordered by node and name.
	Gauges []Gauge
	// NextHops are the preferences that differ from the last sample's, ordered by
	// node and sink. A run follows at most 64 such pairs.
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

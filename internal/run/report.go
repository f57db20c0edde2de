package run

import (
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/mesh"
)

// NodeReport is all that one node saw. Counts cover the measured duration unless they say otherwise.
type NodeReport struct {
	Frames  ByClass[int64]
	Airtime ByClass[time.Duration]
	// Mixed counts the data frames that XOR packets of different flows.
	Mixed int64
	// Alarm is the first that its protocol raised, if any.
	Alarm string
	// Frames that it heard and ignored: with a bad header or checksum, or from another run.
	Damaged, Foreign int64
	// With a tunnel, it also ignores those made without the key, and those heard before. These cover the whole run.
	Forged, Replayed int64
	WrongRates       []WrongRate
	Drops            map[protocol.Reason]int64
	Sources          map[protocol.FlowID]SourceReport
	Sinks            map[protocol.FlowID]SinkReport
	// Account is its last one.
	Account Account
	// Steps are those of the packet that is followed, timed from the start of the run.
	Steps []Step
	// Meter is the chip that measured UsedJ, or "emulated". It is empty if UsedJ is modelled.
	Meter string
	// UsedJ is 0 with neither a meter nor [Energy]. EmptyAt is when its battery ran out, from the end of the warmup, or nil.
	UsedJ   float64
	EmptyAt *time.Duration
	// Kernel is nil unless it forwarded. The node then counts no frames, and a medium may count them in its place.
	Kernel   *KernelReport   `json:",omitempty"`
	Programs []ProgramReport `json:",omitempty"`
	// Conditions are added by the controller, and are nil in the emulator.
	Conditions *Conditions `json:"-"`
}

// ByClass holds one figure for each class of frame. Link-state floods count as
// probes, unless signalling is ideal or links are wires.
type ByClass[T any] struct {
	Data    T `json:"data"`
	Control T `json:"control"`
	Probe   T `json:"probe"`
}

// Of returns the figure of one class.
func (b *ByClass[T]) Of(class drivers.Class) *T {
	return [...]*T{drivers.Data: &b.Data, drivers.Control: &b.Control, drivers.Probe: &b.Probe}[class]
}

// WrongRate counts a neighbour's frames that were heard at another rate than it asked for.
type WrongRate struct {
	Sender   mesh.NodeID
	RateMbps float64
	Frames   int64
}

// SourceReport is a flow as its source saw it.
type SourceReport struct {
	// Offered counts arrivals; for a saturated source, what the protocol took. Refused ones found its queue full.
	Offered, Refused int64
	// These cover the whole run.
	Accepted    uint32
	EverRefused int64
	// Judged counts the offered packets whose deadline passed within the run.
	Judged int64
	// Transfers is nil unless the flow is TCP with a size.
	Transfers *Transfers `json:",omitempty"`
}

// Transfers are those that began after the warmup. Completion covers the unfinished ones too, by their age at the end.
type Transfers struct {
	Finished, Unfinished int64
	Completion           Delay
}

// SinkReport is a flow as one receiver saw it.
type SinkReport struct {
	// Delivered counts distinct, intact packets. Corrupt and Duplicates count
	// what else the protocol handed to the sink.
	Delivered, Corrupt, Duplicates int64
	// Delay counts from acceptance, and is undefined if nothing was delivered.
	Delay     Delay
	Histogram Histogram
	// Jitter is the mean difference between the delays of packets that came one after the other.
	Jitter time.Duration
	// OnTime counts those of [SourceReport.Judged] that met their deadline.
	OnTime int64
	// ApplicationBytes leaves out a modelled application's headers, and what TCP repeats or cannot yet put in order.
	ApplicationBytes int64
	// MOS is a call's mean opinion score, and StallShare the part of the time in which a video stood still.
	MOS, StallShare *float64 `json:",omitempty"`
	// LongestGap is the longest stretch of the duration without a delivery.
	LongestGap time.Duration
	// MeanHops is the links that a delivered packet crossed; 0 if the protocol does not say.
	MeanHops float64
	// CarriedBytes sums the IP packets that a tunnel delivered.
	CarriedBytes int64
	// Recoveries has the moments with events before which the flow delivered, and after which it ran.
	Recoveries []Recovery
}

// Delay summarises packet delays. Percentiles are within 1%.
type Delay struct {
	Mean, P50, P95, P99 time.Duration
}

// Recovery is how a flow fared between one moment with events and the next, or the end.
type Recovery struct {
	At time.Duration
	// Took ends when the flow was furthest behind one that ran on at a quarter of BeforePPS.
	// It is nil if the flow had not begun to catch up by the end.
	Took *time.Duration
	// AfterPPS counts from then, or else from At.
	BeforePPS, AfterPPS float64
}

// Reading is a node's state after a second of the measured duration.
type Reading struct {
	// At counts from the start of the run.
	At time.Duration
	// Delivered counts from the end of the warmup.
	Delivered map[protocol.FlowID]int64 `json:",omitempty"`
	Held      int64
	Gauges    map[string]Float `json:",omitempty"`
	// NextHops has the preferred neighbour, by sink.
	NextHops map[mesh.NodeID]mesh.NodeID `json:",omitempty"`

	// The rest is for real time. DelayS sums the delays of the packets delivered.
	DelayS map[protocol.FlowID]float64 `json:",omitempty"`
	// Links are in every fifth reading.
	Links []HeardLink `json:",omitempty"`
	// These are the radio's counts when it was last looked at: see [drivers.Status].
	Observed, Busy time.Duration
}

// HeardLink is a link as its far end has measured it.
type HeardLink struct {
	From, To     mesh.NodeID
	P, SignalDBm *float64
}

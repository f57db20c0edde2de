// Package protocol is what a forwarding algorithm implements. A protocol is a
// state machine: it has no goroutine, socket, clock or random source of its own,
// and knows only what its node heard. The runtime hands it time and events and
// pulls frames from it, so the same code runs on every tier.
//
// The packages below this one are the parts that algorithms share, the
// algorithms themselves, and the conformance suite that each must pass.
package protocol

import (
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/mesh"
)

// These types are shared with the radio, and described in package drivers.
type (
	// Time counts from the start of the run.
	Time = drivers.Time
	// Intent is a frame that a protocol would like to send.
	Intent = drivers.Intent
	// Grant is permission to send one frame.
	Grant = drivers.Grant
	// Tx describes a frame that a protocol has built.
	Tx = drivers.Tx
)

const (
	// Data frames carry application bytes.
	Data = drivers.Data
	// Control frames carry only signalling.
	Control = drivers.Control
	// Never is what Tick returns when no timer is running.
	Never = drivers.Never

	// MinPacketBytes is the smallest packet: the sink needs this much to check it.
	MinPacketBytes = 16
	// MaxPacketBytes is the largest packet. The rest of a frame is room for headers.
	MaxPacketBytes = 1500
	// MaxFlows is the most flows in a run, so a FlowID fits in two bytes.
	MaxFlows = 10_000
)

// Protocol is one node's part in an algorithm. Its methods are called one at a
// time. Later abilities will be optional interfaces beside this one.
type Protocol interface {
	// Offer hands over a packet from the application; false means not now. A
	// saturated source then tries again after the next event, and any other
	// loses the packet. The payload is valid only during the call.
	Offer(now Time, p Packet) bool
	// Receive hands over a frame that was heard, whoever it was meant for.
	Receive(now Time, f Frame)
	// Tick runs timers and says when it next needs to. It is also called after
	// each event, and when the links have changed, so it must be cheap.
	Tick(now Time) (wakeAt Time)
	// Intents appends what the node would like to send. It changes nothing.
	// Only slotted channels ask; the others go straight to Next.
	Intents(now Time, dst []Intent) []Intent
	// Next builds a frame that the grant allows at the start of buf. It may be
	// called again before the last frame was sent. Declining a scheduler's grant
	// spends it: the link stays idle, and the protocol may count that as service.
	Next(now Time, g Grant, buf []byte) (Tx, bool)
	// Sent reports that a frame has left the radio, and the outcome of a unicast one. Frames of a class leave in order.
	Sent(now Time, tx Tx)
	// Held visits every packet that the node is still responsible for. Each
	// accepted packet must be delivered, held somewhere, or reported dropped.
	Held(visit func(PacketID))
}

// FlowID is an index into [Env.Flows].
type FlowID int32

// Commodity names the flow in an [Intent].
func (id FlowID) Commodity() uint16 { return uint16(id) + 1 }

// Flow is a stream of packets, known to every node.
type Flow struct {
	From mesh.NodeID
	// To has one node unless the algorithm declares [Algorithm.Multicast].
	To []mesh.NodeID
	// RatePPS is the offered load. With 0 the source is saturated: it always has a packet.
	// The load of TCP or a tunnel is not known, and is given as all that one link could carry.
	RatePPS float64
	// Ordered marks TCP and tunnels, which may take packets out of order for a loss.
	Ordered bool
}

// Sink returns the receiver of a unicast flow.
func (f *Flow) Sink() mesh.NodeID { return f.To[0] }

// Saturated reports whether the source sends as fast as the protocol lets it.
func (f *Flow) Saturated() bool { return f.RatePPS == 0 }

// PacketID names a packet. A flow's accepted packets are numbered from 0 without gaps.
type PacketID struct {
	Flow FlowID
	Seq  uint32
}

// Packet is a unit of application data.
type Packet struct {
	PacketID
	Payload []byte
	// Hops is how many links it has crossed; 0 is unknown. A protocol sets it on
	// the packet that it passes to [Env.Deliver].
	Hops int
}

// Frame is something a node heard. Its checksum was right, but its body may
// still be anything, and is valid only during the call.
type Frame struct {
	From     mesh.NodeID
	Class    drivers.Class
	RateMbps float64
	Body     []byte
	// Unicast marks a frame that the MAC addressed to the node To, which gets it once. Others get each try that they hear.
	Unicast bool
	To      mesh.NodeID
}

// Reason says why a packet was dropped. It is a key in results, so an
// algorithm's own reasons should be short and in snake case.
type Reason string

// The reasons that algorithms share.
const (
	QueueFull  Reason = "queue_full"
	TTLExpired Reason = "ttl"
)

package blockack

import (
	"math"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
	"github.com/overhear-testbed/overhear/mesh"
)

// Receiver is the far end of one [Sender]. It has no timers: the sender asks
// whenever it needs an answer.
type Receiver struct {
	env   *protocol.Env
	from  [1]mesh.NodeID
	state Ack
	// owed counts the copies of an answer still to send.
	owed int
	// polled is set by a request that came without a packet, and closed by an answer with no room.
	polled, closed bool
}

// NewReceiver returns a receiver that has heard nothing.
func NewReceiver(env *protocol.Env, from mesh.NodeID) *Receiver {
	return &Receiver{env: env, from: [1]mesh.NodeID{from}}
}

// From returns the sender's node.
func (r *Receiver) From() mesh.NodeID { return r.from[0] }

// Receivers returns the sender's node in the form an intent takes.
func (r *Receiver) Receivers() []mesh.NodeID { return r.from[:] }

func (r *Receiver) copies() int {
	return link.AckRepetition.Copies(link.Chance(r.env, r.env.Self, r.From()))
}

// Heard takes a header, and reports whether its packet is new and now the
// caller's to keep. With full set, the packet is left to be sent again.
func (r *Receiver) Heard(h Header, full bool) (fresh bool) {
	r.state.serial = h.serial
	if h.wantsAck {
		r.owed = r.copies()
	} else {
		r.owed = min(r.owed, 1) // the sender has probably had one
	}
	r.polled = r.polled || !h.hasPacket
	if h.base > r.state.base && h.base-r.state.base >= span {
		r.state.base, r.state.heard = h.base, [span / 8]byte{}
	}
	r.slideTo(h.base)
	seq := h.base + uint32(h.offset)
	if !h.hasPacket || full || r.state.has(seq) {
		return false
	}
	r.state.heard[seq%span/8] |= 1 << (seq % 8)
	r.slideTo(h.base)
	return true
}

// slideTo moves the base to at least floor, and on past all that has arrived.
func (r *Receiver) slideTo(floor uint32) {
	for s := &r.state; s.base < floor || s.has(s.base); s.base++ {
		s.heard[s.base%span/8] &^= 1 << (s.base % 8)
	}
}

// Due reports whether the sender is waiting for an acknowledgement, given the room there is now.
func (r *Receiver) Due(room int) bool { return r.owed > 0 || r.closed && room > 0 }

// Pressing reports whether that acknowledgement should go in a frame of its own even if it
// could be piggybacked on data, which is longer and more often lost.
func (r *Receiver) Pressing() bool { return r.polled || r.env.Radio.Ideal }

// Ack returns the acknowledgement to send now. It is valid until the next call.
func (r *Receiver) Ack(room int) *Ack {
	if r.closed && room > 0 {
		r.owed = r.copies()
	}
	r.owed, r.polled, r.closed = max(r.owed-1, 0), false, room <= 0
	r.state.room = uint8(min(max(room, 0), math.MaxUint8))
	return &r.state
}

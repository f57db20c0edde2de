// Package blockack carries packets reliably over one lossy hop, with a window in
// flight, block acknowledgements and flow control. The protocol that uses it
// picks the neighbour, and puts its headers into frames of its own.
//
// The sender numbers every frame as well as every packet. An acknowledgement
// names the last frame heard, so the sender knows which packets were lost, and
// on a good link a lost acknowledgement costs only a short poll.
package blockack

import (
	"math"

	"github.com/overhear-testbed/overhear/agent/protocol/wire"
)

// span is how far the newest packet may run ahead of the oldest unacknowledged one.
const span = 512

// Header goes with each data frame, and alone as a poll.
type Header struct {
	serial    uint32 // counts frames
	base      uint32 // the sender is done with all packets before this one
	offset    uint16 // the packet's distance from base
	wantsAck  bool
	hasPacket bool
}

// Write appends the header.
func (h Header) Write(w *wire.Writer) {
	w.Uint32(h.serial)
	w.Uint32(h.base)
	w.Uint16(h.offset)
	w.Bool(h.wantsAck)
	w.Bool(h.hasPacket)
}

// ReadHeader reads what Write wrote.
func ReadHeader(r *wire.Reader) Header {
	h := Header{r.Uint32(), r.Uint32(), r.Uint16(), r.Bool(), r.Bool()}
	r.Require(h.offset < span && h.base < math.MaxUint32-2*span)
	return h
}

// HasPacket is false for a poll.
func (h Header) HasPacket() bool { return h.hasPacket }

// Tag goes into the frame's Tx, for [Sender.Sent].
func (h Header) Tag() uint32 { return h.serial }

// Ack is everything a receiver knows, so any later one replaces a lost one.
type Ack struct {
	serial uint32 // of the last frame heard
	base   uint32 // the first packet missing
	room   uint8  // how many more packets the receiver will take
	// heard has bit n%span set for each packet n past base that has arrived.
	heard [span / 8]byte
}

func (a *Ack) has(seq uint32) bool {
	return seq < a.base || seq-a.base < span && a.heard[seq%span/8]&(1<<(seq%8)) != 0
}

// fromBase returns the bitmap's i-th byte, counting round from the one that holds base.
func (a *Ack) fromBase(i int) *byte { return &a.heard[(int(a.base%span/8)+i)%len(a.heard)] }

// Write appends the acknowledgement, without the zeros at the end of its bitmap.
func (a *Ack) Write(w *wire.Writer) {
	w.Uint32(a.serial)
	w.Uint32(a.base)
	w.Uint8(a.room)
	used := len(a.heard)
	for used > 0 && *a.fromBase(used - 1) == 0 {
		used--
	}
	w.Uint8(uint8(used))
	for i := range used {
		w.Uint8(*a.fromBase(i))
	}
}

// ReadAck reads what Write wrote.
func ReadAck(r *wire.Reader) Ack {
	a := Ack{serial: r.Uint32(), base: r.Uint32(), room: r.Uint8()}
	for i, bits := range r.Bytes(r.Count(len(a.heard))) {
		*a.fromBase(i) = bits
	}
	return a
}

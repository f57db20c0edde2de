// Package generation turns a flow's packets into generations for random linear
// coding, and decoded generations back into packets. It does not decide who
// sends what, or when.
//
// A symbol is a packet behind its two-byte length, padded to the longest of its
// generation. So packets may differ in length, and a generation may be short.
package generation

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
	"github.com/overhear-testbed/overhear/agent/protocol/wire"
	"github.com/overhear-testbed/overhear/coding"
)

const lengthBytes = 2

// Header names a generation and gives its shape.
type Header struct {
	Flow protocol.FlowID
	// First is the number of its first packet, and so grows from one generation to the next.
	First uint32
	// Packets is from 1 to [coding.MaxSymbols].
	Packets int
	// PacketBytes is the length of the longest.
	PacketBytes int
}

// Coded is one random combination of a generation's packets.
type Coded struct {
	Header
	Coefficients, Payload []byte
}

// Write appends the header, and reserves the rest for a coder to fill.
func (h Header) Write(w *wire.Writer) Coded {
	w.Flow(h.Flow)
	w.Uint32(h.First)
	w.Uint8(uint8(h.Packets - 1))
	both := w.Reserve(h.Packets + lengthBytes + h.PacketBytes)
	return Coded{h, both[:h.Packets], both[h.Packets:]}
}

// Read reads a combination, which runs to the end of the frame.
func Read(r *wire.Reader, flows int) Coded {
	c := Coded{Header: Header{Flow: r.Flow(flows), First: r.Uint32(), Packets: int(r.Uint8()) + 1}}
	c.Coefficients, c.Payload = r.Bytes(c.Packets), r.Rest()
	c.PacketBytes = len(c.Payload) - lengthBytes
	r.Require(c.PacketBytes >= 0 && c.PacketBytes <= protocol.MaxPacketBytes)
	return c
}

// Held visits the generation's packets.
func (h Header) Held(visit func(protocol.PacketID)) {
	for i := range uint32(h.Packets) {
		visit(protocol.PacketID{Flow: h.Flow, Seq: h.First + i})
	}
}

// Carried is for a [protocol.Traceable] whose frame has this header.
func (h Header) Carried(visit func(first protocol.PacketID, packets int)) {
	visit(protocol.PacketID{Flow: h.Flow, Seq: h.First}, h.Packets)
}

// Source is a generation at the node that made it. The zero value is ready for Open.
type Source struct {
	Header
	encoder coding.Encoder
}

// Open makes a new generation from a backlog that is not empty.
func (s *Source) Open(from *link.Backlog) {
	oldest := from.At(0)
	s.Header = Header{Flow: oldest.Flow, First: oldest.Seq, Packets: min(from.Generation, from.Len())}
	for i := range s.Packets {
		s.PacketBytes = max(s.PacketBytes, len(from.At(i).Payload))
	}
	s.encoder.Reset(s.Packets, lengthBytes+s.PacketBytes)
	for i := range s.Packets {
		payload, symbol := from.At(0).Payload, s.encoder.Symbol(i)
		binary.BigEndian.PutUint16(symbol, uint16(len(payload)))
		copy(symbol[lengthBytes:], payload)
		from.Pop()
	}
}

// WriteCoded appends a fresh combination.
func (s *Source) WriteCoded(w *wire.Writer, rng *rand.Rand) {
	c := s.Write(w)
	s.encoder.Encode(rng, c.Coefficients, c.Payload)
}

// Buffer is a generation at a relay or a sink. The zero value is ready for Open.
type Buffer struct {
	Header
	held coding.Recoder
	// decoded stays empty at a relay.
	decoded []byte
}

// Open forgets what was held, and starts on another generation.
func (b *Buffer) Open(h Header) {
	b.Header = h
	b.held.Reset(h.Packets, lengthBytes+h.PacketBytes)
}

// Add keeps a combination if it belongs here and is innovative.
func (b *Buffer) Add(c Coded) bool {
	return c.Header == b.Header && b.held.Add(c.Coefficients, c.Payload)
}

// Rank counts the independent combinations held.
func (b *Buffer) Rank() int { return b.held.Rank() }

// Complete reports whether every packet can be decoded.
func (b *Buffer) Complete() bool { return b.held.Complete() }

// WriteCoded appends a fresh combination of what is held. The rank must be above 0.
func (b *Buffer) WriteCoded(w *wire.Writer, rng *rand.Rand) {
	c := b.Write(w)
	b.held.Recode(rng, c.Coefficients, c.Payload)
}

// WriteNewest is WriteCoded for a relay that cannot afford to repeat itself: the
// combination includes the newest one held.
func (b *Buffer) WriteNewest(w *wire.Writer, rng *rand.Rand) {
	c := b.Write(w)
	b.held.RecodeNewest(rng, c.Coefficients, c.Payload)
}

// Deliver hands over the packets of a complete generation, in order. Their payloads are valid until Open.
func (b *Buffer) Deliver(to func(protocol.Packet)) { b.deliver(to, b.Packets) }

// Stream is Deliver in less memory: a payload is valid only during its call, which is enough for [protocol.Env.Deliver].
func (b *Buffer) Stream(to func(protocol.Packet)) { b.deliver(to, 1) }

func (b *Buffer) deliver(to func(protocol.Packet), kept int) {
	size := lengthBytes + b.PacketBytes
	b.decoded = slices.Grow(b.decoded[:0], kept*size)[:kept*size]
	for i := range b.Packets {
		symbol := b.decoded[i%kept*size:][:size:size]
		if !b.held.Solve(symbol, i) {
			panic("generation: delivered before it is complete")
		}
		// A wrong length is left for the sink to count as corrupt.
		length := min(int(binary.BigEndian.Uint16(symbol)), b.PacketBytes)
		to(protocol.Packet{PacketID: protocol.PacketID{Flow: b.Flow, Seq: b.First + uint32(i)}, Payload: symbol[lengthBytes:][:length]})
	}
}

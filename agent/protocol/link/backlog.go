package link

import (
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
)

// Backlog admits one flow's packets at its source, and holds them until they form a generation.
type Backlog struct {
	Saturated bool
	// Generation is the size of the next one. Buffer limits the packets of a flow that is not saturated.
	Generation, Buffer int
	// Flush is how long a packet waits for its generation to fill.
	Flush time.Duration

	queue Ring[waiting]
}

type waiting struct {
	protocol.Packet
	since protocol.Time
}

// Offer adds a copy of the flow's next packet, if there is room. It takes a saturated source's
// only while a generation may open, so that their delay is the network's and not a queue's.
func (b *Backlog) Offer(now protocol.Time, p protocol.Packet, mayOpen bool) bool {
	if b.Saturated && (!mayOpen || b.Len() >= b.Generation) || !b.Saturated && b.Len() >= b.Buffer {
		return false
	}
	w := b.queue.Push()
	w.PacketID, w.Payload, w.since = p.PacketID, append(w.Payload[:0], p.Payload...), now
	return true
}

// FullSize is the largest generation that the backlog can make.
func (b *Backlog) FullSize() int {
	if b.Saturated {
		return b.Generation
	}
	return min(b.Generation, b.Buffer)
}

// ReadyAt is when the packets make a generation: at once if it is a full one, and otherwise at the flush.
func (b *Backlog) ReadyAt() protocol.Time {
	switch {
	case b.Len() == 0:
		return protocol.Never
	case b.Len() >= b.FullSize():
		return 0
	}
	return b.queue.At(0).since + b.Flush
}

// Len counts the packets.
func (b *Backlog) Len() int { return b.queue.Len() }

// At returns the i-th oldest packet. Its payload is valid until the next Offer.
func (b *Backlog) At(i int) protocol.Packet { return b.queue.At(i).Packet }

// Pop removes the oldest packet.
func (b *Backlog) Pop() { b.queue.Pop() }

// Held visits the packets.
func (b *Backlog) Held(visit func(protocol.PacketID)) {
	for i := range b.Len() {
		visit(b.At(i).PacketID)
	}
}

package tcp

import (
	"slices"
	"time"
)

const (
	ackDelay = 40 * time.Millisecond
	// quickAcks are sent without delay when a connection opens, and after a duplicate, to speed up the sender's window.
	quickAcks = 16
)

// Receiver puts segments in order and acknowledges them.
type Receiver struct {
	ack Segment
	// held has what came out of order, the most recently changed first.
	held []heldBlock
	// end is one past the last segment, or 0 while that is unknown.
	end   uint32
	quick int
	ackAt Time
}

type heldBlock struct {
	Block
	bytes int
}

// NewReceiver returns one that awaits the SYN.
func NewReceiver(connection uint32) *Receiver {
	return &Receiver{ack: Segment{Connection: connection}, quick: quickAcks, ackAt: Never}
}

// Receive takes a segment with so many bytes of data, and returns the bytes that the application can now read.
func (r *Receiver) Receive(now Time, s Segment, bytes int) (readable int) {
	expected, delayed, hadGap := r.ack.Number, r.ackAt != Never, len(r.held) > 0
	if s.Number >= expected+maxWindow {
		return 0
	}
	if s.Number <= expected && !delayed {
		r.ack.Stamp = s.Stamp // RFC 7323, section 4.3
	}
	if r.ackAt = now; s.Last {
		r.end = s.Number + 1
	}
	if s.Number < expected || slices.ContainsFunc(r.held, func(b heldBlock) bool { return b.From <= s.Number && s.Number < b.To }) {
		r.ack.Duplicate, r.quick = true, quickAcks
		return 0
	}
	joined := r.join(heldBlock{Block{s.Number, s.Number + 1}, bytes})
	if joined.From != expected {
		r.held = slices.Insert(r.held, 0, joined)
		return 0
	}
	if r.ack.Number = joined.To; !delayed && !hadGap && !s.Last && r.quick == 0 {
		r.ackAt = now + ackDelay
	}
	return joined.bytes
}

// join takes the blocks that touch a new one out of those that are held.
func (r *Receiver) join(fresh heldBlock) heldBlock {
	r.held = slices.DeleteFunc(r.held, func(b heldBlock) bool {
		touches := b.To == fresh.From || b.From == fresh.To
		if touches {
			fresh = heldBlock{Block{min(b.From, fresh.From), max(b.To, fresh.To)}, b.bytes + fresh.bytes}
		}
		return touches
	})
	return fresh
}

// AckAt is when an acknowledgement is next due.
func (r *Receiver) AckAt() Time { return r.ackAt }

// Ack returns the acknowledgement to send now.
func (r *Receiver) Ack() Segment {
	ack := r.ack
	ack.Last = r.end > 0 && ack.Number >= r.end
	for i, b := range r.held[:min(len(r.held), mostBlocks)] {
		ack.Blocks[i] = b.Block
	}
	r.ackAt, r.ack.Duplicate, r.quick = Never, false, max(r.quick-1, 0)
	return ack
}

package traffic

import (
	"bytes"
	"cmp"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
)

// mostHeld bounds a buffer's memory. Past it the lowest gap is given up early.
const mostHeld = 1024

// ReorderBuffer restores the order of distinct packets, but holds none for longer than
// its timeout. One that comes after its gap was given up is passed on at once.
type ReorderBuffer struct {
	Timeout time.Duration
	Pass    func(packet []byte)

	next uint32
	held []early // by number
	// dueAt is the earliest of their deadlines.
	dueAt protocol.Time
}

type early struct {
	seq    uint32
	packet []byte
	until  protocol.Time
}

// Add takes a packet, which is valid only during the call.
func (s *ReorderBuffer) Add(now protocol.Time, seq uint32, packet []byte) {
	switch {
	case s.Timeout == 0 || seq < s.next:
		s.Pass(packet)
	case seq == s.next:
		s.Pass(packet)
		s.next++
		s.release(0)
	default:
		at, _ := slices.BinarySearchFunc(s.held, seq, func(e early, seq uint32) int { return cmp.Compare(e.seq, seq) })
		s.held = slices.Insert(s.held, at, early{seq, bytes.Clone(packet), now + s.Timeout})
		s.release(len(s.held) - mostHeld)
	}
}

// Tick gives up the gaps below each packet that has waited long enough, and says when to call again.
func (s *ReorderBuffer) Tick(now protocol.Time) protocol.Time {
	if len(s.held) > 0 && now >= s.dueAt {
		overdue := len(s.held)
		for s.held[overdue-1].until > now {
			overdue--
		}
		s.release(overdue)
	}
	if len(s.held) == 0 {
		return protocol.Never
	}
	return s.dueAt
}

// release passes on so many packets, and those that follow them without a gap.
func (s *ReorderBuffer) release(least int) {
	count := 0
	for ; count < len(s.held) && (count < least || s.held[count].seq == s.next); count++ {
		s.Pass(s.held[count].packet)
		s.next = s.held[count].seq + 1
	}
	s.held, s.dueAt = slices.Delete(s.held, 0, count), protocol.Never
	for _, e := range s.held {
		s.dueAt = min(s.dueAt, e.until)
	}
}

package generation

import (
	"cmp"
	"math/bits"
)

// Span is how far a generation may be ahead of the oldest that is missing.
const Span = 64

// Decoded is the numbers of the generations that a sink has decoded, in a form short
// enough to piggyback on frames. The zero value is empty.
type Decoded struct {
	// Version is raised by the sink whenever its feedback changes.
	Version uint32
	// Oldest is the first that is missing. The bits of Later count from it.
	Oldest uint32
	Later  uint64
}

// NewerThan reports whether the sink made this one later.
func (s *Decoded) NewerThan(other *Decoded) bool {
	return cmp.Or(cmp.Compare(s.Len(), other.Len()), cmp.Compare(s.Version, other.Version)) > 0
}

// Has reports whether a generation is decoded.
func (s *Decoded) Has(number uint32) bool {
	return number < s.Oldest || number-s.Oldest < Span && s.Later>>(number-s.Oldest)&1 == 1
}

// Awaits reports whether a generation is missing and within the span.
func (s *Decoded) Awaits(number uint32) bool { return number-s.Oldest < Span && !s.Has(number) }

// Len counts the decoded generations.
func (s *Decoded) Len() uint32 { return s.Oldest + uint32(bits.OnesCount64(s.Later)) }

// MissingBefore counts the missing generations that are older than an awaited one.
func (s *Decoded) MissingBefore(number uint32) int {
	offset := number - s.Oldest
	return int(offset) - bits.OnesCount64(s.Later&(1<<offset-1))
}

// Add takes an awaited generation, and returns how far Oldest has moved.
func (s *Decoded) Add(number uint32) (moved int) {
	s.Later |= 1 << (number - s.Oldest)
	moved = bits.TrailingZeros64(^s.Later)
	s.Oldest, s.Later = s.Oldest+uint32(moved), s.Later>>moved
	return moved
}

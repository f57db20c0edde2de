package run

import (
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/mesh"
)

// Sounding measures radios and links: nodes send numbered frames on a common schedule, and all others say what they heard.
type Sounding struct {
	FrameBytes int
	// Bursts are in order of time.
	Bursts []Burst
	Length time.Duration
}

// Burst is one node's turn. It sends as fast as it can, until it has sent all frames or the turn is over.
type Burst struct {
	Sender     mesh.NodeID
	At, Length time.Duration
	Frames     uint32
	RateMbps   float64
	// A Train is handed to the adapter all at once, and so leaves at the adapter's own pace.
	Train bool
	// To, unless it is nil, is the node that is to acknowledge each frame. It need not exist.
	To *mesh.NodeID `json:",omitempty"`
}

// HasUnicast reports whether some burst is to be acknowledged.
func (s *Sounding) HasUnicast() bool {
	return slices.ContainsFunc(s.Bursts, func(b Burst) bool { return b.To != nil })
}

// SoundingReport is one node's counts, by the burst's index.
type SoundingReport struct {
	Sent  map[uint32]BurstSent
	Heard map[uint32]BurstHeard
}

// BurstSent has as Elapsed the time from building the first frame until the last had left.
type BurstSent struct {
	Frames  uint32
	Elapsed time.Duration
	// Of unicast frames, the driver says that so many were acknowledged, and that all took so many tries.
	Acked, Tries uint32 `json:",omitempty"`
}

// BurstHeard is what one node heard of a burst.
type BurstHeard struct {
	// Frames counts distinct ones, Duplicates further copies, and Reordered those that came after a later one.
	Frames, Duplicates, Reordered uint32
	// These count distinct frames by what the radio said of them, which is 0 where it said nothing.
	ByRateKbps, ByFrequencyMHz, BySignalDBm map[int32]uint32
	// Bit n of Trace, counted from the lowest of each byte, says whether frame n was heard. It covers the first 4,096.
	Trace []byte
	// Spacing is the median time from one frame to the next, or 0 if too few were heard. Spread is the interquartile range.
	Spacing, Spread time.Duration
}

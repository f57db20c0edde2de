// Package dedupe remembers which packets of a flow were seen. It is exact
// unless a packet comes after two million later ones, and then takes it for a copy.
package dedupe

import "math"

// Set is a set of packet numbers. It costs a bit for each packet past the first
// gap, up to about a megabyte, and nothing before it. The zero value is empty.
type Set struct {
	// Every block below this one is full or too old, and has been forgotten.
	fullBlocks uint32
	blocks     map[uint32]uint64
}

const blockBits, mostBlocks = 64, 1 << 15

// Contains reports whether seq was added.
func (s *Set) Contains(seq uint32) bool {
	return seq/blockBits < s.fullBlocks || s.blocks[seq/blockBits]&(1<<(seq%blockBits)) != 0
}

// Add records seq, and reports whether it is new.
func (s *Set) Add(seq uint32) bool {
	if s.Contains(seq) {
		return false
	}
	if s.blocks == nil {
		s.blocks = map[uint32]uint64{}
	}
	s.blocks[seq/blockBits] |= 1 << (seq % blockBits)
	for s.blocks[s.fullBlocks] == math.MaxUint64 || len(s.blocks) > mostBlocks {
		delete(s.blocks, s.fullBlocks)
		s.fullBlocks++
	}
	return true
}

// Package tcp is one direction of a TCP connection, as a pair of state machines with no I/O and no clock.
// It follows Linux's defaults: SACK, timestamps, RACK-TLP (RFC 8985), proportional rate reduction (RFC 6937),
// and CUBIC (RFC 9438) or NewReno. It numbers whole segments and not bytes; segment 0 is the SYN.
package tcp

import (
	"encoding/binary"
	"time"
)

// Time counts from the start of the run.
type Time = time.Duration

const (
	// Never is the deadline of a timer that is not running.
	Never = Time(1<<63 - 1)
	// HeaderBytes are those of IPv4, and of TCP with timestamps.
	HeaderBytes = 52
	// EncodedBytes is the length of what [Segment.Append] adds.
	EncodedBytes = 13 + 4*mostBlocks

	mostBlocks = 3
	// maxWindow is the receiver's, in segments. It is about Linux's 6 MB.
	maxWindow = 4096
)

// Segment is the header of data, or of an acknowledgement.
type Segment struct {
	Connection uint32
	// Number is the data's own, or the next that the receiver expects.
	Number uint32
	// Stamp is the sender's clock in microseconds, which an acknowledgement echoes.
	Stamp uint32
	// Last marks the end of the data, or acknowledges all of it.
	Last bool
	// Duplicate says that the data had come before (D-SACK, RFC 2883).
	Duplicate bool
	// Blocks have come out of order. Those that are not used are empty.
	Blocks [mostBlocks]Block
}

// Block is the segments from one number to just before another.
type Block struct{ From, To uint32 }

func stampOf(now Time) uint32 { return uint32(now.Microseconds()) }

// AckBytes is the length that an acknowledgement would have as an IP packet.
func (s *Segment) AckBytes() int {
	const optionBytes, blockBytes = 4, 8
	blocks := 0
	for _, block := range s.Blocks {
		if block.To > block.From {
			blocks++
		}
	}
	if s.Duplicate {
		blocks = min(blocks+1, mostBlocks)
	}
	return HeaderBytes + min(blocks, 1)*optionBytes + blocks*blockBytes
}

const lastFlag, duplicateFlag = 1, 2

// Append encodes the segment. Blocks lie within the window, and so count from its Number.
func (s *Segment) Append(to []byte) []byte {
	var flags byte
	if s.Last {
		flags |= lastFlag
	}
	if s.Duplicate {
		flags |= duplicateFlag
	}
	to = append(to, flags)
	for _, word := range [...]uint32{s.Connection, s.Number, s.Stamp} {
		to = binary.BigEndian.AppendUint32(to, word)
	}
	for _, block := range s.Blocks {
		var packed uint32
		if block.To > block.From {
			packed = (block.From-s.Number)<<16 | (block.To - block.From)
		}
		to = binary.BigEndian.AppendUint32(to, packed)
	}
	return to
}

// Decode undoes [Segment.Append].
func Decode(bytes [EncodedBytes]byte) Segment {
	word := func(i int) uint32 { return binary.BigEndian.Uint32(bytes[1+4*i:]) }
	s := Segment{Connection: word(0), Number: word(1), Stamp: word(2), Last: bytes[0]&lastFlag != 0, Duplicate: bytes[0]&duplicateFlag != 0}
	for i := range s.Blocks {
		if from, length := s.Number+word(3+i)>>16, word(3+i)&0xffff; length > 0 {
			s.Blocks[i] = Block{from, from + length}
		}
	}
	return s
}

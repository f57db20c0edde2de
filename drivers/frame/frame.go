// Package frame is the header that every overhear frame starts with, inside the
// body of an 802.11 data frame. It trusts neither the driver's FCS flag nor the
// 802.11 sequence number, and knows nothing of what follows the header.
//
//	0  version     1  rate, type     2  sender (2)     4  run (4)
//	8  sequence number (4)          12  CRC-32C of all other bytes (4)
//
// Numbers are big-endian.
package frame

import (
	"encoding/binary"
	"hash/crc32"

	"github.com/overhear-testbed/overhear/mesh"
)

// HeaderBytes is the length of the header.
const HeaderBytes = 16

const (
	version    = 1
	checksumAt = 12
	typeMask   = 0x0f
)

// Type says which part of the node a frame is for.
type Type uint8

// The types of frame.
const (
	Data Type = iota
	Control
	LinkState
	Sounding // a numbered frame of check or survey
	types
)

// Header is the decoded header.
type Header struct {
	Type Type
	// Rate says which PHY rate the sender asked for: 0 is the run's own, and others
	// count the radio's rates from 1. It shares a byte with Type, as the upper half.
	Rate   uint8
	Sender mesh.NodeID
	Run    uint32
	Seq    uint32
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func checksum(frame []byte) uint32 {
	return crc32.Update(crc32.Checksum(frame[:checksumAt], castagnoli), castagnoli, frame[HeaderBytes:])
}

// Seal writes the header at the start of a frame whose body is already in place.
func Seal(frame []byte, h Header) {
	h.write(frame)
	binary.BigEndian.PutUint32(frame[checksumAt:], checksum(frame))
}

func (h Header) write(frame []byte) {
	frame[0], frame[1] = version, h.Rate<<4|byte(h.Type)
	binary.BigEndian.PutUint16(frame[2:], uint16(h.Sender))
	binary.BigEndian.PutUint32(frame[4:], h.Run)
	binary.BigEndian.PutUint32(frame[8:], h.Seq)
}

// SeemsOurs looks at the header without its checksum.
func SeemsOurs(frame []byte) bool {
	return len(frame) >= HeaderBytes && frame[0]&^marks == version && Type(frame[1]&typeMask) < types
}

// Open splits a frame, or returns false if it is damaged or not ours.
func Open(frame []byte) (h Header, body []byte, ok bool) {
	if !SeemsOurs(frame) || binary.BigEndian.Uint32(frame[checksumAt:]) != checksum(frame) {
		return Header{}, nil, false
	}
	return Header{
		Type:   Type(frame[1] & typeMask),
		Rate:   frame[1] >> 4,
		Sender: mesh.NodeID(binary.BigEndian.Uint16(frame[2:])),
		Run:    binary.BigEndian.Uint32(frame[4:]),
		Seq:    binary.BigEndian.Uint32(frame[8:]),
	}, frame[HeaderBytes:], true
}

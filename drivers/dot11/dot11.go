// Package dot11 wraps our frames in 802.11 and radiotap, and reads captured
// frames, ours or anybody's. It knows nothing of sockets, capture files, or what
// is inside a body.
package dot11

import "encoding/binary"

const (
	// EtherType marks our frames: IEEE 802's Local Experimental EtherType 1.
	EtherType = 0x88b5
	// DataHeaderBytes is the MAC header of the frames we send, which LLC/SNAP follows.
	DataHeaderBytes = 24

	fcsBytes = 4
	// receiverAt is the place of address 1.
	receiverAt = 4
	// frameControlData is the first byte of a data frame without QoS.
	frameControlData = 0x08
)

var (
	broadcast = [6]byte{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}
	// BSSID is locally administered, so no real network takes our frames for its own.
	BSSID = [6]byte{0x02, 'o', 'v', 'e', 'r', 'h'}
	snap  = [8]byte{0xaa, 0xaa, 0x03, 0, 0, 0, EtherType >> 8, EtherType & 0xff}
)

// AppendData appends a broadcast data frame, without FCS.
func AppendData(dst []byte, sender [6]byte, sequence uint16, body []byte) []byte {
	dst = append(dst, frameControlData, 0, 0, 0)
	dst = append(dst, broadcast[:]...)
	dst = append(dst, sender[:]...)
	dst = append(dst, BSSID[:]...)
	dst = binary.LittleEndian.AppendUint16(dst, sequence<<4)
	dst = append(dst, snap[:]...)
	return append(dst, body...)
}

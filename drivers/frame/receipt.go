package frame

import (
	"encoding/binary"
	"hash/crc32"
	"time"
)

// A radio that cannot tell when its frames leave asks its neighbours. The request
// and the answer are put on a sealed frame just above the device, and taken off
// just above the receiver's. They use two bits of the version, and a trailer:
//
//	0  the ID of the frame that was heard (3)     3  the time (3)
//	6  a check (2), which continues the CRC of the frame that carries it
const (
	// receiptBytes is the length of the trailer.
	receiptBytes = 8
	// ReceiptPeriod is when a receipt's time starts again from 0.
	ReceiptPeriod = receiptTick << 24

	receiptTick              = 8 * time.Microsecond
	hasReceipt, wantsReceipt = 0x80, 0x40
	marks                    = hasReceipt | wantsReceipt
)

// Receipt says when a frame was heard, by the hearer's clock.
type Receipt struct {
	ID uint32
	At time.Duration
}

// ID tells a frame from all others of the last seconds. It is three bytes of its checksum.
func ID(frame []byte) uint32 { return binary.BigEndian.Uint32(frame[checksumAt:]) >> 8 }

// Marks are what a radio has put on a frame.
type Marks struct {
	WantsReceipt, HasReceipt bool
	Receipt
}

func receiptCheck(frame, fields []byte) uint16 {
	return uint16(crc32.Update(binary.BigEndian.Uint32(frame[checksumAt:]), castagnoli, fields))
}

// Mark changes a sealed frame in place, and appends to it.
func Mark(frame []byte, m Marks) []byte {
	if m.WantsReceipt {
		frame[0] |= wantsReceipt
	}
	if !m.HasReceipt {
		return frame
	}
	frame[0] |= hasReceipt
	end := len(frame)
	frame = binary.BigEndian.AppendUint64(frame, uint64(m.ID)<<40|uint64(m.At%ReceiptPeriod/receiptTick)<<16)
	binary.BigEndian.PutUint16(frame[end+6:], receiptCheck(frame, frame[end:end+6]))
	return frame
}

// Unmark undoes Mark in place. It leaves out a damaged receipt, and returns any other frame as it is.
func Unmark(frame []byte) (sealed []byte, m Marks) {
	if !SeemsOurs(frame) {
		return frame, m
	}
	m.WantsReceipt = frame[0]&wantsReceipt != 0
	if end := len(frame) - receiptBytes; frame[0]&hasReceipt != 0 && end >= HeaderBytes {
		trailer := binary.BigEndian.Uint64(frame[end:])
		if m.HasReceipt = uint16(trailer) == receiptCheck(frame, frame[end:end+6]); m.HasReceipt {
			m.Receipt = Receipt{ID: uint32(trailer >> 40), At: time.Duration(trailer>>16&(1<<24-1)) * receiptTick}
		}
		frame = frame[:end]
	}
	frame[0] = version
	return frame, m
}

// Package wire reads and writes the big-endian fields of frame headers. Reading
// never panics, whatever came from the air, and neither direction allocates.
package wire

import (
	"encoding/binary"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/mesh"
)

// Reader takes fields off the front of a frame. After a field that is missing or
// out of range it returns zeros, so a caller checks OK once, at the end.
type Reader struct {
	rest   []byte
	failed bool
}

// Read starts reading a frame.
func Read(frame []byte) Reader { return Reader{rest: frame} }

// OK reports whether every field so far was there and in range.
func (r *Reader) OK() bool { return !r.failed }

// Len returns the number of unread bytes.
func (r *Reader) Len() int { return len(r.rest) }

// Require fails the reader unless a condition of the caller's holds.
func (r *Reader) Require(condition bool) {
	if !condition {
		*r = Reader{failed: true}
	}
}

// Bytes returns the next n bytes, without copying them.
func (r *Reader) Bytes(n int) []byte {
	if r.Require(n >= 0 && n <= len(r.rest)); r.failed {
		return nil
	}
	field := r.rest[:n:n]
	r.rest = r.rest[n:]
	return field
}

// Rest returns all unread bytes.
func (r *Reader) Rest() []byte { return r.Bytes(len(r.rest)) }

// Uint8 reads one byte.
func (r *Reader) Uint8() (v uint8) {
	if len(r.rest) < 1 {
		*r = Reader{failed: true}
		return 0
	}
	v, r.rest = r.rest[0], r.rest[1:]
	return v
}

// Bool reads one byte.
func (r *Reader) Bool() bool { return r.Uint8() != 0 }

// Uint16 reads two bytes.
func (r *Reader) Uint16() (v uint16) {
	if len(r.rest) < 2 {
		*r = Reader{failed: true}
		return 0
	}
	v, r.rest = binary.BigEndian.Uint16(r.rest), r.rest[2:]
	return v
}

// Uint32 reads four bytes.
func (r *Reader) Uint32() uint32 {
	if field := r.Bytes(4); field != nil {
		return binary.BigEndian.Uint32(field)
	}
	return 0
}

// Uint64 reads eight bytes.
func (r *Reader) Uint64() uint64 { return uint64(r.Uint32())<<32 | uint64(r.Uint32()) }

// Count reads one byte, which may not be above most.
func (r *Reader) Count(most int) int {
	count := int(r.Uint8())
	if r.Require(count <= most); r.failed {
		return 0
	}
	return count
}

// Node reads the id of one of so many nodes.
func (r *Reader) Node(nodes int) mesh.NodeID { return mesh.NodeID(r.index(nodes)) }

// Flow reads the id of one of so many flows.
func (r *Reader) Flow(flows int) protocol.FlowID { return protocol.FlowID(r.index(flows)) }

func (r *Reader) index(limit int) int {
	index := int(r.Uint16())
	if r.Require(index < limit); r.failed {
		return 0
	}
	return index
}

// Writer appends fields to a frame.
type Writer struct {
	frame []byte
}

// Write starts a frame at the beginning of buf. One that outgrows buf ends up
// elsewhere, and the runtime refuses it by its length.
func Write(buf []byte) Writer { return Writer{buf[:0:len(buf)]} }

// Len returns the length of the frame so far.
func (w *Writer) Len() int { return len(w.frame) }

// Bytes appends a field as it is.
func (w *Writer) Bytes(field []byte) { w.frame = append(w.frame, field...) }

// Reserve appends n zero bytes for the caller to fill.
func (w *Writer) Reserve(n int) []byte {
	if cap(w.frame)-len(w.frame) < n {
		w.frame = append(w.frame, make([]byte, n)...)
	} else {
		w.frame = w.frame[:len(w.frame)+n]
	}
	field := w.frame[len(w.frame)-n:]
	clear(field)
	return field
}

// Uint8 appends one byte.
func (w *Writer) Uint8(v uint8) { w.frame = append(w.frame, v) }

// Bool appends one byte.
func (w *Writer) Bool(v bool) {
	if v {
		w.Uint8(1)
	} else {
		w.Uint8(0)
	}
}

// Uint16 appends two bytes.
func (w *Writer) Uint16(v uint16) { w.frame = binary.BigEndian.AppendUint16(w.frame, v) }

// Uint32 appends four bytes.
func (w *Writer) Uint32(v uint32) { w.frame = binary.BigEndian.AppendUint32(w.frame, v) }

// Uint64 appends eight bytes.
func (w *Writer) Uint64(v uint64) { w.frame = binary.BigEndian.AppendUint64(w.frame, v) }

// Node appends a node's id.
func (w *Writer) Node(node mesh.NodeID) { w.Uint16(uint16(node)) }

// Flow appends a flow's id.
func (w *Writer) Flow(flow protocol.FlowID) { w.Uint16(uint16(flow)) }

// Control describes the frame so far as a control frame.
func (w *Writer) Control() protocol.Tx { return protocol.Tx{Class: protocol.Control, Bytes: w.Len()} }

// Data describes it as a data frame, of which all but so many bytes are headers.
func (w *Writer) Data(payloadBytes int) protocol.Tx {
	return protocol.Tx{Class: protocol.Data, Bytes: w.Len(), HeaderBytes: w.Len() - payloadBytes}
}

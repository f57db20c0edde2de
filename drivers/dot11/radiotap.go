package dot11

import (
	"encoding/binary"
	"errors"
	"math/bits"
)

// The radiotap fields that we use, by their bit in a presence word (radiotap.org).
const (
	fieldFlags       = 1
	fieldRate        = 2
	fieldChannel     = 3
	fieldSignal      = 5
	fieldTxFlags     = 15
	fieldDataRetries = 17
	fieldXChannel    = 18
	fieldMCS         = 19
	fieldVHT         = 21
	fieldNoPSDU      = 26

	nextIsRadiotap = 1 << 29
	nextIsVendor   = 1 << 30
	anotherWord    = 1 << 31

	fixedHeaderBytes = 8
)

// layouts gives the alignment and size of each field of fixed size.
var layouts = [...]struct{ align, size uint8 }{
	{8, 8}, {1, 1}, {1, 1}, {2, 4}, {2, 2}, {1, 1}, {1, 1}, {2, 2},
	{2, 2}, {2, 2}, {1, 1}, {1, 1}, {1, 1}, {1, 1}, {2, 2}, {2, 2},
	{1, 1}, {1, 1}, {4, 8}, {1, 3}, {4, 8}, {2, 12}, {8, 12}, {2, 12},
	{2, 12}, {2, 6}, {1, 1}, {2, 4},
}

var (
	errShortRadiotap   = errors.New("the frame is shorter than a radiotap header")
	errRadiotapVersion = errors.New("the radiotap version is not 0")
	errRadiotapLength  = errors.New("the radiotap length does not fit the frame")
	errRadiotapFields  = errors.New("the radiotap fields run past the header")
)

// fields says where in a header each field first occurs; 0 means nowhere.
type fields [len(layouts)]uint16

// splitRadiotap cuts a captured frame into its radiotap header and the rest.
func splitRadiotap(captured []byte) (header, rest []byte, err error) {
	if len(captured) < fixedHeaderBytes {
		return nil, nil, errShortRadiotap
	}
	if captured[0] != 0 {
		return nil, nil, errRadiotapVersion
	}
	length := int(binary.LittleEndian.Uint16(captured[2:]))
	if length < fixedHeaderBytes || length > len(captured) {
		return nil, nil, errRadiotapLength
	}
	return captured[:length], captured[length:], nil
}

// locate finds the fields of a header and checks that they lie within it. It
// stops at a field of unknown size, as radiotap asks.
func (f *fields) locate(header []byte) error {
	wordsEnd := fixedHeaderBytes
	for binary.LittleEndian.Uint32(header[wordsEnd-4:])&anotherWord != 0 {
		if wordsEnd += 4; wordsEnd > len(header) {
			return errRadiotapFields
		}
	}
	at, firstField, inVendor := wordsEnd, 0, false
	for w := 4; w < wordsEnd; w += 4 {
		word := binary.LittleEndian.Uint32(header[w:])
		for set := word % nextIsRadiotap; set != 0 && !inVendor; set &= set - 1 {
			field := firstField + bits.TrailingZeros32(set)
			if field >= len(layouts) {
				return nil
			}
			start := alignUp(at, int(layouts[field].align))
			if at = start + int(layouts[field].size); at > len(header) {
				return errRadiotapFields
			}
			if f[field] == 0 {
				f[field] = uint16(start)
			}
		}
		switch {
		case word&nextIsVendor != 0:
			if at = skipVendor(header, at); at > len(header) {
				return errRadiotapFields
			}
			inVendor = true
		case word&nextIsRadiotap != 0:
			firstField, inVendor = 0, false
		default:
			firstField += 32
		}
	}
	return nil
}

// skipVendor returns the end of a vendor's data, which follows an OUI, a sub-namespace and a length.
func skipVendor(header []byte, at int) int {
	at = alignUp(at, 2) + 6
	if at > len(header) {
		return at
	}
	return at + int(binary.LittleEndian.Uint16(header[at-2:]))
}

func alignUp(n, to int) int { return (n + to - 1) &^ (to - 1) }

// headerWriter appends a radiotap header with one presence word.
type headerWriter struct {
	bytes   []byte
	start   int
	present uint32
}

func startHeader(dst []byte) headerWriter {
	return headerWriter{bytes: append(dst, make([]byte, fixedHeaderBytes)...), start: len(dst)}
}

// add appends a field. Fields must come in the order of their bits.
func (w *headerWriter) add(field int, value ...byte) {
	for (len(w.bytes)-w.start)&int(layouts[field].align-1) != 0 {
		w.bytes = append(w.bytes, 0)
	}
	w.bytes = append(w.bytes, value...)
	w.present |= 1 << field
}

func (w *headerWriter) finish() []byte {
	binary.LittleEndian.PutUint16(w.bytes[w.start+2:], uint16(len(w.bytes)-w.start))
	binary.LittleEndian.PutUint32(w.bytes[w.start+4:], w.present)
	return w.bytes
}

package air

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
)

// A message on a lab's socket is a kind (1 byte), a number (2), a length (2) and
// so many bytes. Both ends come from one lab, so it has no version.
const messageHeadBytes = 5

type kind uint8

const (
	hello   kind = iota // from the agent: its channel and its name
	welcome             // the answer: no bytes, or why it is refused
	send                // from the agent: a rate in halves of Mb/s, and a frame
	heard               // to the agent, likewise
	echo
	full   // to the agent: its driver takes no more frames
	room   // it does again
	survey // to the agent: the milliseconds observed, and those that were busy (4 bytes each)

	sendUnicast  // from the agent: a rate, and a frame behind its MAC's parameters
	heardUnicast // to the agent, likewise, for one try
	outcome      // to the agent, likewise, when the MAC is done with its frame
	macReport    // to the agent: the length of a frame that its MAC sent or heard, and more about it
	listening    // from the agent: its address in the run, and whether to acknowledge (1 byte)
)

// allows reports whether a message of this kind can have so many bytes.
func (k kind) allows(length int) bool {
	switch k {
	case survey:
		return length == 8
	case sendUnicast, heardUnicast, outcome:
		return length >= unicastHeadBytes && length <= unicastHeadBytes+drivers.MaxFrameBytes
	case macReport:
		return length == macReportBytes
	case listening:
		return length == 1
	}
	return k < survey && length <= drivers.MaxFrameBytes
}

type message struct {
	kind   kind
	number uint16
	bytes  []byte
}

func frameMessage(k kind, rateMbps float64, frame []byte) message {
	return message{k, uint16(2 * rateMbps), frame}
}

// surveyMessage is in whole milliseconds, as nl80211's survey is.
func surveyMessage(observed, busy time.Duration) message {
	bytes := binary.BigEndian.AppendUint32(nil, uint32(observed.Milliseconds()))
	return message{kind: survey, bytes: binary.BigEndian.AppendUint32(bytes, uint32(busy.Milliseconds()))}
}

func (m message) survey() (observed, busy time.Duration) {
	return time.Duration(binary.BigEndian.Uint32(m.bytes)) * time.Millisecond, time.Duration(binary.BigEndian.Uint32(m.bytes[4:])) * time.Millisecond
}

func (m message) rateMbps() float64 { return float64(m.number) / 2 }

func (m message) appendTo(dst []byte) []byte {
	dst = append(dst, byte(m.kind))
	dst = binary.BigEndian.AppendUint16(dst, m.number)
	dst = binary.BigEndian.AppendUint16(dst, uint16(len(m.bytes)))
	return append(dst, m.bytes...)
}

func newReader(r io.Reader) *bufio.Reader { return bufio.NewReaderSize(r, 64<<10) }

// readMessage returns bytes that are valid until the next read.
func readMessage(r *bufio.Reader) (message, error) {
	head, err := r.Peek(messageHeadBytes)
	if err != nil {
		return message{}, err
	}
	m, length := message{kind: kind(head[0]), number: binary.BigEndian.Uint16(head[1:])}, int(binary.BigEndian.Uint16(head[3:]))
	if !m.kind.allows(length) {
		return message{}, fmt.Errorf("a message of kind %d and %d bytes is not a lab's", m.kind, length)
	}
	whole, err := r.Peek(messageHeadBytes + length)
	if err != nil {
		return message{}, err
	}
	m.bytes = whole[messageHeadBytes:]
	_, err = r.Discard(len(whole))
	return m, err
}

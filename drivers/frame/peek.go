package frame

import (
	"encoding/binary"
	"strconv"

	"github.com/overhear-testbed/overhear/mesh"
)

var typeNames = [types]string{"data", "control", "link-state", "sounding"}

// String names the type, or gives its number if it is unknown.
func (t Type) String() string {
	if t < types && typeNames[t] != "" {
		return typeNames[t]
	}
	return strconv.Itoa(int(t))
}

// Peek returns what a header claims without checking it. It
// returns false if there is no header of this version.
func Peek(frame []byte) (Header, bool) {
	if len(frame) < HeaderBytes || frame[0]&^marks != version {
		return Header{}, false
	}
	return Header{
		Type:   Type(frame[1]),
		Sender: mesh.NodeID(binary.BigEndian.Uint16(frame[2:])),
		Run:    binary.BigEndian.Uint32(frame[4:]),
		Seq:    binary.BigEndian.Uint32(frame[8:]),
	}, true
}

package traffic

import (
	"encoding/binary"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/internal/run"
)

// Recogniser returns a test for frames that hold the stamp of one of the flow's packets, unchanged, anywhere in them.
func Recogniser(config Config, seq uint32) func(frame []byte) bool {
	id, f := protocol.PacketID{Flow: config.Flow, Seq: seq}, config.format()
	return func(frame []byte) bool {
		for ; len(frame) >= stampBytes; frame = frame[1:] {
			// The check value's upper half does not depend on the packet's length.
			if at := stampedAt(frame); at >= 0 && at <= run.MaxLength && binary.BigEndian.Uint32(frame[8:]) == uint32(f.checkValue(id, at)>>32) {
				return true
			}
		}
		return false
	}
}

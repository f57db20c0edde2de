package traffic

import (
	"bytes"

	"github.com/overhear-testbed/overhear/agent/protocol"
)

// Recogniser returns a test for frames that hold one of the flow's packets, unchanged, anywhere in them.
func Recogniser(config Config, seq uint32) func(frame []byte) bool {
	id, payload := protocol.PacketID{Flow: config.Flow, Seq: seq}, make([]byte, config.PacketBytes)
	fillBody(payload, config.Key, id)
	return func(frame []byte) bool {
		for at := 0; at+len(payload) <= len(frame); at++ {
			if candidate := frame[at:][:len(payload)]; bytes.Equal(candidate[stampBytes:], payload[stampBytes:]) {
				if stamp(payload, config.Key, id, stampedAt(candidate)); bytes.Equal(candidate, payload) {
					return true
				}
			}
		}
		return false
	}
}

// Package traffic makes packets at sources and checks them at sinks. It knows
// nothing of how they travel in between.
package traffic

import (
	"encoding/binary"
	"math/rand/v2"

	"github.com/overhear-testbed/overhear/agent/protocol"
)

// A payload is pseudo-random bytes that follow from the run's key and the
// packet's id, but for a stamp at the front: the time of acceptance (8 bytes)
// and a check value over it (8). So a sink can verify every byte by itself.
const stampBytes = protocol.MinPacketBytes

func identity(id protocol.PacketID) uint64 { return uint64(id.Flow)<<32 | uint64(id.Seq) }

func fillBody(payload []byte, key uint64, id protocol.PacketID) {
	var pcg rand.PCG
	pcg.Seed(key, identity(id))
	body := payload[stampBytes:]
	for ; len(body) >= 8; body = body[8:] {
		binary.LittleEndian.PutUint64(body, pcg.Uint64())
	}
	for i := range body {
		body[i] = byte(pcg.Uint64())
	}
}

// stamp is apart from the body so that a refused packet is cheap to offer again.
func stamp(payload []byte, key uint64, id protocol.PacketID, acceptedAt protocol.Time) {
	var pcg rand.PCG
	pcg.Seed(key^uint64(acceptedAt), ^identity(id))
	binary.BigEndian.PutUint64(payload, uint64(acceptedAt))
	binary.BigEndian.PutUint64(payload[8:], pcg.Uint64())
}

func stampedAt(payload []byte) protocol.Time { return protocol.Time(binary.BigEndian.Uint64(payload)) }

// Package traffic makes packets at sources and checks them at sinks. It knows
// nothing of how they travel in between.
package traffic

import (
	"encoding/binary"
	"hash/crc32"
	"math/rand/v2"

	"github.com/overhear-testbed/overhear/agent/protocol"
)

// A payload begins with a stamp: the time of acceptance (8 bytes) and a check value (8). Then come the application's
// header, if its model has one, and pseudo-random bytes that follow from the run's key and the packet's id.
// The check value covers the time, the length and the header, so a sink can verify every byte by itself.
const stampBytes = protocol.MinPacketBytes

// format is one flow's payloads.
type format struct {
	key         uint64
	headerBytes int
}

func identity(id protocol.PacketID) uint64 { return uint64(id.Flow)<<32 | uint64(id.Seq) }

func (f format) header(payload []byte) []byte { return payload[stampBytes:][:f.headerBytes] }

func (f format) fillBody(payload []byte, id protocol.PacketID) {
	var pcg rand.PCG
	pcg.Seed(f.key, identity(id))
	body := payload[stampBytes+f.headerBytes:]
	for ; len(body) >= 8; body = body[8:] {
		binary.LittleEndian.PutUint64(body, pcg.Uint64())
	}
	for i := range body {
		body[i] = byte(pcg.Uint64())
	}
}

func (f format) checkValue(id protocol.PacketID, acceptedAt protocol.Time) uint64 {
	var pcg rand.PCG
	pcg.Seed(f.key^uint64(acceptedAt), ^identity(id))
	return pcg.Uint64()
}

// stamp is apart from the body so that a refused packet is cheap to offer again.
func (f format) stamp(payload []byte, id protocol.PacketID, acceptedAt protocol.Time) {
	binary.BigEndian.PutUint64(payload, uint64(acceptedAt))
	binary.BigEndian.PutUint64(payload[8:], f.checkValue(id, acceptedAt)^uint64(crc32.Update(uint32(len(payload)), castagnoli, f.header(payload))))
}

func stampedAt(payload []byte) protocol.Time { return protocol.Time(binary.BigEndian.Uint64(payload)) }

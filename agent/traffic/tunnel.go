package traffic

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/internal/run"
)

func init() { register(Model{Name: run.Tunnel, Check: checkTunnel}) }

func checkTunnel(flow run.Flow) error {
	const longest = run.Duration(10 * time.Second)
	if flow.Reorder < 0 || flow.Reorder > longest {
		return fmt.Errorf("reorder is %v, but the limit is %v", flow.Reorder, longest)
	}
	return nil
}

// WrapBytes stand in front of an application's packet: the time of acceptance (8
// bytes), and a checksum (4) by which the sink can tell if a protocol damaged it.
const WrapBytes = 12

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func wrapChecksum(p protocol.Packet) uint32 {
	return crc32.Update(crc32.Update(p.Seq, castagnoli, p.Payload[:8]), castagnoli, p.Payload[WrapBytes:])
}

func wrappedIntact(p protocol.Packet) bool {
	return len(p.Payload) > WrapBytes && binary.BigEndian.Uint32(p.Payload[8:]) == wrapChecksum(p)
}

// NewIngress returns a source that makes no packet of its own: see [Source.Carry].
func NewIngress(config Config) *Source {
	s := NewSource(config)
	s.schedule = schedule{due: protocol.Never, arrivals: func() float64 { return math.Inf(1) }}
	return s
}

// Carry offers an application's packet to an ingress's protocol. One that does not fit counts as refused.
func (s *Source) Carry(now protocol.Time, packet []byte, to protocol.Protocol) {
	if on, _ := s.config.running(now); !on {
		return
	}
	accepted := false
	if size := WrapBytes + len(packet); size >= protocol.MinPacketBytes && size <= s.config.PacketBytes {
		s.next.Payload = append(s.next.Payload[:WrapBytes], packet...)
		binary.BigEndian.PutUint64(s.next.Payload, uint64(now))
		binary.BigEndian.PutUint32(s.next.Payload[8:], wrapChecksum(s.next))
		accepted = to.Offer(now, s.next)
	}
	if accepted {
		s.next.Seq++
	}
	s.count(now, accepted)
}

// NewEgress returns the sink of an ingress. It passes each intact packet on, once.
func NewEgress(config Config, to *ReorderBuffer) *Sink {
	s := NewSink(config)
	s.egress = to
	return s
}

func (s *Sink) pass(now protocol.Time, p protocol.Packet) (bytes int) {
	packet := p.Payload[WrapBytes:]
	if s.egress.Add(now, p.Seq, packet); now >= s.config.MeasureFrom {
		s.CarriedBytes += int64(len(packet))
	}
	return len(packet)
}

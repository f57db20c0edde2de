package multicast

import (
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/blockack"
	"github.com/overhear-testbed/overhear/agent/protocol/generation"
	"github.com/overhear-testbed/overhear/agent/protocol/link/arq"
	"github.com/overhear-testbed/overhear/agent/protocol/wire"
	"github.com/overhear-testbed/overhear/coding"
)

// advertKind is an advert's first byte. All other frames are package arq's.
const advertKind = arq.FirstFreeKind

const mostSegmentBytes = mostReceivers/8 + 16 + coding.MaxSymbols + protocol.MaxPacketBytes

// segment is what crosses a link once, on behalf of some receivers.
type segment struct {
	receivers receivers
	// number is the packet's on a tree, and otherwise the generation's.
	number uint32
	hops   uint16
	body   []byte
}

// pack starts a segment, whose body the caller appends.
func (f *flow) pack(to receivers) wire.Writer {
	w := wire.Write(f.scratch)
	for shift := 0; shift < len(f.ends.To); shift += 8 {
		w.Uint8(uint8(to >> shift))
	}
	return w
}

func (f *flow) push(s *blockack.Sender, packed *wire.Writer, number uint32, hops uint16) {
	s.Push(protocol.Packet{PacketID: protocol.PacketID{Flow: f.ID, Seq: number}, Payload: f.scratch[:packed.Len()]}, hops)
}

func (f *flow) unpack(item *blockack.Item) (p segment, ok bool) {
	r := wire.Read(item.Payload)
	for shift := 0; shift < len(f.ends.To); shift += 8 {
		p.receivers |= receivers(r.Uint8()) << shift
	}
	p.receivers &= f.everyone
	p.number, p.hops, p.body = item.Seq, item.Hops, r.Rest()
	return p, r.OK() && p.receivers != 0
}

func (n *codingNode) Carried(body []byte, visit func(protocol.PacketID, int)) {
	if item, ok := n.ItemOf(body); ok {
		r := wire.Read(item.Payload)
		r.Bytes((len(n.env.Flows[item.Flow].To) + 7) / 8)
		if coded := generation.Read(&r, len(n.env.Flows)); r.OK() {
			coded.Carried(visit)
		}
	}
}

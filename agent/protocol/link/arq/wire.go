package arq

import (
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/blockack"
	"github.com/overhear-testbed/overhear/agent/protocol/wire"
	"github.com/overhear-testbed/overhear/mesh"
)

// FirstFreeKind is the lowest first byte that an algorithm may use for frames of its own.
const FirstFreeKind = 2

// message is a frame of one flow: an acknowledgement for a previous hop, an item or a poll
// for a next hop, or both. An absent part has NoNode. The first byte says whether the former is there.
type message struct {
	flow      protocol.FlowID
	ackTo, to mesh.NodeID
	ack       blockack.Ack
	header    blockack.Header
	item      blockack.Item
}

// beginFrame writes the acknowledgement for a previous hop, which may be nil.
func (f *Flow) beginFrame(now protocol.Time, buf []byte, p *PreviousHop) wire.Writer {
	w := wire.Write(buf)
	w.Bool(p != nil)
	w.Flow(f.ID)
	if p != nil {
		if p.room > 0 {
			p.fullSince = now
		}
		w.Node(p.From())
		p.Ack(p.room).Write(&w)
	}
	return w
}

// endFrame writes the part for a next hop. A poll has no item.
func (f *Flow) endFrame(w wire.Writer, hop *NextHop, header blockack.Header, item *blockack.Item) protocol.Tx {
	w.Node(hop.To())
	header.Write(&w)
	tx := w.Control()
	if item != nil {
		w.Uint16(item.Hops)
		w.Uint32(item.Seq)
		w.Bytes(item.Payload)
		tx = w.Data(min(f.env.PacketBytes, len(item.Payload)))
		tx.RateMbps = hop.RateMbps
	}
	tx.Tag = uint64(f.ID+1)<<48 | uint64(hop.Place)<<32 | uint64(header.Tag())
	return tx
}

func (m *message) read(body []byte, env *protocol.Env) bool {
	r := wire.Read(body)
	hasAck := r.Count(FirstFreeKind-1) == 1
	m.flow, m.ackTo, m.to = r.Flow(len(env.Flows)), mesh.NoNode, mesh.NoNode
	if hasAck {
		m.ackTo, m.ack = r.Node(env.Nodes), blockack.ReadAck(&r)
	}
	if r.Len() > 0 {
		m.to, m.header = r.Node(env.Nodes), blockack.ReadHeader(&r)
	}
	if m.header.HasPacket() {
		m.item.Flow, m.item.Hops, m.item.Seq, m.item.Payload = m.flow, r.Uint16(), r.Uint32(), r.Rest()
	}
	return r.OK()
}

// ItemOf returns what a frame carries, for a [protocol.Traceable].
func (n *Node) ItemOf(body []byte) (blockack.Item, bool) {
	var m message
	ok := m.read(body, n.env) && m.header.HasPacket()
	return m.item, ok
}

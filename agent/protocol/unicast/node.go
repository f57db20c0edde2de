package unicast

import (
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
	"github.com/overhear-testbed/overhear/agent/protocol/wire"
	"github.com/overhear-testbed/overhear/mesh"
)

const (
	retryLimit protocol.Reason = "retry_limit"
	noRoute    protocol.Reason = "no_route"
)

// A frame is this kind (1 byte), the flow (2), the hops so far (2), the packet's number (4) and its payload.
// The MAC header names the next hop.
const packetKind = 1

type config struct {
	queue         int
	retries       uint8
	rts, autoRate bool
	costs         costs
}

// node forwards packets in the order that they came. The MAC filters duplicates, and
// a packet that it gives up is not sent again, so no packet has two ways to its sink.
type node struct {
	env    *protocol.Env
	config config
	routes routes

	pool             link.Pool[struct{}]
	waiting, inRadio link.Queue[struct{}]
	// offered has the saturated flows of this source that have a packet waiting.
	offered map[protocol.FlowID]bool
}

func newNode(env *protocol.Env, c config) *node {
	return &node{
		env: env, config: c, offered: map[protocol.FlowID]bool{},
		routes: routes{env: env, costs: c.costs, bySink: map[mesh.NodeID]route{}, failing: map[mesh.NodeID]failures{}},
	}
}

func (n *node) full() bool { return n.waiting.Len() >= n.config.queue }

// Offer keeps one packet of each saturated flow waiting. More would only add delay, and crowd out what the node relays.
func (n *node) Offer(_ protocol.Time, p protocol.Packet) bool {
	if flow := &n.env.Flows[p.Flow]; flow.Saturated() {
		if n.offered[p.Flow] || n.routes.next(flow.Sink()) == mesh.NoNode {
			return false
		}
		n.offered[p.Flow] = true
	} else if n.full() {
		return false
	}
	p.Hops = 0
	n.waiting.Push(n.pool.Copy(p))
	return true
}

func (n *node) Receive(_ protocol.Time, f protocol.Frame) {
	if !f.Unicast || f.To != n.env.Self {
		return
	}
	var p protocol.Packet
	r := wire.Read(f.Body)
	r.Require(r.Uint8() == packetKind)
	p.Flow, p.Hops, p.Seq, p.Payload = r.Flow(len(n.env.Flows)), int(r.Uint16())+1, r.Uint32(), r.Rest()
	switch {
	case !r.OK() || len(p.Payload) > protocol.MaxPacketBytes:
	case n.env.Flows[p.Flow].Sink() == n.env.Self:
		n.env.Deliver(p)
	case p.Hops > 2*n.env.Nodes:
		n.env.Drop(p.PacketID, protocol.TTLExpired)
	case n.full():
		n.env.Drop(p.PacketID, protocol.QueueFull)
	default:
		n.waiting.Push(n.pool.Copy(p))
	}
}

// Tick has no timers: they are all the MAC's.
func (*node) Tick(protocol.Time) protocol.Time { return protocol.Never }

func (n *node) Intents(_ protocol.Time, dst []protocol.Intent) []protocol.Intent {
	if n.waiting.Len() > 0 {
		dst = append(dst, protocol.Intent{Class: protocol.Data})
	}
	return dst
}

// Next routes a packet as it leaves the queue.
func (n *node) Next(_ protocol.Time, g protocol.Grant, buf []byte) (protocol.Tx, bool) {
	for g.Allows(protocol.Data) && n.waiting.Len() > 0 {
		p := n.waiting.Pop()
		if p.Hops == 0 {
			delete(n.offered, p.Flow)
		}
		next := n.routes.next(n.env.Flows[p.Flow].Sink())
		if next == mesh.NoNode {
			n.env.Drop(p.PacketID, noRoute)
			n.pool.Release(p)
			continue
		}
		n.inRadio.Push(p)
		w := wire.Write(buf)
		w.Uint8(packetKind)
		w.Flow(p.Flow)
		w.Uint16(uint16(p.Hops))
		w.Uint32(p.Seq)
		w.Bytes(p.Payload)
		tx := w.Data(len(p.Payload))
		tx.Unicast, tx.To, tx.Retries, tx.RTS, tx.AutoRate = true, next, n.config.retries, n.config.rts, n.config.autoRate
		return tx, true
	}
	return protocol.Tx{}, false
}

// Sent lets a packet go. If only its ACKs were lost, the next hop's copy decides its fate.
func (n *node) Sent(now protocol.Time, tx protocol.Tx) {
	p := n.inRadio.Pop()
	if !tx.Acked {
		n.env.Drop(p.PacketID, retryLimit)
	}
	n.pool.Release(p)
	n.routes.noteOutcome(now, tx.To, tx.Acked)
}

func (n *node) Held(visit func(protocol.PacketID)) {
	n.inRadio.Held(visit)
	n.waiting.Held(visit)
}

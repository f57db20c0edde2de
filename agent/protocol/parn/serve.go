package parn

import (
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
	"github.com/overhear-testbed/overhear/agent/protocol/wire"
	"github.com/overhear-testbed/overhear/coding"
)

// departure is a packet on its way to a link. The zero value is none.
type departure struct {
	*packet
	over *neighbour
}

// sentHeader is what a link needs to hear when a frame has left. The zero value is none.
type sentHeader struct {
	over *neighbour
	tag  uint32
}

// activate serves a link once. With only shadow packets to move, there is no frame.
func (n *node) activate(now protocol.Time, a activation, buf []byte) (protocol.Tx, bool) {
	if a.link.out.Ready() {
		// The queues moved when this packet was first sent.
		return n.dataFrame(now, buf, departure{over: a.link}, departure{}), true
	}
	var first, second departure
	if n.shadowed {
		firstLane, secondLane := n.lanesToServe(a)
		n.moveShadows(now, a, firstLane, secondLane)
		first, second = firstLane.depart(), secondLane.depart()
	} else {
		first, second = n.movePackets(a)
	}
	a.link.firstLane = n.env.Rand.IntN(len(a.link.lanes))
	if first.packet == nil {
		return protocol.Tx{}, false
	}
	if first.over.lastWeight = a.weight; second.packet != nil {
		second.over.lastWeight = a.weight
	}
	return n.dataFrame(now, buf, first, second), true
}

// movePackets is backpressure's service: the destination that gave the link its weight.
func (n *node) movePackets(a activation) (first, second departure) {
	first = n.movePacket(n.steepest(a.lane), a.link)
	if a.back != nil {
		if q := n.steepest(a.back); n.remembered(first.packet) && n.remembered(q.packets.First()) {
			second = n.movePacket(q, a.back.link)
		}
	}
	return first, second
}

func (n *node) movePacket(q *queue, over *neighbour) departure {
	n.resize(q, -1)
	if q.to.id != over.to {
		over.far[q.to.index].moved++
		over.version++
	}
	prefer(n.env, q.to, over)
	return departure{q.packets.Pop(), over}
}

// lanesToServe returns the lanes whose real packets PARN would send in an activation.
func (n *node) lanesToServe(a activation) (first, second *lane) {
	switch {
	case a.link.out.Ready():
		return nil, nil
	case a.lane.loaded():
		first = a.lane
	case a.back.loaded():
		first = a.back
	case a.link.waiting > 0:
		first = a.link.oldestLane()
	case a.back != nil && a.back.link.waiting > 0:
		first = a.back.link.oldestLane()
	default:
		return nil, nil
	}
	// A scheduler has cleared a second receiver only for a broadcast link (section VII-E).
	back := first.opposite()
	if back.loaded() && (!n.scheduled || first == a.lane && back == a.back) &&
		back.link.out.Open() && !back.link.out.Ready() && n.remembered(first.packets.First()) && n.remembered(back.packets.First()) {
		return first, back
	}
	return first, nil
}

func (l *lane) loaded() bool { return l != nil && l.packets.Len() > 0 }

func (l *lane) depart() departure {
	if l == nil {
		return departure{}
	}
	l.link.waiting--
	return departure{l.packets.Pop(), l.link}
}

func (l *neighbour) oldestLane() (oldest *lane) {
	for _, lane := range l.lanes {
		if lane.loaded() && (oldest == nil || lane.packets.First().Arrival < oldest.packets.First().Arrival) {
			oldest = lane
		}
	}
	return oldest
}

// remembered reports whether the neighbour that sent a packet should still have
// it. The margin is for what the neighbour has sent unheard.
func (n *node) remembered(p *packet) bool {
	return p.State.queue.previousHop.from.newestSerial-p.State.serial < uint32(n.History-n.History/8)
}

// moveShadows serves the shadow queues of an activation whose frame, if it has one,
// carries packets from the given lanes. A shadow packet never gets ahead of the
// link's real service: beside a real packet it moves once however many tries that
// takes, and alone it needs the same luck.
func (n *node) moveShadows(now protocol.Time, a activation, first, second *lane) {
	for _, l := range [2]*lane{a.lane, a.back} {
		if l == nil {
			continue
		}
		accompanied := first != nil && first.link == l.link || second != nil && second.link == l.link
		if accompanied || !l.loaded() && n.env.Rand.Float64() < l.link.quality {
			n.moveShadow(now, n.steepest(l), l.link)
		}
	}
}

func (n *node) moveShadow(now protocol.Time, q *queue, over *neighbour) {
	n.resize(q, -1)
	n.router.learn(now, q, over)
	if q.to.id == over.to {
		n.counts.absorbed++
		return
	}
	far := over.far[q.to.index]
	far.moved++
	over.unconfirmed++
	over.version++
	n.signals.transferred(far)
}

// dataFrame sends a packet, the XOR of two, or without a packet the link's next repair.
func (n *node) dataFrame(now protocol.Time, buf []byte, first, second departure) protocol.Tx {
	w := wire.Write(buf)
	if link.CanPiggyback(n.env) {
		n.writeSignals(now, &w, onData)
	}
	a, headers := n.handOver(now, first), n.inRadio[protocol.Data].Push()
	*headers = [2]sentHeader{{first.over, a.header.Tag()}}
	if second.packet == nil {
		writePacket(&w, &a, n.XOR)
		w.Bytes(a.Payload)
		return w.Data(len(a.Payload))
	}
	b := n.handOver(now, second)
	headers[1] = sentHeader{second.over, b.header.Tag()}
	a.mixedWith, b.mixedWith = second.State.serial, first.State.serial
	writeCoded(&w, &a, &b)
	headerBytes := w.Len()
	coding.XOR(w.Reserve(max(len(a.Payload), len(b.Payload)))[:0], a.Payload, b.Payload)
	n.env.Mixed()
	return protocol.Tx{Class: protocol.Data, Bytes: w.Len(), HeaderBytes: headerBytes}
}

// handOver gives a packet to its link, which keeps it until it is acknowledged.
func (n *node) handOver(now protocol.Time, d departure) part {
	if d.packet != nil {
		d.over.out.Push(d.Packet, uint16(d.Hops))
		n.pool.Release(d.packet)
	}
	d.over.out.Expect(n.hasMore(d.over))
	header, item := d.over.out.Take(now)
	p := part{to: d.over.to, header: header, Packet: item.Packet}
	p.Hops = int(item.Hops)
	if n.XOR {
		p.serial = n.history.Add(p.Payload)
	}
	return p
}

func (n *node) Sent(now protocol.Time, tx protocol.Tx) {
	frames := &n.inRadio[tx.Class]
	for _, header := range frames.At(0) {
		if header.over != nil {
			header.over.out.Sent(now, header.tag)
		}
	}
	frames.Pop()
}

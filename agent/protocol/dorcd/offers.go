package dorcd

import (
	"iter"
	"math/bits"
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/mesh"
)

// offer is one packet's handshake, as its sender sees it. It gets a forwarder at most once.
type offer struct {
	state      offerState
	ticket     ticket
	packet     *packet
	candidates []mesh.NodeID
	// best is the rank of the best candidate that has the packet, or len(candidates).
	best int
	// fos counts the FOs that have named the forwarder.
	fos int
}

type offerState uint8

const (
	waiting offerState = iota // for ACKs
	lapsed                    // none came, and the packet is back in its queue; a late one still counts
	decided                   // the forwarder has yet to confirm
)

func (o *offer) acknowledged() bool     { return o.best < len(o.candidates) }
func (o *offer) forwarder() mesh.NodeID { return o.candidates[o.best] }

// offers is a sender's table of open handshakes.
type offers struct {
	*node
	table [slots]offer
	open  uint64
	// in holds the open slots by state.
	in [decided + 1]uint64
}

func (t *offers) init(n *node) {
	t.node = n
	each := min(n.params.Diversity, defaults.Diversity)
	lists := make([]mesh.NodeID, slots*each)
	for i := range t.table {
		t.table[i] = offer{ticket: ticket(i), candidates: lists[i*each : i*each : (i+1)*each]}
	}
}

// each yields the offers that are in a state when it is called.
func (t *offers) each(state offerState) iter.Seq[*offer] {
	return func(yield func(*offer) bool) {
		for set := t.in[state]; set != 0; set &= set - 1 {
			if !yield(&t.table[bits.TrailingZeros64(set)]) {
				return
			}
		}
	}
}

func (t *offers) find(wanted ticket) *offer {
	if o := &t.table[wanted.slot()]; t.open&(1<<wanted.slot()) != 0 && o.ticket == wanted {
		return o
	}
	return nil
}

func (t *offers) hasSlot() bool { return t.in[waiting]|t.in[decided] != 1<<slots-1 }

func (t *offers) enter(o *offer, state offerState) {
	o.state = state
	t.in[state] |= 1 << o.ticket.slot()
	t.open |= 1 << o.ticket.slot()
	switch state {
	case waiting:
		t.ofFlow[o.packet.Flow].offered++
	case lapsed:
		t.toQueue(o.packet)
	}
}

func (t *offers) leave(o *offer) {
	t.in[o.state] &^= 1 << o.ticket.slot()
	t.open &^= 1 << o.ticket.slot()
	switch o.state {
	case waiting:
		t.ofFlow[o.packet.Flow].offered--
		t.queueChanged(t.ofFlow[o.packet.Flow])
	case lapsed:
		t.fromQueue(o.packet)
	}
}

func (t *offers) move(o *offer, to offerState) {
	t.leave(o)
	t.enter(o, to)
}

// finish ends the sender's part in a packet.
func (t *offers) finish(o *offer) {
	t.leave(o)
	t.release(o.packet)
}

// begin offers a destination's first packet. A retry keeps its ticket, so a
// candidate that heard an earlier try still counts.
func (t *offers) begin(d *destination) *offer {
	p := d.queue.First()
	if p.State.offer != nil {
		t.leave(p.State.offer)
	} else {
		p.State.offer = t.freeSlot()
		p.State.offer.ticket, p.State.offer.packet, p.State.offer.fos = p.State.offer.ticket+slots, p, 0
		t.fromQueue(p)
	}
	o := p.State.offer
	o.candidates, o.best = append(o.candidates[:0], d.candidates...), len(d.candidates)
	p.State.tries++
	t.enter(o, waiting)
	return o
}

func (t *offers) freeSlot() *offer {
	if t.open == 1<<slots-1 {
		t.forget(&t.table[bits.TrailingZeros64(t.in[lapsed])])
	}
	return &t.table[bits.TrailingZeros64(^t.open)]
}

// forget closes a lapsed offer, and leaves its packet in the queue.
func (t *offers) forget(o *offer) {
	t.in[lapsed] &^= 1 << o.ticket.slot()
	t.open &^= 1 << o.ticket.slot()
	o.packet.State.offer = nil
}

func (t *offers) acknowledge(from mesh.NodeID, m *message) {
	for _, has := range m.has {
		o := t.find(has)
		if o == nil || o.state == decided {
			continue
		}
		if rank := slices.Index(o.candidates, from); rank >= 0 && rank < o.best {
			if o.best = rank; o.state == lapsed {
				t.move(o, waiting)
			}
		}
	}
	for _, taken := range m.taken {
		if o := t.find(taken); o != nil && o.state == decided && o.forwarder() == from {
			t.finish(o)
		}
	}
}

// overheard takes a forwarder's own DATA as its confirmation.
func (t *offers) overheard(from mesh.NodeID, p *protocol.Packet) {
	for o := range t.each(decided) {
		if o.packet.PacketID == p.PacketID && o.packet.Hops+1 == p.Hops && o.forwarder() == from {
			t.finish(o)
		}
	}
}

// settle gives each waiting packet to the best candidate that has it, or keeps it.
func (t *offers) settle() {
	for o := range t.each(waiting) {
		switch {
		case o.acknowledged() && o.forwarder() == t.ofFlow[o.packet.Flow].sink:
			t.finish(o)
		case o.acknowledged():
			t.move(o, decided)
		case o.packet.State.tries > t.params.Retries:
			t.env.Drop(o.packet.PacketID, retryLimit)
			t.finish(o)
		default:
			t.move(o, lapsed)
		}
	}
}

func (t *offers) held(visit func(protocol.PacketID)) {
	for _, state := range []offerState{waiting, decided} {
		for o := range t.each(state) {
			visit(o.packet.PacketID)
		}
	}
}

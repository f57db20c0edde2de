package handoff

import (
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
	"github.com/overhear-testbed/overhear/agent/protocol/wire"
)

// outranks puts light flows first, as they need little.
func (o *offer) outranks(other *offer) bool {
	if o.light != other.light {
		return o.light
	}
	return o.weight > other.weight
}

// choose returns the best frame that a grant allows.
func (n *node) choose(g protocol.Grant) (chosen *flow, best *offer) {
	if !g.Allows(protocol.Data) {
		return nil, nil
	}
	for _, f := range n.flows.Active {
		for i := range f.offers {
			if o := &f.offers[i]; (best == nil || o.outranks(best)) && (g.Chosen == nil || g.Chosen.Tag == f.Tag(o.asked)) {
				chosen, best = f, o
			}
		}
	}
	return chosen, best
}

func (n *node) due(now protocol.Time) *flow {
	for _, f := range n.flows.Active {
		if f.statusDueAt() <= now {
			return f
		}
	}
	return nil
}

func (n *node) Intents(now protocol.Time, dst []protocol.Intent) []protocol.Intent {
	before := len(dst)
	for _, f := range n.flows.Active {
		for i := range f.offers {
			dst = append(dst, f.Intent(f.offers[i].asked, f.offers[i].weight))
		}
	}
	if (len(dst) == before || !n.Piggybacks()) && n.due(now) != nil {
		dst = append(dst, protocol.Intent{Class: protocol.Control})
	}
	return dst
}

func (n *node) Next(now protocol.Time, g protocol.Grant, buf []byte) (protocol.Tx, bool) {
	f, o := n.choose(g)
	if g.Allows(protocol.Control) {
		if due := n.due(now); due != nil && (f == nil || !n.Piggybacks() || o.rate > due.StatusRate(now)) {
			return n.sendStatuses(now, due, buf), true
		}
	}
	if f == nil {
		return protocol.Tx{}, false
	}
	return n.sendData(now, f, *o, buf), true
}

func (n *node) sendStatuses(now protocol.Time, first *flow, buf []byte) protocol.Tx {
	w, rate := wire.Write(buf), first.StatusRate(now)
	head := w.Reserve(1)
	first.writeLoneStatus(now, &w)
	head[0] = 1 + n.addStatuses(now, &w, first, rate, len(buf))
	tx := w.Control()
	tx.RateMbps = n.Rates[rate].Mbps
	return tx
}

// addStatuses piggybacks the pending feedback of other flows, as far as there is room.
func (n *node) addStatuses(now protocol.Time, w *wire.Writer, first *flow, rate, room int) (added uint8) {
	for _, f := range n.flows.Active {
		if f != first && f.WantsPiggyback(now, rate) && added < mostStatuses-1 && w.Len()+mostStatusBytes <= room {
			f.writeLoneStatus(now, w)
			added++
		}
	}
	return added
}

// writeLoneStatus writes a status that has no data of its own flow behind it.
func (f *flow) writeLoneStatus(now protocol.Time, w *wire.Writer) {
	frames, polled := f.built, f.Polled(now)
	// A free frame overtakes those in the radio, which must not be reported missed.
	if f.env.Radio.Ideal {
		frames -= f.inRadio
	}
	f.writeStatus(w, frames, &offer{}, polled)
	f.statusSent(now, polled)
}

func (n *node) sendData(now protocol.Time, f *flow, o offer, buf []byte) protocol.Tx {
	s, number := f.record(o)
	f.changed, f.Polls, f.offers = true, 0, f.offers[:0]

	w := wire.Write(buf)
	head := w.Reserve(1)
	if head[0] = withData | 1; o.light {
		head[0] |= lightBit
	}
	f.writeStatus(&w, f.built, &o, f.lagging(now, o.light))
	if link.CanPiggyback(n.env) {
		if o.rate <= f.StatusRate(now) {
			f.statusSent(now, 0)
		}
		head[0] += n.addStatuses(now, &w, f, o.rate, len(buf)-dataHeaderBytes-len(s.packet.Payload))
	}
	writePacket(&w, f.built-1-number, s.packet.Packet)
	tx := w.Data(len(s.packet.Payload))
	tx.RateMbps, tx.Tag = n.Rates[o.rate].Mbps, uint64(f.ID)<<16|uint64(number)
	return tx
}

func (n *node) Sent(now protocol.Time, tx protocol.Tx) {
	if n.noteFrame(now, tx.Bytes, tx.Class == protocol.Data); tx.Class == protocol.Data {
		n.flows.Use(protocol.FlowID(tx.Tag>>16)).frameLeft(now, uint16(tx.Tag))
	}
}

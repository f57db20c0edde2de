package credit

import (
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/internal/anypath"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
	"github.com/overhear-testbed/overhear/agent/protocol/wire"
	"github.com/overhear-testbed/overhear/coding"
)

// offer is a data frame that a flow could send.
type offer struct {
	weight     float64
	generation uint32
	// rate is an index into the planner's rates.
	rate  int
	asked anypath.Set
	// ranking is empty if the credits already name their generation. Its first takers may get the frame's credit.
	ranking anypath.Ranking
	takers  int
}

// choose is flow choice, equations (16) and (36): the heaviest frame that a grant allows.
func (n *node) choose(g protocol.Grant) (chosen *flow, best *offer) {
	if !g.Allows(protocol.Data) {
		return nil, nil
	}
	for _, f := range n.flows.All {
		if len(f.offers) == 0 || f.backingOff {
			continue
		}
		for i := range f.offers {
			if o := &f.offers[i]; (best == nil || o.weight > best.weight) && (g.Chosen == nil || g.Chosen.Tag == f.Tag(o.asked)) {
				chosen, best = f, o
			}
		}
	}
	return chosen, best
}

func (n *node) due(now protocol.Time) *flow {
	for _, f := range n.flows.All {
		if f.StatusDueAt() <= now {
			return f
		}
	}
	return nil
}

func (n *node) Intents(now protocol.Time, dst []protocol.Intent) []protocol.Intent {
	before := len(dst)
	for _, f := range n.flows.All {
		for i := 0; i < len(f.offers) && !f.backingOff; i++ {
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
	for _, f := range n.flows.All {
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
		frames = f.left
	}
	f.writeStatus(w, frames, 0, polled)
	f.statusSent(now, polled)
}

func (n *node) sendData(now protocol.Time, f *flow, o offer, buf []byte) protocol.Tx {
	b := f.find(o.generation)
	f.record(o)
	f.changed, f.Polls, f.offers = true, 0, f.offers[:0]

	w := wire.Write(buf)
	head := w.Reserve(1)
	f.writeStatus(&w, f.built, o.asked, f.lagging(now))
	if head[0] = withData | 1; link.CanPiggyback(n.env) {
		if o.rate <= f.StatusRate(now) {
			f.statusSent(now, 0)
		}
		const mostDataBytes = 16 + coding.MaxSymbols + protocol.MaxPacketBytes
		head[0] += n.addStatuses(now, &w, f, o.rate, len(buf)-mostDataBytes)
	}
	w.Uint8(uint8(b.number - f.done.Oldest))
	w.Uint8(f.takerPlace(o))
	var packetBytes int
	if b.origin.made {
		packetBytes = b.origin.PacketBytes
		b.origin.WriteCoded(&w, n.env.Rand)
	} else {
		packetBytes = b.buffer.PacketBytes
		b.buffer.WriteNewest(&w, n.env.Rand)
	}
	tx := w.Data(packetBytes)
	tx.RateMbps, tx.Tag = n.Rates[o.rate].Mbps, uint64(f.ID)
	return tx
}

func (f *flow) takerPlace(o offer) uint8 {
	if o.takers == 0 {
		return noTaker
	}
	return uint8(slices.Index(f.ByDistance, int(o.ranking.Slots()[0])))
}

func (n *node) Sent(now protocol.Time, tx protocol.Tx) {
	if tx.Class == protocol.Data {
		n.DataAt = now
		n.flows.Use(protocol.FlowID(tx.Tag)).frameLeft(now)
	}
}

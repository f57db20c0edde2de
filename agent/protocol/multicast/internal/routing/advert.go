package routing

import (
	"math"

	"github.com/overhear-testbed/overhear/agent/protocol/wire"
	"github.com/overhear-testbed/overhear/mesh"
)

const (
	// An advert names at most so many next hops for one receiver. More never carry much.
	mostWays = 32
	// mostEntryBytes is the longest that one receiver's entry can be.
	mostEntryBytes = 2 + 3*8 + 4 + 4 + 1 + 1 + mostWays*6 + mostPiggybackBytes
	// mostPiggybackBytes is what a [Piggyback] may add to an entry.
	mostPiggybackBytes = 48
)

// Piggyback is feedback that travels with adverts. Receivers are numbered through all sessions.
type Piggyback interface {
	WriteFeedback(receiver int, w *wire.Writer)
	ReadFeedback(receiver int, r *wire.Reader)
}

// Write appends the one advert that serves all neighbours and all sessions. If they
// do not fit in so many bytes it reports false, and the next call goes on from there.
func (r *Router) Write(w *wire.Writer, room int) (whole bool) {
	end := w.Len() + room
	if r.Batteries != nil {
		writeShort(w, r.own.drain)
		writeShort(w, r.own.fastest)
		writeShort(w, r.own.framesPerSecond)
	}
	count := w.Reserve(1)
	for ; r.unsent < len(r.targets); r.unsent++ {
		if w.Len()+mostEntryBytes > end || count[0] == math.MaxUint8 {
			return false
		}
		count[0]++
		w.Uint16(uint16(r.unsent))
		r.writeEntry(w, r.targets[r.unsent])
		if r.Piggyback != nil {
			r.Piggyback.WriteFeedback(r.unsent, w)
		}
	}
	r.unsent = 0
	return true
}

func (r *Router) writeEntry(w *wire.Writer, t *target) {
	writeLong(w, t.marginal.first)
	writeLong(w, t.marginal.second)
	writeLong(w, t.label)
	writeShort(w, t.session.demand)
	w.Uint32(t.epoch)
	w.Bool(t.tagged)
	count := w.Reserve(1)
	for place := range t.ways {
		if flow := t.traffic * t.ways[place].phi; flow > 0 && count[0] < mostWays {
			count[0]++
			w.Node(r.neighbours[place].To)
			writeShort(w, flow)
		}
	}
}

// Hear takes a neighbour's advert, as far as it can be read.
func (r *Router) Hear(from mesh.NodeID, rd *wire.Reader) {
	var state nodeState
	if r.Batteries != nil {
		state = nodeState{readShort(rd), readShort(rd), readShort(rd)}
	}
	count := rd.Uint8()
	if !rd.OK() {
		return
	}
	place := r.place(from)
	r.neighbours[place].state, r.neighbours[place].missedAdverts = state, 0
	for range count {
		index := int(rd.Uint16())
		heard := r.readEntry(rd)
		if rd.Require(index < len(r.targets)); !rd.OK() {
			return
		}
		if r.Piggyback != nil {
			r.Piggyback.ReadFeedback(index, rd)
		}
		w := &r.targets[index].ways[place]
		// An advert that a newer one has overtaken must not take an epoch back.
		if heard.offer.epoch >= w.offer.epoch {
			w.offer, w.inflow, w.demand = heard.offer, heard.inflow, heard.demand
		}
	}
}

func (r *Router) readEntry(rd *wire.Reader) (w way) {
	w.offer.marginal = slope{readLong(rd), readLong(rd)}
	w.offer.label, w.demand = readLong(rd), readShort(rd)
	w.offer.epoch, w.offer.tagged = rd.Uint32(), rd.Bool()
	rd.Require(!math.IsInf(w.offer.marginal.second, 1))
	for range rd.Uint8() {
		if to, flow := rd.Node(r.Nodes), readShort(rd); to == r.Self {
			w.inflow = min(flow, 1)
		}
	}
	return w
}

// Under the lifetime objective, marginals span hundreds of powers of ten.
func writeLong(w *wire.Writer, x float64) {
	w.Uint64(math.Float64bits(x))
}

func readLong(r *wire.Reader) float64 {
	x := math.Float64frombits(r.Uint64())
	r.Require(x >= 0 && (x < 1e200 || math.IsInf(x, 1)))
	return x
}

func writeShort(w *wire.Writer, x float64) { w.Uint32(math.Float32bits(float32(min(x, 1e12)))) }

func readShort(r *wire.Reader) float64 {
	x := float64(math.Float32frombits(r.Uint32()))
	r.Require(x >= 0 && x < 1e13)
	return x
}

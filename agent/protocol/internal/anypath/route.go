package anypath

import (
	"math/bits"
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
	"github.com/overhear-testbed/overhear/mesh"
)

// MostHops bounds a node's next hops for a flow, since credit keeps a count for each subset of them.
const MostHops = 6

// Set is a set of next hops, with one bit for each slot.
type Set uint8

// Only returns the set of one slot.
func Only(slot int) Set { return 1 << slot }

// Has reports whether a slot is a member.
func (s Set) Has(slot int) bool { return s&Only(slot) != 0 }

// All yields the members.
func (s Set) All(yield func(slot int) bool) {
	for s != 0 && yield(bits.TrailingZeros8(uint8(s))) {
		s &= s - 1
	}
}

// Subsets yields those that are not empty.
func (s Set) Subsets(yield func(Set) bool) {
	for subset := s; subset != 0 && yield(subset); {
		subset = (subset - 1) & s
	}
}

// Ranking lists slots, best first.
type Ranking struct {
	slots [MostHops]uint8
	count uint8
}

// Slots returns the list.
func (r *Ranking) Slots() []uint8 { return r.slots[:r.count] }

// Insert puts a slot behind all those whose score is at least its own.
func (r *Ranking) Insert(slot int, scores *[MostHops]float64) {
	place := r.count
	for ; place > 0 && scores[r.slots[place-1]] < scores[slot]; place-- {
		r.slots[place] = r.slots[place-1]
	}
	r.slots[place], r.count = uint8(slot), r.count+1
}

// Hop is a neighbour that is, or once was, a next hop, with the state S that an algorithm keeps beside it.
type Hop[S any] struct {
	ID mesh.NodeID
	// Distance is its expected frame times to the sink.
	Distance float64
	// P is the link's, at each of the planner's rates.
	P [MostRates]float64
	// RoundTrip is the chance that it hears a poll and is heard in turn.
	RoundTrip float64
	// Queue is the one that it last told of.
	Queue float64
	Retry link.Retry
	State S
}

// Route is a node's next hops for a flow. A next hop keeps its slot for as long as it is one.
type Route[S any] struct {
	Slots Set
	Hops  [MostHops]*Hop[S]
	// ByDistance lists the slots, closest to the sink first, and Receivers their nodes.
	ByDistance []int
	Receivers  []mesh.NodeID
	// Best is the slot of the best path's next hop.
	Best int
	// Distance is the node's own, and Fastest the most packets that could leave in a frame time.
	Distance, Fastest float64

	known []*Hop[S]
}

// SlotOf returns a node's slot, or −1.
func (r *Route[S]) SlotOf(id mesh.NodeID) int {
	if place := slices.Index(r.Receivers, id); place >= 0 {
		return r.ByDistance[place]
	}
	return -1
}

// Replan follows the planner's view, and first lets the algorithm retire each next hop
// that is dropped. With no path left, the last next hops are still the best guess.
func (r *Route[S]) Replan(p *Planner, flow *protocol.Flow, retire func(slot int)) {
	var room [MostHops]candidate
	chosen, distance := p.plan(flow, room[:0])
	if len(chosen) == 0 {
		return
	}
	best := chosen[0].id
	p.env.NextHop(flow.Sink(), best)
	for slot := range r.Slots.All {
		if !slices.ContainsFunc(chosen, func(c candidate) bool { return c.id == r.Hops[slot].ID }) {
			retire(slot)
			r.Slots &^= Only(slot)
		}
	}
	slices.SortFunc(chosen, closerFirst)
	r.Distance, r.Fastest, r.ByDistance, r.Receivers = distance, p.fastest(), r.ByDistance[:0], r.Receivers[:0]
	for _, c := range chosen {
		slot := r.enter(p.env, c.id)
		h := r.Hops[slot]
		h.Distance = c.distance
		h.Retry.Aim(c.id)
		for i, rate := range p.Rates {
			h.P[i] = rate.Links.P(p.env.Self, c.id)
		}
		h.RoundTrip = slices.Max(h.P[:len(p.Rates)]) * p.back(p.env.Self, c.id)
		r.ByDistance, r.Receivers = append(r.ByDistance, slot), append(r.Receivers, c.id)
	}
	r.Best = r.SlotOf(best)
}

// enter returns a next hop's slot. A new one gets its old state back if it was a next hop before.
func (r *Route[S]) enter(env *protocol.Env, id mesh.NodeID) int {
	for slot := range r.Slots.All {
		if r.Hops[slot].ID == id {
			return slot
		}
	}
	i := slices.IndexFunc(r.known, func(h *Hop[S]) bool { return h.ID == id })
	if i < 0 {
		i, r.known = len(r.known), append(r.known, &Hop[S]{ID: id, Retry: link.NewRetry(env)})
	}
	slot := bits.TrailingZeros8(^uint8(r.Slots))
	r.Hops[slot], r.Slots, r.known[i].Queue = r.known[i], r.Slots|Only(slot), 0
	return slot
}

// Tried notes that some next hops owe an answer. Link state hears of one that stays silent.
func (r *Route[S]) Tried(now protocol.Time, hops Set) {
	for slot := range (hops & r.Slots).All {
		r.Hops[slot].Retry.Tried(now)
	}
}

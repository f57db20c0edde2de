package credit

import (
	"math/bits"
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol/link"
	"github.com/overhear-testbed/overhear/mesh"
)

// mostHops bounds a node's next hops for a flow, since each subset of them has transport credits.
const mostHops = 6

// hopSet is a set of next hops, with one bit for each slot: the paper's J.
type hopSet uint8

func only(slot int) hopSet { return 1 << slot }

func (s hopSet) has(slot int) bool { return s&only(slot) != 0 }

func (s hopSet) all(yield func(slot int) bool) {
	for s != 0 && yield(bits.TrailingZeros8(uint8(s))) {
		s &= s - 1
	}
}

// subsets yields those that are not empty.
func (s hopSet) subsets(yield func(hopSet) bool) {
	for subset := s; subset != 0 && yield(subset); {
		subset = (subset - 1) & s
	}
}

// hop is a neighbour that is, or once was, a next hop.
type hop struct {
	candidate
	// p is the link's, at each of the planner's rates.
	p [mostRates]float64
	// roundTrip is the chance that it hears a poll and is heard in turn.
	roundTrip float64
	// queue is the q that it last told of, and queueOf the same by generation modulo span.
	queue   float64
	queueOf [span]uint8
	// handed counts the credits handed to it, and confirmed those that it has acknowledged.
	handed, confirmed uint16
	retry             link.Retry
}

// backlog is the best guess at its q now.
func (h *hop) backlog() float64 { return h.queue + float64(h.handed-h.confirmed) }

// route is a node's next hops for a flow. A next hop keeps its slot for as long as it is one.
type route struct {
	planned bool
	slots   hopSet
	hops    [mostHops]*hop
	// byDistance lists the slots, closest to the sink first.
	byDistance []int
	receivers  []mesh.NodeID
	known      []*hop
	// distance is V, and fastest the most packets that could leave in a frame time.
	distance, fastest float64
}

func (r *route) slotOf(id mesh.NodeID) int {
	for slot := range r.slots.all {
		if r.hops[slot].id == id {
			return slot
		}
	}
	return -1
}

// replan follows the view. With no path left, the last next hops are still the best guess.
func (f *flow) replan() {
	f.planned = true
	planner := &f.node.planner
	var room [mostHops]candidate
	chosen, distance := planner.plan(f.ends, room[:0])
	if len(chosen) == 0 {
		return
	}
	f.demand.NextHop = chosen[0].id // that of the best path
	f.env.NextHop(f.ends.Sink(), chosen[0].id)
	for slot := range f.slots.all {
		if !slices.ContainsFunc(chosen, func(c candidate) bool { return c.id == f.hops[slot].id }) {
			f.retire(slot)
		}
	}
	slices.SortFunc(chosen, closerFirst)
	f.distance, f.fastest = distance, planner.topSpeed()
	f.byDistance, f.receivers = f.byDistance[:0], f.receivers[:0]
	for _, c := range chosen {
		slot := f.slotOf(c.id)
		if slot < 0 {
			slot = bits.TrailingZeros8(^uint8(f.slots))
			f.hops[slot], f.slots = f.recall(c.id), f.slots|only(slot)
		}
		h := f.hops[slot]
		h.candidate = c
		h.retry.Aim(c.id)
		for i, rate := range planner.rates {
			h.p[i] = rate.links.P(f.env.Self, c.id)
		}
		h.roundTrip = slices.Max(h.p[:len(planner.rates)]) * planner.back(f.env.Self, c.id)
		f.byDistance, f.receivers = append(f.byDistance, slot), append(f.receivers, c.id)
	}
	if f.env.Radio.Wired {
		f.fastest = f.wireSpeed()
	}
}

// recall keeps a neighbour's counters running if it was a next hop before.
func (f *flow) recall(id mesh.NodeID) *hop {
	if i := slices.IndexFunc(f.known, func(h *hop) bool { return h.id == id }); i >= 0 {
		f.known[i].queue = 0
		return f.known[i]
	}
	h := &hop{candidate: candidate{id: id}, retry: link.NewRetry(f.env)}
	f.known = append(f.known, h)
	return h
}

func (f *flow) wireSpeed() float64 {
	perSecond := 0.0
	for _, edge := range f.env.Links().Out(f.env.Self) {
		perSecond += edge.Capacity
	}
	return max(perSecond*f.env.FrameTime.Seconds(), 1)
}

// chances returns, for each set of the given next hops, the chance that some member hears a frame: p_iJ.
func (r *route) chances(among hopSet, rate int) (chance [1 << mostHops]float64) {
	for set := hopSet(1); set <= r.slots; set++ {
		slot, rest := bits.TrailingZeros8(uint8(set)), chance[set&(set-1)]
		if chance[set] = rest; among.has(slot) {
			chance[set] += (1 - rest) * r.hops[slot].p[rate]
		}
	}
	return chance
}

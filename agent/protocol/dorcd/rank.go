package dorcd

import (
	"math/bits"

	"github.com/overhear-testbed/overhear/mesh"
)

// plan is the destination whose first packet goes next, or nil.
type plan struct {
	destination *destination
	stale       bool
}

func (n *node) replan() {
	n.plan = plan{}
	for word, set := range n.queued {
		for ; set != 0; set &= set - 1 {
			bit := bits.TrailingZeros64(set)
			d := n.destinations[64*word+bit]
			if d.queue.Len() == 0 {
				n.queued[word] &^= 1 << bit
				continue
			}
			if d.stale {
				n.rank(d)
			}
			if len(d.candidates) > 0 && (n.plan.destination == nil || n.precedes(d, n.plan.destination)) {
				n.plan.destination = d
			}
		}
	}
}

// precedes is the choice of queue: (10) under back-pressure, and otherwise first come, first served.
func (n *node) precedes(a, b *destination) bool {
	if a.pressure != b.pressure {
		return a.pressure > b.pressure
	}
	return a.queue.First().Arrival < b.queue.First().Arrival
}

// rank finds a destination's candidates. All of them rank above this node, which
// keeps the packet if none hears it.
func (n *node) rank(d *destination) {
	switch n.rule {
	case byCongestion: // (1), (8)
		n.solve(d, true)
	case byETX:
		n.rankByETX(d)
	default:
		n.rankByBacklog(d)
	}
	d.candidates, d.stale = n.chooser.appendChosen(d.candidates[:0]), false
	if len(d.candidates) > 0 {
		n.env.NextHop(d.sink, d.candidates[0])
	} else {
		n.env.NextHop(d.sink, mesh.NoNode)
	}
}

// rankByETX is (11). Link state gives the ETX of (12).
func (n *node) rankByETX(d *destination) {
	n.survey(d)
	n.chooser.reset()
	for _, k := range n.neighbours {
		n.chooser.add(option{k.id, k.chance, k.entries[d.index].etx})
	}
	n.chooser.sort()
	if d.etx < infinity {
		n.chooser.mostProgress(d.etx, n.params.Diversity)
	}
}

// rankByBacklog is (9), or with ETX added (13).
func (n *node) rankByBacklog(d *destination) {
	n.survey(d)
	withETX := n.rule == byBacklogAndETX
	// With nothing queued, (9) is a random walk, which outlasts the TTL in all but the smallest networks.
	homing := !withETX && d.queue.First().Hops >= n.params.Wander
	own := float64(d.queue.Len())
	d.pressure = -infinity
	n.chooser.reset()
	for _, k := range n.neighbours {
		e := &k.entries[d.index]
		if k.chance == 0 || homing && e.etx >= d.etx {
			continue
		}
		// Packets in an open handshake will join some neighbour's queue. Without
		// them, a window could swap two queues instead of levelling them.
		value := float64(e.backlog + d.offered)
		if k.id == d.sink {
			value = 0
		}
		d.pressure = max(d.pressure, own-value)
		switch {
		case withETX:
			value += e.etx
		case k.id == d.sink:
			value = -1 // it wins every tie, as in section V
		default:
			value += n.env.Rand.Float64() / 2 // other ties are broken at random
		}
		n.chooser.add(option{k.id, k.chance, value})
	}
	if withETX {
		own += d.etx
	}
	if n.chooser.sort(); own < infinity {
		d.gain = n.chooser.mostProgress(own, n.params.Diversity)
	}
}

package dorcd

import (
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol"
)

// unheard is a neighbour's measure until its first advert, and stands for its ETX. From
// infinity, the first route could be a faint link, and lose a cycle's packets to the retry limit.
const unheard = -1

// A measure is stale once so many adverts in a row were missed.
const staleAdverts = 4

// congestion is D-ORCD's state for one destination.
type congestion struct {
	// sampled sums this cycle's samples of the queue. virtualQueue is the mean of the
	// last cycle's, Q̄, and actualQueue the Q̄ that the actual table was computed with.
	sampled                   int
	virtualQueue, actualQueue float64
	// heard is P, the chance that some candidate hears, in the virtual table.
	heard      float64
	advertised float64
}

// solve finds the best candidates in one of the two tables, and returns the draining
// time without the queues of other destinations, and P.
func (n *node) solve(d *destination, actual bool) (time, heard float64) {
	queue, reached := d.virtualQueue, n.surelyReaches(d)
	if actual {
		queue = d.actualQueue
	}
	n.chooser.reset()
	for _, k := range n.neighbours {
		e := &k.entries[d.index]
		measure := e.virtual
		if actual {
			measure = e.actual
		}
		if k.chance > 0 && (measure == unheard || !reached) {
			// Link state knows of a partition long before the measure has counted to infinity.
			if n.survey(d); measure == unheard || e.etx == infinity {
				measure = e.etx
			}
		}
		n.chooser.add(option{k.id, k.chance, measure})
	}
	n.chooser.sort()
	return n.chooser.leastDrainingTime(1+queue, n.params.Diversity)
}

// otherQueues is the sum in (3), over all destinations but one.
func (n *node) otherQueues(except *destination) (time float64) {
	for _, d := range n.destinations {
		if d != except && d.heard > 0 {
			time += d.virtualQueue / d.heard
		}
	}
	return time
}

// measure returns V in the virtual table: (2), (3) and (7). The chooser is left with its candidates.
func (n *node) measure(d *destination) float64 {
	var time float64
	time, d.heard = n.solve(d, false)
	return time + n.otherQueues(d)
}

func (n *node) learnMeasure(now protocol.Time, d *destination, e *entry, r *report) {
	e.advertAt = now
	if e.virtual = r.measure; slices.Contains(r.poisoned, n.env.Self) {
		e.virtual = infinity // section III-D
		return
	}
	// A node that has no route does not wait for the end of the cycle to get one.
	if len(d.candidates) == 0 && e.virtual < infinity {
		n.commit(d)
	}
	if d.advertised == infinity && e.virtual < infinity {
		if time, _ := n.solve(d, false); time < infinity {
			n.adverts.trigger(now)
		}
	}
}

// commit copies the virtual routing table to the actual one.
func (n *node) commit(d *destination) {
	for _, k := range n.neighbours {
		k.entries[d.index].actual = k.entries[d.index].virtual
	}
	d.actualQueue = d.virtualQueue
	n.rank(d)
	n.plan.stale = true
}

// sampleQueues runs every T_s, and ends a cycle every T_c.
func (n *node) sampleQueues(endOfCycle bool) {
	for _, d := range n.destinations {
		if d.sink == n.env.Self {
			continue
		}
		// Pipelining moves packets a window at a time, which is no sign of congestion.
		if d.sampled += max(d.queue.Len()-(n.params.Window-1), 0); endOfCycle {
			n.commit(d)
			d.virtualQueue, d.sampled = float64(d.sampled)/float64(n.params.Cycle), 0
			if d.virtualQueue > 0 {
				_, d.heard = n.solve(d, false) // the other destinations' measures need it
			}
		}
	}
}

// watchForLoop forgets stale measures when a packet comes back to this node. A high one can
// hide the only way out of a loop, whose frames then drown the adverts that would lower it.
func (n *node) watchForLoop(now protocol.Time, p *packet) {
	last := &n.recent[uint8(p.Seq)]
	if *last != p.PacketID {
		*last = p.PacketID
		return
	}
	d := n.ofFlow[p.Flow]
	for _, k := range n.neighbours {
		if e := &k.entries[d.index]; k.id != d.sink && now-e.advertAt > staleAdverts*n.params.Advert {
			e.virtual = unheard
		}
	}
}

package dorcd

import (
	"math"
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
	"github.com/overhear-testbed/overhear/mesh"
)

var infinity = math.Inf(1)

// destination is a sink and this node's packets for it, whatever their flow.
type destination struct {
	// index is the same on every node, and names the sink in frames.
	index int
	sink  mesh.NodeID
	queue link.Queue[attempts]
	// offered counts the packets that have left the queue for a handshake that is still open.
	offered int

	// candidates are for the first packet in the queue, best first. If stale, they must be ranked again.
	candidates []mesh.NodeID
	stale      bool
	// pressure is the largest differential backlog, and gain the expected one.
	pressure, gain float64
	// etx is this node's own. It and the neighbours' are those of the present view if surveyed.
	etx      float64
	surveyed bool

	congestion
}

// neighbour is a node that this one has a link with, or has heard.
type neighbour struct {
	id mesh.NodeID
	// chance is how likely it is to hear a DATA and have its ACK heard.
	chance  float64
	retry   link.Retry
	entries []entry // by destination
	// owesAnswer says that it has yet to answer this node's latest request.
	owesAnswer bool
	inbox      inbox
}

// entry is what a neighbour last said about one destination.
type entry struct {
	backlog, ahead int
	heardAt        protocol.Time
	// Its congestion measure, in the virtual and the actual routing table, and when that was last heard.
	virtual, actual float64
	advertAt        protocol.Time
	// etx is link state's figure for it.
	etx float64
}

func (n *node) findDestinations() {
	bySink := map[mesh.NodeID]*destination{}
	for _, flow := range n.env.Flows {
		d := bySink[flow.Sink()]
		if d == nil {
			d = &destination{index: len(n.destinations), sink: flow.Sink(), congestion: congestion{advertised: infinity}}
			d.candidates = make([]mesh.NodeID, 0, min(n.params.Diversity, defaults.Diversity))
			bySink[d.sink], n.destinations = d, append(n.destinations, d)
		}
		n.ofFlow = append(n.ofFlow, d)
	}
	n.queued = make([]uint64, (len(n.destinations)+63)/64)
}

// byID returns nil for a node that is not yet a neighbour.
func (n *node) byID(id mesh.NodeID) *neighbour {
	if i := slices.Index(n.ids, id); i >= 0 {
		return n.neighbours[i]
	}
	return nil
}

func (n *node) neighbour(id mesh.NodeID) *neighbour {
	k := n.byID(id)
	if k == nil {
		k = &neighbour{id: id, retry: link.NewRetry(n.env), entries: make([]entry, len(n.destinations)), inbox: inbox{answerAt: protocol.Never}}
		for i, d := range n.destinations {
			if d.sink != id {
				k.entries[i] = entry{virtual: unheard, actual: unheard}
			}
		}
		n.ids, n.neighbours = append(n.ids, id), append(n.neighbours, k)
		n.measureLink(k)
	}
	return k
}

func (n *node) measureLink(k *neighbour) {
	k.chance = 1 / n.view.Links.LinkCost(n.env.Self, k.id, n.env.DataMetric())
	k.retry.Aim(k.id)
}

// followLinks takes up a new view of the network.
func (n *node) followLinks() {
	if !n.view.Update(n.env) {
		return
	}
	n.joined = nil
	for _, edge := range n.view.Links.Out(n.env.Self) {
		n.neighbour(edge.Node)
	}
	for _, k := range n.neighbours {
		n.measureLink(k)
	}
	for _, d := range n.destinations {
		d.surveyed = false
		n.outdate(d)
	}
}

// survey copies the few ETX figures that matter here, so that no node keeps routes of the whole network for every sink.
func (n *node) survey(d *destination) {
	if d.surveyed {
		return
	}
	routes := n.view.Links.RoutesTo(d.sink, n.env.DataMetric())
	d.etx, d.surveyed = routes.Cost(n.env.Self), true
	for _, k := range n.neighbours {
		k.entries[d.index].etx = routes.Cost(k.id)
	}
}

// surelyReaches reports, without a search for each sink, that all usable neighbours have a path to it.
// Two-way paths serve both directions, so all who reach the first sink reach each other.
func (n *node) surelyReaches(d *destination) bool {
	if n.env.DataMetric() != mesh.TwoWay {
		return false
	}
	if n.joined == nil {
		n.joined = n.view.Links.RoutesTo(n.destinations[0].sink, mesh.TwoWay)
	}
	return n.joined.Hops(n.env.Self) >= 0 && n.joined.Hops(d.sink) >= 0
}

// outdate has a destination's candidates ranked again before they are used.
func (n *node) outdate(d *destination) { d.stale, n.plan.stale = true, true }

func (n *node) learn(now protocol.Time, from *neighbour, r *report, advert bool) {
	d := n.destinations[r.destination]
	if d.sink == from.id || d.sink == n.env.Self {
		return
	}
	e := &from.entries[d.index]
	if n.rule.backPressure() && e.backlog != r.backlog {
		n.outdate(d)
	}
	e.backlog, e.ahead, e.heardAt = r.backlog, r.ahead, now
	if advert && n.rule == byCongestion {
		n.learnMeasure(now, d, e, r)
	}
}

// report says how this node stands with a destination. Every frame has one.
func (n *node) report(now protocol.Time, d *destination) report {
	// The queue ahead is passed on less one, so that a loop cannot keep it alive.
	return report{destination: d.index, backlog: d.queue.Len(), ahead: max(d.queue.Len(), n.backlogAhead(now, d)-1)}
}

package mac

import (
	"slices"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/mesh"
)

// wires is the state of a wireline network: a token bucket for each link.
type wires struct {
	buckets map[[2]mesh.NodeID]bucket
	// The grant being made, kept here so that it does not escape to the heap.
	granted drivers.Intent
	farEnd  [1]mesh.NodeID
}

type bucket struct {
	frames float64
	at     drivers.Time
}

// serveWires grants a node, for this slot, one signalling frame on all its links
// and on each link the data frames that its capacity allows.
func (s *slotted) serveWires(now drivers.Time, node mesh.NodeID) {
	graph := s.links.At(s.info.RateMbps)
	if i := slices.IndexFunc(s.intents, func(intent drivers.Intent) bool { return intent.Class != drivers.Data }); i >= 0 {
		s.signalOnWires(now, node, graph, s.intents[i])
	}
	links := graph.Out(node)
	if len(links) == 0 {
		return
	}
	// Links compete for the node's packets, so none may always come first.
	first := s.scheduler.rng.IntN(len(links))
	for i := range links {
		at := (first + i) % len(links)
		s.serveWire(now, node, links[at:at+1])
	}
}

func (s *slotted) signalOnWires(now drivers.Time, node mesh.NodeID, graph *mesh.Graph, intent drivers.Intent) {
	s.wires.granted = intent
	f := s.send(now, node, &s.wires.granted)
	if f == nil {
		return
	}
	f.hearers = s.links.Draw(now, f.from, f.tx.RateMbps, f.hearers)
	if intent.Class != drivers.Control {
		return
	}
	incoming := graph.In(node)
	for i, link := range incoming {
		if graph.P(node, link.Node) == 0 {
			f.hearers = s.links.DrawAmong(now, f.from, f.tx.RateMbps, incoming[i:i+1], f.hearers)
		}
	}
}

// serveWire takes its one link as a slice, the form in which losses are drawn.
func (s *slotted) serveWire(now drivers.Time, node mesh.NodeID, link []mesh.Edge) {
	perSlot := link[0].Capacity * SlotTime.Seconds()
	if perSlot == 0 {
		perSlot = 1
	}
	key := [2]mesh.NodeID{node, link[0].Node}
	b := s.wires.buckets[key]
	// One frame of slack keeps the fraction that a slot leaves over.
	b = bucket{min(b.frames+perSlot*float64((now-b.at)/SlotTime), perSlot+1), now}
	for b.frames >= 1 && s.chooseForWire(now, node, link[0].Node) {
		if f := s.send(now, node, &s.wires.granted); f != nil {
			f.hearers = s.links.DrawAmong(now, f.from, f.tx.RateMbps, link, f.hearers)
		}
		b.frames--
	}
	s.wires.buckets[key] = b
}

// chooseForWire sets the grant to the node's heaviest data intent for a far end.
func (s *slotted) chooseForWire(now drivers.Time, node, farEnd mesh.NodeID) bool {
	ties := 0
	intents := s.intentsOf(now, node)
	for i, intent := range intents {
		if intent.Class != drivers.Data || !(drivers.Grant{Chosen: &intents[i]}).Reaches(farEnd) {
			continue
		}
		switch lead := weightOf(intent) - weightOf(s.wires.granted); {
		case ties == 0 || lead > 0:
			s.wires.granted, ties = intent, 1
		case lead == 0:
			if ties++; s.scheduler.rng.IntN(ties) == 0 {
				s.wires.granted = intent
			}
		}
	}
	s.wires.farEnd[0] = farEnd
	s.wires.granted.Receivers = s.wires.farEnd[:]
	return ties > 0
}

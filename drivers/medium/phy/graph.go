package phy

import (
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/mesh"
)

// graph is the literature's protocol model. A node senses the senders that have a
// sensed link to it, and loses any frame that overlaps one of theirs. There is no capture.
type graph struct {
	links *Links
	nodes []graphNode
	collisions
	// These hold the results of Start and End.
	received, changed []mesh.NodeID
}

type graphNode struct {
	// sensing counts the transmissions that it senses now, its own included.
	sensing int
	// overlaps counts all that it ever sensed: a reception is clean if this has
	// not moved between the frame's start and its end.
	overlaps uint32

	// About its own frame on the air:
	sensedBy   []mesh.Edge
	receptions []reception
}

type reception struct {
	node     mesh.NodeID
	overlaps uint32
}

// NewGraph returns the graph model, with nothing on the air.
func NewGraph(links *Links) Model {
	return &graph{links: links, nodes: make([]graphNode, links.Table().Len()), collisions: newCollisions(links)}
}

func (*graph) Garbled(mesh.NodeID) (drivers.Time, bool) { return 0, false }

func (g *graph) Start(now drivers.Time, from mesh.NodeID, frame Frame) []mesh.NodeID {
	sender := &g.nodes[from]
	sender.receptions, g.collided[from] = sender.receptions[:0], g.collided[from][:0]
	g.received = g.links.Draw(now, from, frame.RateMbps, g.received[:0])
	for _, node := range g.received {
		if g.nodes[node].sensing == 0 {
			sender.receptions = append(sender.receptions, reception{node: node})
		} else {
			g.collide(from, node)
		}
	}

	g.changed, sender.sensedBy = g.changed[:0], g.links.Sensing().Out(from)
	g.occupy(from)
	for _, edge := range sender.sensedBy {
		g.occupy(edge.Node)
	}
	for i := range sender.receptions {
		sender.receptions[i].overlaps = g.nodes[sender.receptions[i].node].overlaps
	}
	return g.changed
}

func (g *graph) End(_ drivers.Time, from mesh.NodeID) (received, idle []mesh.NodeID) {
	sender := &g.nodes[from]
	g.received, g.changed = g.received[:0], g.changed[:0]
	for _, rx := range sender.receptions {
		if g.nodes[rx.node].overlaps == rx.overlaps {
			g.received = append(g.received, rx.node)
		} else {
			g.collide(from, rx.node)
		}
	}
	g.release(from)
	for _, edge := range sender.sensedBy {
		g.release(edge.Node)
	}
	return g.received, g.changed
}

func (g *graph) occupy(node mesh.NodeID) {
	n := &g.nodes[node]
	n.overlaps++
	if n.sensing++; n.sensing == 1 {
		g.changed = append(g.changed, node)
	}
}

func (g *graph) release(node mesh.NodeID) {
	if g.nodes[node].sensing--; g.nodes[node].sensing == 0 {
		g.changed = append(g.changed, node)
	}
}

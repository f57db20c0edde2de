package unicast

import (
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/etx"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
	"github.com/overhear-testbed/overhear/mesh"
)

// costs returns a graph of the node's present view, and the metric that ranks paths in it.
type costs func(*protocol.Env) (*mesh.Graph, mesh.Metric)

// routes is a node's forwarding table. An entry is brought up to date when it is used.
type routes struct {
	env   *protocol.Env
	costs costs

	view   link.View
	graph  *mesh.Graph
	metric mesh.Metric
	bySink map[mesh.NodeID]route
	// failing has the neighbours whose last frame was not acknowledged.
	failing map[mesh.NodeID]failures
}

type route struct {
	next mesh.NodeID
	// chosenIn is the graph that it was last checked against.
	chosenIn *mesh.Graph
}

type failures struct {
	since  protocol.Time
	frames int
}

// next returns the next hop towards a sink, or NoNode if there has never been
// one. With no route left it keeps the last, which may only have been drowned out.
func (r *routes) next(sink mesh.NodeID) mesh.NodeID {
	if r.view.Update(r.env) {
		r.graph, r.metric = r.costs(r.env)
	}
	entry, known := r.bySink[sink]
	if !known {
		entry.next = mesh.NoNode
	}
	if entry.chosenIn != r.graph {
		if next := etx.NextHop(r.graph, r.metric, r.env.Self, sink, entry.next, etx.SwitchGain); next != mesh.NoNode {
			entry.next = next
			r.env.NextHop(sink, next)
		}
		entry.chosenIn = r.graph
		r.bySink[sink] = entry
	}
	return entry.next
}

// noteOutcome tells link state of a neighbour that has stopped acknowledging.
func (r *routes) noteOutcome(now protocol.Time, neighbour mesh.NodeID, acked bool) {
	const patience, fewestFrames = time.Second, 3
	if acked {
		delete(r.failing, neighbour)
		return
	}
	f, known := r.failing[neighbour]
	if f.frames++; !known {
		f.since = now
	}
	if r.failing[neighbour] = f; f.frames >= fewestFrames && now-f.since >= patience {
		r.env.Unanswered(neighbour)
	}
}

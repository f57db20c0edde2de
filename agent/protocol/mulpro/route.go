package mulpro

import (
	"math"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
	"github.com/overhear-testbed/overhear/mesh"
)

// route is a node's place on the way to one sink.
type route struct {
	view link.View
	// distance is d of equation (8), at the precision that frames carry, so that
	// two nodes agree on which is closer.
	distance float32
	// next is the first hop of the best path, and nextP that link's p.
	next       mesh.NodeID
	nextP      float64
	downstream []neighbour
	// receivers repeats the downstream nodes in the form an intent takes.
	receivers []mesh.NodeID
}

// neighbour is a downstream node: Table 1 of the paper.
type neighbour struct {
	id mesh.NodeID
	p  float64
	// queue is the last that it told of, in this generation.
	queue int
}

func noRoute() route { return route{distance: float32(math.Inf(1)), next: mesh.NoNode} }

// follow keeps up with the view. With no path left, the last is still the best guess.
func (r *route) follow(env *protocol.Env, sink mesh.NodeID, singlePath bool) {
	if !r.view.Update(env) {
		return
	}
	links := r.view.Links
	routes := links.RoutesTo(sink, env.DataMetric())
	distance := float32(routes.Cost(env.Self))
	if math.IsInf(float64(distance), 1) {
		return
	}
	r.distance, r.next = distance, routes.Next(env.Self)
	r.nextP = links.P(env.Self, r.next)
	r.downstream, r.receivers = r.downstream[:0], r.receivers[:0]
	for _, j := range links.Neighbours(env.Self) {
		if p := links.P(env.Self, j); p > 0 && (j == r.next || !singlePath && float32(routes.Cost(j)) < distance) {
			r.downstream, r.receivers = append(r.downstream, neighbour{id: j, p: p}), append(r.receivers, j)
		}
	}
}

func (r *route) noteQueue(of mesh.NodeID, queue int) {
	for i := range r.downstream {
		if r.downstream[i].id == of {
			r.downstream[i].queue = queue
		}
	}
}

func (r *route) forgetQueues() {
	for i := range r.downstream {
		r.downstream[i].queue = 0
	}
}

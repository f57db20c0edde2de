// Package etx is the baseline: each packet follows the single path with the
// least expected transmission count (De Couto, Aguayo, Bicket and Morris, "A
// High-Throughput Path Metric for Multi-Hop Wireless Routing"). Package nexthop does
// the forwarding, so nothing overheard is used.
package etx

import (
	"math"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/link/nexthop"
	"github.com/overhear-testbed/overhear/agent/protocol/link/turns"
	"github.com/overhear-testbed/overhear/mesh"
)

type params struct {
	Window int     `param:"window" unit:"packets" min:"2" max:"128" tune:"4,128" help:"packets in flight on each hop, and queued at each relay, for each flow"`
	Buffer int     `param:"buffer" unit:"packets" min:"1" max:"65536" help:"queue at the source of a poisson or cbr flow"`
	Switch float64 `param:"switch_gain" min:"0" max:"1" tune:"0,0.5" help:"share by which another route must be cheaper before a node changes to it"`
	turns.Option
}

// SwitchGain is the default share by which another route must be cheaper.
const SwitchGain = 0.1

// Algorithm returns the registry entry.
func Algorithm() protocol.Algorithm {
	return protocol.Define(
		protocol.Algorithm{Name: "etx", Summary: "the best single path by ETX, with block acknowledgements on each hop"},
		params{Window: 32, Buffer: 512, Switch: SwitchGain},
		func(p params, env *protocol.Env) protocol.Protocol {
			return p.Apply(env, nexthop.New(env, nexthop.Config{Window: p.Window, Buffer: p.Buffer}, func(sink, current mesh.NodeID) nexthop.Hop {
				return nexthop.Hop{Node: NextHop(env.Links(), env.DataMetric(), env.Self, sink, current, p.Switch)}
			}))
		})
}

// NextHop keeps the current one unless the best is a clear gain. The one it
// keeps must be closer to the sink, so nodes that share a view make no loop.
func NextHop(links *mesh.Graph, metric mesh.Metric, self, sink, current mesh.NodeID, gain float64) mesh.NodeID {
	routes := links.RoutesTo(sink, metric)
	if best := routes.Cost(self); current != mesh.NoNode && !math.IsInf(best, 1) && routes.Cost(current) < best &&
		best > (1-gain)*(links.LinkCost(self, current, metric)+routes.Cost(current)) {
		return current
	}
	return routes.Next(self)
}

package tally

import (
	"maps"
	"slices"

	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// maxFollowedHops is the most pairs of node and sink whose next hop a run samples.
// The sources of the first flows get up to half of the places, and the rest go
// to the pairs that report first.
const maxFollowedHops = 64

// followedHops holds the last sampled next hop of each node and sink that is followed.
type followedHops map[[2]mesh.NodeID]mesh.NodeID

func followSources(flows []run.Flow) followedHops {
	followed := followedHops{}
	for _, flow := range flows {
		if len(flow.To) > 0 && len(followed) < maxFollowedHops/2 {
			followed[[2]mesh.NodeID{flow.From, flow.To[0]}] = mesh.NoNode
		}
	}
	return followed
}

func (f followedHops) changes(readings []run.Reading) (changed []run.NextHop) {
	isNode := func(id mesh.NodeID) bool { return id >= 0 && int(id) < len(readings) }
	for node, reading := range readings {
		preferred := reading.NextHops
		if len(preferred) == 0 {
			continue
		}
		for _, sink := range slices.Sorted(maps.Keys(preferred)) {
			hop := run.NextHop{Node: mesh.NodeID(node), Sink: sink, Next: preferred[sink]}
			if !isNode(hop.Next) {
				hop.Next = mesh.NoNode
			}
			pair := [2]mesh.NodeID{hop.Node, hop.Sink}
			last, followed := f[pair]
			if !followed {
				last = mesh.NoNode
			}
			if hop.Next != last && isNode(hop.Sink) && (followed || len(f) < maxFollowedHops) {
				f[pair], changed = hop.Next, append(changed, hop)
			}
		}
	}
	return changed
}

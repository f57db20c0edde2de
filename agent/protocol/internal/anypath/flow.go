package anypath

import (
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
)

// Node is what a node's flows share.
type Node struct {
	Planner
	// DataAt is when a data frame was last heard or sent here.
	DataAt protocol.Time
}

// NewNode returns one that has at most so many next hops for a flow.
func NewNode(env *protocol.Env, nextHops int, rateChoice bool) Node {
	return Node{Planner: Planner{env: env, nextHops: nextHops, rateChoice: rateChoice}}
}

// Piggybacks reports whether statuses may wait for a data frame. On a wire it
// goes only one way, and a scheduler might never grant it.
func (n *Node) Piggybacks() bool { return link.CanPiggyback(n.env) && !n.env.Radio.Central }

// Flow is one flow at one node: its next hops, its previous hops, and when it owes them its status.
// An algorithm keeps its own state N beside each next hop, and P beside each previous one.
type Flow[N, P any] struct {
	ID   protocol.FlowID
	node *Node
	Route[N]
	PreviousHops []PreviousHop[P]
	timers
}

// NewFlow returns one with no hops, and nothing to tell.
func NewFlow[N, P any](n *Node, id protocol.FlowID) Flow[N, P] {
	return Flow[N, P]{ID: id, node: n, timers: timers{PendingSince: protocol.Never, DueAt: protocol.Never}}
}

// Tag names a data frame for some next hops, in an intent and in the grant that chooses it.
func (f *Flow[N, P]) Tag(asked Set) uint64 { return uint64(f.ID)<<8 | uint64(asked) }

// Intent describes such a frame. On a wire it is meant for one of those hops.
func (f *Flow[N, P]) Intent(asked Set, weight float64) protocol.Intent {
	receivers := f.Receivers
	if f.node.env.Radio.Wired {
		place := slices.IndexFunc(f.ByDistance, asked.Has)
		receivers = receivers[place : place+1]
	}
	return protocol.Intent{Class: protocol.Data, Weight: weight, Receivers: receivers, Commodity: f.ID.Commodity(), Tag: f.Tag(asked)}
}

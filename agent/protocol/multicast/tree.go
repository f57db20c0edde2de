package multicast

import (
	"math"
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/blockack"
	"github.com/overhear-testbed/overhear/agent/protocol/dedupe"
	"github.com/overhear-testbed/overhear/agent/protocol/link/arq"
	"github.com/overhear-testbed/overhear/mesh"
)

// tree copies each packet down the tree of best ETX paths from the source. A copy
// names its receivers, so a node whose view differs still serves each of them once.
type tree struct {
	*flow
	buffer   int
	routedOn *mesh.Graph
	// next is indexed by receiver, and may be [mesh.NoNode].
	next []mesh.NodeID
	// stranded queues what has no route. It swaps with spare while that is tried again.
	stranded, spare *blockack.Sender
	delivered       dedupe.Set
}

func newTree(f *flow, buffer int) *tree {
	t := &tree{flow: f, buffer: buffer, next: make([]mesh.NodeID, len(f.ends.To))}
	t.stranded, t.spare = blockack.NewSender(f.env, linkWindow, false), blockack.NewSender(f.env, linkWindow, false)
	t.route()
	return t
}

// route finds this node's child above each receiver, or off the tree its own best way there.
func (t *tree) route() {
	t.routedOn = t.env.Links()
	parents := t.routedOn.RoutesBy(t.ends.From, mesh.Reversed(t.env.DataMetric()))
	for receiver, node := range t.ends.To {
		for node != mesh.NoNode && parents.Next(node) != t.env.Self {
			node = parents.Next(node)
		}
		if t.next[receiver] = node; node == mesh.NoNode {
			t.next[receiver] = t.routedOn.RoutesTo(t.ends.To[receiver], t.env.DataMetric()).Next(t.env.Self)
		}
	}
}

func (t *tree) offer(now protocol.Time, p protocol.Packet) bool {
	if t.full() {
		return false
	}
	t.arrive(now, segment{receivers: t.everyone, number: p.Seq, body: p.Payload})
	return true
}

func (t *tree) full() bool {
	if !t.ends.Saturated() {
		return t.backlog(t.everyone) >= t.buffer
	}
	// A slow branch may fall a little behind, so that the others are not held at each of its losses.
	return t.stranded.Len() > 0 || slices.ContainsFunc(t.NextHops, func(l *arq.NextHop) bool { return l.Waiting() >= linkWindow/4 })
}

func (t *tree) arrive(_ protocol.Time, p segment) {
	id, rest := protocol.PacketID{Flow: t.ID, Seq: p.number}, p.receivers&^t.self
	if len(p.body) > protocol.MaxPacketBytes {
		return
	}
	if rest != p.receivers && t.delivered.Add(p.number) {
		t.env.Deliver(protocol.Packet{PacketID: id, Payload: p.body, Hops: int(p.hops)})
	}
	if rest != 0 && int(p.hops) >= 2*t.env.Nodes {
		t.env.Drop(id, protocol.TTLExpired)
		return
	}
	for rest != 0 {
		next, branch := t.branch(rest)
		queue := t.stranded
		if next != mesh.NoNode {
			queue = t.linkTo(next, !t.ends.Saturated()).Sender
		}
		w := t.pack(branch)
		w.Bytes(p.body)
		t.push(queue, &w, p.number, p.hops)
		rest &^= branch
	}
}

// branch returns the next hop of the first of some receivers, and all that share it.
func (t *tree) branch(among receivers) (next mesh.NodeID, branch receivers) {
	for receiver := range among.all {
		if branch == 0 {
			next = t.next[receiver]
		}
		if t.next[receiver] == next {
			branch |= only(receiver)
		}
	}
	return next, branch
}

func (t *tree) tick(now protocol.Time) protocol.Time {
	if t.env.Links() == t.routedOn {
		return protocol.Never
	}
	t.route()
	t.stranded, t.spare = t.spare, t.stranded
	t.recall(now, t.spare)
	for _, l := range t.NextHops {
		if math.IsInf(t.routedOn.LinkCost(t.env.Self, l.To(), t.env.DataMetric()), 1) {
			t.recall(now, l.Sender)
		}
	}
	return protocol.Never
}

func (t *tree) backlog(receivers) int {
	longest := t.stranded.Len()
	for _, l := range t.NextHops {
		longest = max(longest, l.Len())
	}
	return longest
}

// Load is never called: arrive has pushed all there is.
func (*tree) Load(*arq.NextHop) {}

func (t *tree) Held(visit func(protocol.PacketID)) {
	t.stranded.Held(visit)
	for _, l := range t.NextHops {
		l.Held(visit)
	}
}

package credit

import (
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/internal/anypath"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
	"github.com/overhear-testbed/overhear/mesh"
)

// node is the protocol: the flows that have come its way, and what they share.
type node struct {
	settings
	anypath.Node
	env   *protocol.Env
	rule  rule
	flows link.Flows[*flow]
	pool
	// message is the frame being read, kept here so that it does not escape to the heap.
	message message
}

func newNode(env *protocol.Env, rule rule, s settings) *node {
	n := &node{settings: s, env: env, rule: rule, Node: anypath.NewNode(env, s.nextHops, s.rateChoice)}
	n.flows.New = n.newFlow
	return n
}

func (n *node) followLinks() {
	if n.Follow() {
		for _, f := range n.flows.All {
			f.planned = false
		}
	}
}

func (n *node) Offer(now protocol.Time, p protocol.Packet) bool {
	f := n.flows.Use(p.Flow)
	if f.source == nil {
		f.source, f.steppedTo = newSource(f), now
	}
	accepted := f.source.backlog.Offer(now, p, f.source.mayOpen())
	f.changed = f.changed || accepted
	return accepted
}

func (n *node) Receive(now protocol.Time, heard protocol.Frame) {
	m := &n.message
	if !m.read(heard.Body, n.env) {
		return
	}
	if m.isData {
		n.DataAt = now
	}
	for i := range m.statuses[:m.count] {
		s := &m.statuses[i]
		if _, known := n.flows.Find(s.flow); known || n.env.Flows[s.flow].Sink() == n.env.Self || s.names(n.env.Self) {
			n.flows.Use(s.flow).receive(now, heard.From, s, m, i == 0 && m.isData)
		}
	}
}

// Tick also brings each flow's offers up to date, so that Intents and Next only read them.
func (n *node) Tick(now protocol.Time) protocol.Time {
	if len(n.flows.All) == 0 {
		return protocol.Never
	}
	n.followLinks()
	wakeAt := protocol.Never
	for _, f := range n.flows.All {
		if !f.planned || f.changed || now >= f.wakeAt {
			f.refresh(now)
		}
		wakeAt = min(wakeAt, f.wakeAt, link.WakeAt(now, f.StatusDueAt()))
	}
	return wakeAt
}

// Held counts only sources: they keep a generation until they hear that it was decoded.
func (n *node) Held(visit func(protocol.PacketID)) {
	for _, f := range n.flows.All {
		if f.source != nil {
			f.source.held(visit)
		}
	}
}

func (n *node) isSelf(id mesh.NodeID) bool { return id == n.env.Self }

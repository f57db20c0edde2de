// Package arq runs the acknowledged hops of all flows at one node: their frames, polls
// and flow control, and the round robin between them. Each hop is one of package
// blockack's. It does not know what goes on which hop: a flow's [Carrier] decides that.
package arq

import (
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/blockack"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
)

// Carrier is an algorithm's part in one flow at one node.
type Carrier interface {
	// Offer, Tick and Held are those of [protocol.Protocol].
	Offer(now protocol.Time, p protocol.Packet) bool
	Tick(now protocol.Time) (wakeAt protocol.Time)
	Held(visit func(protocol.PacketID))
	// Receive passes a header to the previous hop's Heard, and keeps the item if that finds it fresh.
	Receive(now protocol.Time, from *PreviousHop, header blockack.Header, item blockack.Item)
	// Room is how many more items it would take from a previous hop.
	Room(from *PreviousHop) int
	// Load pushes the item that it has announced in a hop's HasMore.
	Load(hop *NextHop)
}

// Config is the same on all nodes.
type Config struct {
	// Window is the items in flight on a hop, and MaxItemBytes the length of the longest.
	Window, MaxItemBytes int
	// Piggyback lets a relay's data carry the acknowledgement for its previous hop.
	Piggyback bool
	// A relay that has been full for ReopenFrames frame times takes one more item. 0 is never.
	ReopenFrames int
	// Timed carriers are ticked even while their hops are idle.
	Timed bool
}

// Node is a [protocol.Protocol].
type Node struct {
	env   *protocol.Env
	flows link.Flows[*Flow]
}

// New returns a node that asks for a carrier when a flow first comes its way.
func New(env *protocol.Env, config Config, newCarrier func(*Flow) Carrier) *Node {
	config.Piggyback = config.Piggyback && link.CanPiggyback(env)
	return &Node{env: env, flows: link.Flows[*Flow]{New: func(id protocol.FlowID) *Flow {
		f := &Flow{ID: id, env: env, config: &config}
		f.carrier = newCarrier(f)
		return f
	}}}
}

// Offer passes a packet to its flow's carrier.
func (n *Node) Offer(now protocol.Time, p protocol.Packet) bool {
	return n.flows.Use(p.Flow).carrier.Offer(now, p)
}

// Receive takes the parts of a frame that are meant for this node.
func (n *Node) Receive(now protocol.Time, heard protocol.Frame) {
	var m message
	if m.read(heard.Body, n.env) && (m.ackTo == n.env.Self || m.to == n.env.Self) {
		n.flows.Use(m.flow).receive(now, heard.From, &m)
	}
}

// Tick runs the carriers' timers and the hops'.
func (n *Node) Tick(now protocol.Time) protocol.Time {
	wakeAt := protocol.Never
	for _, f := range n.flows.Active {
		wakeAt = min(wakeAt, f.tick(now))
	}
	n.flows.Prune((*Flow).idle)
	return wakeAt
}

// Intents appends every acknowledgement, poll and item that could go now.
func (n *Node) Intents(now protocol.Time, dst []protocol.Intent) []protocol.Intent {
	for _, f := range n.flows.Active {
		dst = f.intents(now, dst)
	}
	return dst
}

// Next sends acknowledgements and polls first, and then serves the flows in turn.
func (n *Node) Next(now protocol.Time, g protocol.Grant, buf []byte) (protocol.Tx, bool) {
	if g.Allows(protocol.Control) {
		for _, f := range n.flows.Active {
			if tx, ok := f.sendControl(now, g, buf); ok {
				return tx, true
			}
		}
	}
	if g.Allows(protocol.Data) {
		if f, ok := n.flows.RoundRobin(func(f *Flow) bool { return f.nextTurn(g) }); ok {
			return f.sendData(now, buf), true
		}
	}
	return protocol.Tx{}, false
}

// Sent starts the wait for an answer.
func (n *Node) Sent(now protocol.Time, tx protocol.Tx) {
	if hop := n.HopOf(tx); hop != nil {
		hop.Sent(now, uint32(tx.Tag))
	}
}

// HopOf returns the hop that a frame was sent on, or nil if it needs no answer.
func (n *Node) HopOf(tx protocol.Tx) *NextHop {
	if f, ok := n.flows.Find(protocol.FlowID(tx.Tag>>48) - 1); ok {
		return f.NextHops[uint16(tx.Tag>>32)]
	}
	return nil
}

// Held visits what the carriers hold.
func (n *Node) Held(visit func(protocol.PacketID)) {
	for _, f := range n.flows.Active {
		f.carrier.Held(visit)
	}
}

// Package nexthop is a whole protocol for an algorithm that only chooses each packet's
// next hop and PHY rate. It queues each flow, acknowledges every hop, pushes back when a
// relay fills, drops packets that circle, and delivers each once. It uses nothing that
// is overheard, and does not know how routes are found.
package nexthop

import (
	"cmp"
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/blockack"
	"github.com/overhear-testbed/overhear/agent/protocol/dedupe"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
	"github.com/overhear-testbed/overhear/agent/protocol/link/arq"
	"github.com/overhear-testbed/overhear/mesh"
)

// Hop is where a flow's packets go from this node.
type Hop struct {
	// With [mesh.NoNode] the node keeps asking its last next hop, which may only have been drowned out.
	Node mesh.NodeID
	// RateMbps is one of the radio's, or 0 for the run's. Acknowledgements and polls always use the run's.
	RateMbps float64
}

// Route chooses the hop towards a sink. It is asked when a flow has packets here and the
// view of the links has changed. Current is the next hop so far, or [mesh.NoNode].
type Route func(sink, current mesh.NodeID) Hop

// Config counts packets of one flow.
type Config struct {
	// Window is those in flight on a hop, and queued at a relay: from 2 to [blockack.MaxWindow], or 0 for 32.
	Window int
	// Buffer is the queue at a source that is not saturated, or 0 for 512.
	Buffer int
}

// New returns one node's protocol.
func New(env *protocol.Env, config Config, route Route) protocol.Protocol {
	// A saturated flow would take all airtime that others gave up.
	backsOff := !slices.ContainsFunc(env.Flows, func(f protocol.Flow) bool { return f.Saturated() })
	hops := arq.Config{Window: cmp.Or(config.Window, 32), MaxItemBytes: protocol.MaxPacketBytes, Piggyback: true}
	return arq.New(env, hops, func(f *arq.Flow) arq.Carrier {
		ends := &env.Flows[f.ID]
		out := f.AddNextHop(!ends.Saturated())
		if backsOff {
			out.BackOff()
		}
		return &flow{env: env, ends: ends, route: route, buffer: cmp.Or(config.Buffer, 512), out: out}
	})
}

// flow is one flow at one node.
type flow struct {
	env    *protocol.Env
	ends   *protocol.Flow
	route  Route
	buffer int
	out    *arq.NextHop
	view   link.View
	// delivered catches the copies that a change of route makes.
	delivered dedupe.Set
}

// Offer takes a saturated source's packets only as fast as they can leave.
func (f *flow) Offer(_ protocol.Time, p protocol.Packet) bool {
	if f.ends.Saturated() && f.out.Waiting() > 0 || !f.ends.Saturated() && f.out.Len() >= f.buffer {
		return false
	}
	f.out.Push(p, 0)
	return true
}

func (f *flow) Receive(_ protocol.Time, from *arq.PreviousHop, header blockack.Header, item blockack.Item) {
	// A change of route can bring packets from several nodes, each within its own room.
	full := f.out.Len() >= f.buffer+4*blockack.MaxWindow
	switch {
	case !from.Heard(header, full):
	case f.ends.Sink() == f.env.Self:
		if f.delivered.Add(item.Seq) {
			item.Packet.Hops = int(item.Hops) + 1
			f.env.Deliver(item.Packet)
		}
	case int(item.Hops) >= 2*f.env.Nodes:
		f.env.Drop(item.PacketID, protocol.TTLExpired)
	default:
		f.out.Push(item.Packet, item.Hops+1)
	}
}

func (f *flow) Tick(protocol.Time) protocol.Time {
	if f.out.Len() > 0 && f.view.Update(f.env) {
		if hop := f.route(f.ends.Sink(), f.out.To()); hop.Node != mesh.NoNode {
			f.out.Aim(hop.Node)
			f.out.RateMbps = hop.RateMbps
			f.env.NextHop(f.ends.Sink(), hop.Node)
		}
	}
	return protocol.Never
}

func (f *flow) Room(*arq.PreviousHop) int { return f.out.Window() - f.out.Len() }

// Load is never called: each packet is pushed as it comes.
func (*flow) Load(*arq.NextHop) {}

func (f *flow) Held(visit func(protocol.PacketID)) { f.out.Held(visit) }

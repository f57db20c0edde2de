package more

import (
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/generation"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
	"github.com/overhear-testbed/overhear/agent/protocol/wire"
	"github.com/overhear-testbed/overhear/mesh"
)

// source is a flow at its first node.
type source struct {
	flow   *protocol.Flow
	params params
	env    *protocol.Env

	backlog link.Backlog
	batch   generation.Source
	open    bool
	// sent counts the frames of this batch since the last pause.
	sent    int
	backoff link.Backoff

	view      link.View
	plan      plan
	list      forwarderList
	receivers []mesh.NodeID
}

func newSource(p params, env *protocol.Env, flow *protocol.Flow) *source {
	return &source{flow: flow, params: p, env: env, backlog: link.Backlog{Saturated: flow.Saturated(), Generation: p.Generation, Buffer: p.Buffer, Flush: p.Flush}}
}

func (s *source) tick(now protocol.Time) protocol.Time {
	if !s.open {
		if at := s.backlog.ReadyAt(); at > now {
			return at
		}
		s.batch.Open(&s.backlog)
		s.open, s.sent, s.backoff = true, 0, link.Backoff{}
	}
	s.replan()
	return s.backoff.WakeAt(now)
}

// replan follows the view even in mid-batch, or a dead forwarder could hold a
// batch for ever. With no path left, the last plan is still the best guess.
func (s *source) replan() {
	if !s.view.Update(s.env) {
		return
	}
	links := s.view.Links
	if s.env.Radio.Wired {
		links = bestPathOnly(links, s.env.Self, s.flow.Sink())
	}
	if plan, ok := makePlan(links, s.env.Self, s.flow.Sink(), s.params); ok {
		s.plan, s.list = plan, listOf(plan.forwarders)
		s.receivers = downstream(s.env, s.flow, s.list, nil)
	}
}

// bestPathOnly is the network that MORE can use on wires. Its credits assume that
// one frame reaches all neighbours, and would thin out at every fork.
func bestPathOnly(links *mesh.Graph, source, sink mesh.NodeID) *mesh.Graph {
	var hops []mesh.Link
	path := links.RoutesTo(sink, mesh.Forward).Path(source)
	for i := 1; i < len(path); i++ {
		hops = append(hops, mesh.Link{From: path[i-1], To: path[i], P: links.P(path[i-1], path[i])})
	}
	return mesh.NewGraph(links.Len(), hops)
}

// downstream appends the neighbours among the sink and the given forwarders.
func downstream(env *protocol.Env, flow *protocol.Flow, closer forwarderList, dst []mesh.NodeID) []mesh.NodeID {
	if env.Radio.Wired && closer.len() > 0 {
		return append(dst, closer.node(closer.len()-1))
	}
	links := env.Links()
	if links.P(env.Self, flow.Sink()) > 0 {
		dst = append(dst, flow.Sink())
	}
	for i := range closer.len() {
		if links.P(env.Self, closer.node(i)) > 0 {
			dst = append(dst, closer.node(i))
		}
	}
	return dst
}

func (s *source) intent(now protocol.Time) (protocol.Intent, bool) {
	return protocol.Intent{Class: protocol.Data, Receivers: s.receivers, Commodity: s.batch.Flow.Commodity()}, s.open && s.plan.allSends > 0 && !s.backoff.Active(now)
}

func (s *source) next(now protocol.Time, buf []byte) protocol.Tx {
	if s.sent++; s.backoff.AfterOverrun(s.env, now, s.sent, s.params.Overdue*s.plan.allSends*float64(s.batch.Packets)) {
		s.sent = 0
	}
	w := wire.Write(buf)
	writeDataHead(&w, s.list)
	s.batch.WriteCoded(&w, s.env.Rand)
	return w.Data(s.batch.PacketBytes)
}

func (s *source) acknowledged(_ protocol.Time, batch uint32) {
	if batch == s.batch.First {
		s.open = false
	}
}

func (s *source) held(visit func(protocol.PacketID)) {
	if s.open {
		s.batch.Held(visit)
	}
	s.backlog.Held(visit)
}

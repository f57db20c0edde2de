package multicast

import (
	"math"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
	"github.com/overhear-testbed/overhear/agent/protocol/link/arq"
	"github.com/overhear-testbed/overhear/agent/protocol/multicast/internal/routing"
	"github.com/overhear-testbed/overhear/agent/protocol/wire"
	"github.com/overhear-testbed/overhear/mesh"
)

// A link whose acknowledgements return less often than this has less capacity, in proportion.
const fairReturn = 0.3

// codingNode is a node of the paper's algorithm: it runs the router, and sends its adverts.
type codingNode struct {
	*arq.Node
	params
	env    *protocol.Env
	flows  []*coded
	router *routing.Router
	view   link.View
	links  []routing.Link
	// reports has every receiver's, through all flows. Those of a flow begin at its firstReport.
	reports     []report
	firstReport []int
	observer    observer

	timer     link.AdvertTimer
	advertDue bool
	// These would escape to the heap for each advert.
	reader wire.Reader
	writer wire.Writer
	// contributes is set once the node has had a part in the objective.
	contributes bool
}

func newCodingNode(p params, env *protocol.Env) *codingNode {
	n := &codingNode{params: p, env: env, timer: link.NewAdvertTimer(env)}
	n.Node = newNode(env, func(f *flow) carrier {
		n.flows = append(n.flows, newCoded(f, n))
		return n.flows[len(n.flows)-1]
	})
	config := routing.Config{Self: env.Self, Nodes: env.Nodes, Newton: p.Scaling != "identity", Step: p.Step, Piggyback: n}
	interval := radioInterval
	if env.Radio.Wired {
		interval = wireInterval
	}
	if n.Interval == 0 {
		n.Interval = interval
	}
	n.Interval = max(n.Interval, env.FrameTime)
	for _, flow := range env.Flows {
		config.Sessions = append(config.Sessions, routing.Session{From: flow.From, To: flow.To, DemandPPS: flow.RatePPS})
		n.firstReport, n.reports = append(n.firstReport, len(n.reports)), append(n.reports, make([]report, len(flow.To))...)
	}
	if p.NeedsEnergy() {
		config.Batteries = &routing.Batteries{
			FullJ: env.Energy.BatteriesJ, ReceiveJ: env.Energy.ReceiveJ * float64(env.PacketBytes), Overheard: !env.Radio.Wired,
		}
	}
	n.router = routing.New(config)
	n.timer.Restart(0, n.Interval, 0, 1)
	return n
}

// followLinks gives the router the node's own links, and nothing else of the view.
func (n *codingNode) followLinks() {
	env := n.env
	if !n.view.Update(env) {
		return
	}
	n.links = n.links[:0]
	for _, to := range n.view.Links.Neighbours(env.Self) {
		l := routing.Link{To: to, P: n.view.Links.P(env.Self, to), Back: n.view.Links.P(to, env.Self)}
		if l.Back == 0 && env.Radio.Wired {
			l.Back = l.P
		}
		if l.CapacityPPS = l.P * n.framesPerSecond(to); env.DataMetric() != mesh.Forward {
			l.CapacityPPS *= min(l.Back/fairReturn, 1)
		}
		if env.Energy != nil {
			l.SendJ = env.Energy.SendJ(to) * float64(env.PacketBytes)
		}
		n.links = append(n.links, l)
	}
	n.router.SetLinks(n.links)
}

func (n *codingNode) framesPerSecond(to mesh.NodeID) float64 {
	for _, edge := range n.view.Links.Out(n.env.Self) {
		if edge.Node == to && edge.Capacity > 0 {
			return edge.Capacity
		}
	}
	return 1 / n.env.FrameTime.Seconds()
}

func (n *codingNode) Tick(now protocol.Time) protocol.Time {
	if n.timer.Due(now) {
		n.update(now)
	}
	wakeAt := n.Node.Tick(now)
	if n.measuresDelay() {
		n.observer.watch(now, n.flows)
	}
	return min(wakeAt, n.timer.DueAt())
}

func (n *codingNode) measuresDelay() bool { return n.Marginals == "measured" && !n.NeedsEnergy() }

func (n *codingNode) update(now protocol.Time) {
	n.followLinks()
	if n.measuresDelay() {
		n.observer.tellDelays(now, n.router)
	} else if n.Marginals == "measured" {
		n.observer.tellPower(now, n.env.Energy.Meter, n.router)
	}
	n.router.Iterate()
	n.timer.Restart(now, n.Interval, 0.9, 0.2)
	n.advertDue = true
	for _, c := range n.flows {
		if c.reroute(now); c.source != nil && c.ends.Saturated() {
			n.router.SetDemand(int(c.ID), c.source.demand(n.Interval))
		}
	}
	n.gauge()
}

func (n *codingNode) gauge() {
	name, value := "planned_queue", n.router.Delay()
	if n.NeedsEnergy() {
		name, value = "planned_drain", 1/n.router.Lifetime()
	}
	if n.contributes = n.contributes || value > 0; n.contributes && !math.IsNaN(value) && !math.IsInf(value, 0) {
		n.env.Gauge(name, value)
	}
	if n.env.Self == n.env.Flows[0].From {
		n.env.Gauge("iteration", float64(n.router.Iterations()))
	}
}

func (n *codingNode) Receive(now protocol.Time, heard protocol.Frame) {
	if n.reader = wire.Read(heard.Body); n.reader.Uint8() == advertKind {
		n.router.Hear(heard.From, &n.reader)
	} else {
		n.Node.Receive(now, heard)
	}
}

func (n *codingNode) Intents(now protocol.Time, dst []protocol.Intent) []protocol.Intent {
	if n.advertDue {
		dst = append(dst, protocol.Intent{Class: protocol.Control})
	}
	return n.Node.Intents(now, dst)
}

func (n *codingNode) Next(now protocol.Time, g protocol.Grant, buf []byte) (protocol.Tx, bool) {
	if !n.advertDue || !g.Allows(protocol.Control) || g.Chosen != nil && len(g.Chosen.Receivers) > 0 {
		return n.Node.Next(now, g, buf)
	}
	n.writer = wire.Write(buf)
	n.writer.Uint8(advertKind)
	n.advertDue = !n.router.Write(&n.writer, protocol.MaxPacketBytes)
	return n.writer.Control(), true
}

func (n *codingNode) Sent(now protocol.Time, tx protocol.Tx) {
	n.Node.Sent(now, tx)
	if tx.Class == protocol.Data && n.measuresDelay() {
		n.observer.departed(now, n.HopOf(tx).To())
	}
}

func (n *codingNode) WriteFeedback(receiver int, w *wire.Writer) { n.reports[receiver].write(w) }

func (n *codingNode) ReadFeedback(receiver int, r *wire.Reader) {
	if heard, known := readReport(r), &n.reports[receiver]; r.OK() && !known.own && heard.done.NewerThan(&known.done) {
		*known = heard
	}
}

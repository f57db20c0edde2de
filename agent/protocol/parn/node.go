package parn

import (
	"math"
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
	"github.com/overhear-testbed/overhear/coding"
)

// noRoute is why a packet that waited for a route was given up.
const noRoute protocol.Reason = "no_route"

type node struct {
	params
	env *protocol.Env
	// shadowed is PARN: queues count shadow packets, and real ones wait in lanes.
	shadowed bool
	// scheduled says that the medium activates links. Otherwise the node does.
	scheduled bool
	// floor is the part of M that every queue is taken to hold already, for each
	// expected transmission to its destination.
	floor float64

	view link.View
	// speed is the packets per slot of the fastest wire, and at least 1.
	speed        float64
	destinations table[*destination]
	links        table[*neighbour]
	// previousHops[0] has the node's own packets, and without XOR all others too.
	previousHops []*previousHop

	pool link.Pool[origin]
	// stranded packets wait for a route.
	stranded fifo
	router   router
	signals  signals
	history  *coding.History
	sink     link.Sink

	// idleAt is when the node may next serve a link that has only shadow packets.
	idleAt protocol.Time
	// inRadio has the headers in each frame that has yet to leave, by class.
	inRadio [2]link.Ring[[2]sentHeader]
	counts  counts

	// Kept for their memory:
	heard      message
	candidates []activation
	decoded    []byte
}

// counts cover the whole run.
type counts struct {
	// Shadow packets that were made here, that reached their destination from here, and that are here.
	created, absorbed, queued int
	// Halves of coded frames that were meant for this node and reached it.
	decoded, undecodable int
}

func newNode(p params, shadowed bool, env *protocol.Env) *node {
	p.XOR = p.XOR && !env.Radio.Wired // a wire has one receiver
	if env.Radio.Slot > 0 {
		p.Detour = 0 // scheduled frames do not collide
	}
	n := &node{
		params: p, env: env, shadowed: shadowed, scheduled: env.Radio.Central || env.Radio.Wired,
		previousHops: []*previousHop{{}}, router: newRouter(p, env), signals: signals{env: env, update: link.NewAdvertTimer(env), refresh: link.NewAdvertTimer(env)},
		sink: link.Sink{}, pool: link.Pool[origin]{Growth: 256},
	}
	if p.WarmStart {
		n.floor = p.M
	}
	if p.XOR {
		n.history = coding.NewHistory(p.History)
	}
	return n
}

func (n *node) Offer(now protocol.Time, offered protocol.Packet) bool {
	flow := &n.env.Flows[offered.Flow]
	to := n.destination(flow.Sink())
	q := n.previousHops[0].queues[to.index]
	if q.length >= n.Buffer+n.standing(to) || flow.Saturated() && !n.admits(now, q, offered.Flow) {
		return false
	}
	if !n.enqueue(q, n.pool.Copy(offered)) {
		return false
	}
	if flow.Saturated() {
		to.turn, to.admittedAt = (to.turn+1)%len(to.saturated), now
	}
	if n.shadowed {
		// Section V-A: shadow traffic is 1 + ε times the real.
		shadows := 1
		if n.env.Rand.Float64() < n.Epsilon {
			shadows++
		}
		n.counts.created += shadows
		n.resize(q, shadows)
	}
	return true
}

// admits is the flow control that the paper lacks. The cap grows with distance,
// since each hop needs a difference in backlog, and with the wait since the last
// packet, or heavier links would starve the flow. Flows that share a queue take turns.
func (n *node) admits(now protocol.Time, q *queue, flow protocol.FlowID) bool {
	to := q.to
	if !slices.Contains(to.saturated, flow) {
		to.saturated = append(to.saturated, flow)
	}
	starvation := 1 + float64(now-to.admittedAt)/float64(starvationFrames*n.env.FrameTime)
	return to.saturated[to.turn] == flow && to.reachable() && float64(q.length-n.standing(to)) < float64(n.Backlog)*to.distance*n.speed*starvation
}

// standing is the backlog that M keeps at this node under any load.
func (n *node) standing(to *destination) int {
	if !to.reachable() {
		return 0
	}
	return int(min((n.M-n.floor)*to.distance, math.MaxUint16))
}

// enqueue takes over a packet, and reports false if its queue was full.
func (n *node) enqueue(q *queue, p *packet) bool {
	var next *neighbour
	// Backpressure keeps a relay below its sources, but for what they sent on stale counts.
	waiting, full := &q.packets, q.length >= 2*(n.Buffer+n.standing(q.to))
	if n.shadowed {
		waiting, full = &n.stranded, n.stranded.Len() >= n.LinkBuffer
		if next = n.router.route(q, p.Hops); next != nil {
			waiting, full = &next.lanes[q.previousHop.index].packets, next.waiting >= n.LinkBuffer
		}
	}
	if full {
		n.pool.Release(p)
		return false
	}
	p.State.queue = q
	waiting.Push(p)
	if next != nil {
		next.waiting++
	} else if !n.shadowed {
		n.resize(q, +1)
	}
	return true
}

// relay queues a packet that the node cannot refuse.
func (n *node) relay(q *queue, p *packet) {
	reason := protocol.QueueFull
	if !q.to.reachable() {
		reason = noRoute
	}
	if id := p.PacketID; !n.enqueue(q, p) {
		n.env.Drop(id, reason)
	}
}

// resize is equations (4), (11) and (23).
func (n *node) resize(q *queue, by int) {
	q.resize(by)
	if n.shadowed {
		n.counts.queued += by
		n.env.Gauge("shadow_backlog", float64(n.counts.queued))
	}
	// Under XOR no neighbour feeds, and so none weighs, the node's own queues.
	if !n.XOR || q.previousHop.from != nil {
		n.signals.changed(q, by)
	}
}

func (n *node) Receive(now protocol.Time, heard protocol.Frame) {
	m := &n.heard
	if !m.read(heard.Body, n.env) {
		return
	}
	for _, count := range m.counts {
		n.hear(heard.From, count)
	}
	for i := range m.acks {
		if ack := &m.acks[i]; ack.to == n.env.Self {
			n.link(heard.From).out.Acknowledge(now, heard.From, &ack.Ack)
		}
	}
	for i, part := range m.parts {
		if part.to == n.env.Self {
			n.take(n.link(heard.From), m, i)
		}
	}
	if n.XOR && len(m.parts) > 0 {
		if l, ok := n.links.find(heard.From); ok {
			l.noteSerials(m.parts)
		}
	}
}

// take handles the part of a frame that is meant for this node.
func (n *node) take(from *neighbour, m *message, index int) {
	part := &m.parts[index]
	part.Payload = m.payload
	coded, readable := len(m.parts) == 2, true
	if coded {
		readable = n.XOR
		if readable {
			n.decoded, readable = n.history.Recover(n.decoded[:0], m.payload, part.mixedWith, part.length)
		}
		part.Payload = n.decoded
		n.countCoded(readable)
	}
	// What cannot be decoded is not acknowledged, and so comes again on its own.
	if !from.in.Heard(part.header, !readable) {
		return
	}
	part.Hops = min(part.Hops+1, math.MaxUint16)
	sink := n.env.Flows[part.Flow].Sink()
	if sink != n.env.Self {
		p := n.pool.Copy(part.Packet)
		p.State.serial = part.serial
		to := n.destination(sink)
		n.relay(from.previousHop.queues[to.index], p)
		return
	}
	n.sink.Deliver(n.env, part.Packet)
}

func (n *node) countCoded(readable bool) {
	if readable {
		n.counts.decoded++
		n.env.Gauge("xor_decoded", float64(n.counts.decoded))
	} else {
		n.counts.undecodable++
		n.env.Gauge("xor_undecodable", float64(n.counts.undecodable))
	}
}

func (n *node) Tick(now protocol.Time) protocol.Time {
	if len(n.destinations.all) == 0 {
		return protocol.Never
	}
	n.follow()
	wakeAt := protocol.Never
	if n.shadowed && !n.scheduled {
		wakeAt = n.serveIdle(now)
	}
	for _, l := range n.links.all {
		if l.out.Len() > 0 {
			l.out.Expect(n.hasMore(l))
			wakeAt = min(wakeAt, l.out.Tick(now))
		}
	}
	return min(wakeAt, n.signals.tick(now))
}

func (n *node) Held(visit func(protocol.PacketID)) {
	n.stranded.Held(visit)
	for _, in := range n.previousHops {
		for _, q := range in.busy {
			q.packets.Held(visit)
		}
	}
	for _, l := range n.links.all {
		l.out.Held(visit)
		for _, lane := range l.lanes {
			lane.packets.Held(visit)
		}
	}
}

package handoff

import (
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/internal/anypath"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
)

// flow is one flow at one node, be that its source, a relay or its sink.
type flow struct {
	node *node
	env  *protocol.Env
	ends *protocol.Flow

	// backlog waits for flow control, at the source of a paced flow. Queue waits for the radio.
	backlog, queue link.Queue[struct{}]
	admittedAt     protocol.Time

	anypath.Flow[struct{}, spares]
	planned bool
	// lightHops are the next hops of light frames. Each hears those before it.
	lightHops anypath.Set

	ledger
	receiver
	sink
	advertisedQueue int
	// offers has one frame for the radio, or one for each wire.
	offers []offer
	// changed and wakeAt say when refresh is next needed.
	changed bool
	wakeAt  protocol.Time
}

func (n *node) newFlow(id protocol.FlowID) *flow {
	n.followLinks()
	return &flow{node: n, env: n.env, ends: &n.env.Flows[id], Flow: anypath.NewFlow[struct{}, spares](&n.Node, id)}
}

func (f *flow) isSink() bool { return f.ends.Sink() == f.env.Self }

func (f *flow) full() bool { return f.queue.Len() >= f.node.Window*f.node.Generation }

// light reports whether no queue stands here, before here or at the next hop.
func (f *flow) light() bool {
	return f.node.paced && !f.ends.Saturated() && !f.upstreamBulk && f.backlog.Len()+f.queue.Len() <= lightQueue && f.Hops[f.Best].Queue <= lightQueue
}

// offer takes a saturated source's packets only as flow control admits them.
func (f *flow) offer(now protocol.Time, p protocol.Packet) bool {
	if f.ends.Saturated() && now < f.admitAt() || f.backlog.Len()+f.queue.Len() >= f.node.Buffer && !f.ends.Saturated() {
		return false
	}
	p.Hops = 0
	f.backlog.Push(f.node.pool.Copy(p))
	f.admit(now)
	f.changed = true
	return true
}

// admitAt is when the source may next add to its queue, at the rate whose marginal utility is that queue.
func (f *flow) admitAt() protocol.Time {
	const slowestRate = 0.001
	switch {
	case f.queue.Len() == 0:
		return 0
	case f.full():
		return protocol.Never
	}
	// K is meant for the fastest PHY rate, however slow the run's own is.
	rate := f.node.utility.RateAt(float64(f.queue.Len()) / f.node.TopSpeed())
	return f.admittedAt + link.Frames(f.env, 1/max(rate, slowestRate))
}

func (f *flow) admit(now protocol.Time) {
	for f.backlog.Len() > 0 && f.admitAt() <= now {
		f.admittedAt = max(f.admitAt(), f.admittedAt, now-f.env.FrameTime)
		f.queue.Push(f.backlog.Pop())
	}
}

// refresh runs the flow's timers, and works out what it would send now.
func (f *flow) refresh(now protocol.Time) {
	if !f.planned && !f.isSink() {
		f.Replan(&f.node.Planner, f.ends, f.retire)
		f.chooseLightHops()
	}
	f.planned, f.changed = true, false
	f.wakeAt = min(f.takeOverdue(now), f.settleOverdue(now), f.release(now))
	if f.admit(now); f.backlog.Len() > 0 || f.ends.Saturated() && f.ends.From == f.env.Self {
		f.wakeAt = min(f.wakeAt, link.WakeAt(now, f.admitAt()))
	}
	f.makeOffers()
	f.reviewFeedback(now)
}

func (f *flow) idle() bool {
	return f.queue.Len()+f.backlog.Len()+f.sent.Len() == 0 && f.wakeAt == protocol.Never && f.PendingSince == protocol.Never &&
		!slices.ContainsFunc(f.PreviousHops, func(u previousHop) bool { return u.Repeats > 0 })
}

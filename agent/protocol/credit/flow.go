package credit

import (
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/internal/anypath"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
	"github.com/overhear-testbed/overhear/mesh"
)

// amount is a number of credits in fixed point, so that what is booked for a frame
// in flight comes out again exactly.
type amount int32

const (
	oneCredit amount = 1 << 10
	// A duty that is more likely done than not calls for no further frame.
	worthSending = oneCredit / 2
)

// mostRefusals bounds the frames in a row whose credit is turned down.
const mostRefusals = 3

func amountOf(credits float64) amount { return amount(credits*float64(oneCredit) + 0.5) }

func (a amount) credits() float64 { return float64(a) / float64(oneCredit) }

// flow is one flow at one node, be that its source, a relay or its sink.
type flow struct {
	node *node
	env  *protocol.Env
	ends *protocol.Flow
	// source is nil at every other node.
	source *source

	window
	// The state of a previous hop is the total of credits that it last said it had handed over.
	anypath.Flow[hopBooks, uint16]
	planned bool
	ledger
	promises
	feedback
	backoff link.Backoff

	// offers has one frame for the radio, or one for each wire.
	offers     []offer
	backingOff bool
	// steppedTo is the time that flow control and transfers have reached, in steps of a frame time.
	steppedTo protocol.Time
	// changed and wakeAt say when refresh is next needed.
	changed bool
	wakeAt  protocol.Time
}

func (n *node) newFlow(id protocol.FlowID) *flow {
	n.followLinks()
	return &flow{
		node: n, env: n.env, ends: &n.env.Flows[id], window: window{batches: make([]*batch, 0, span)},
		Flow: anypath.NewFlow[hopBooks, uint16](&n.Node, id), feedback: feedback{load: lightLoad},
	}
}

func (f *flow) isSink() bool { return f.node.isSelf(f.ends.Sink()) }

// queue is the paper's q: the node's credits of this flow.
func (f *flow) queue() float64 {
	sum := -f.promisedInAll()
	for _, b := range f.batches {
		sum += b.credits
	}
	if f.source != nil {
		sum += f.source.unlabelled
	}
	return float64(max(sum, 0))
}

func (f *flow) receive(now protocol.Time, from mesh.NodeID, s *status, m *message, withData bool) {
	if f.node.isSelf(f.ends.From) && f.source == nil {
		return
	}
	// Most of what is overheard bears on nothing here.
	f.changed = f.changed || withData || f.source != nil || f.SlotOf(from) >= 0 || s.names(f.env.Self)
	f.learn(now, &s.progress)
	// Under ideal signalling, control frames overtake data, and have said it all since.
	if !m.isData || !f.env.Radio.Ideal {
		f.hearNextHop(now, from, s)
	}
	if f.source != nil {
		return
	}
	// On a single path, nothing is overheard.
	accepted := withData && (f.node.nextHops > 1 || s.names(f.env.Self)) && f.keep(now, m)
	f.hearPreviousHop(now, from, s, withData, accepted)
}

// learn takes a newer report of the sink's.
func (f *flow) learn(now protocol.Time, p *progress) {
	if !p.done.NewerThan(&f.done) || f.isSink() || f.source != nil && p.done.Oldest+uint32(p.seen) > f.source.opened {
		return
	}
	before := f.done.Len()
	f.progress = *p
	if f.done.Len() == before {
		return
	}
	if f.source != nil {
		f.source.timeDecoded(now)
	}
	f.changed = true
	f.dropDecoded()
	f.queueFeedback(now)
}

// keep stores a combination, and reports whether its sender may count it as heard.
func (f *flow) keep(now protocol.Time, m *message) (accepted bool) {
	b := f.batch(m.generation)
	if b == nil {
		return true
	}
	if b.buffer == nil {
		if m.coded.Packets > f.node.generation || m.coded.PacketBytes > f.env.PacketBytes {
			return false
		}
		f.openBuffer(b, m.coded.Header)
	}
	innovative := b.buffer.Add(m.coded)
	if innovative {
		b.refused = 0
	}
	if f.node.isSelf(m.taker) {
		// A credit with no rank behind it would leave the sink one short. But the sender may have no more to give.
		if !innovative && !b.whole() && b.rank() <= b.carried && b.refused < mostRefusals {
			b.refused++
			return false
		}
		if f.isSink() {
			b.carried++
		} else if b.credits < b.rank() {
			b.add(1)
		}
	}
	if f.isSink() && innovative {
		if b.whole() {
			f.queueFeedback(now)
		}
		f.gained(b)
	}
	return true
}

// refresh runs the flow's timers, and works out what it would send now.
func (f *flow) refresh(now protocol.Time) {
	if !f.planned {
		f.planned = true
		f.Replan(&f.node.Planner, f.ends, f.retire)
	}
	f.weighLoad()
	f.changed, f.wakeAt = false, f.settleOverdue(now)
	f.step(now)
	f.offers = f.offers[:0]
	switch {
	case f.sent.Len() >= mostInFlight:
	case f.env.Radio.Wired:
		for slot := range f.Slots.All {
			f.addOffer(anypath.Only(slot))
		}
	default:
		f.addOffer(f.Slots)
	}
	f.reviewFeedback(now)
	// Turns do not cover hidden senders of one flow, such as two relays with the same next hop.
	if f.node.yield && f.env.Radio.Slot == 0 {
		f.backoff.AfterLosses(f.env, now)
	}
	f.backingOff, f.wakeAt = f.backoff.Active(now), min(f.wakeAt, f.backoff.WakeAt(now))
}

func (f *flow) addOffer(among anypath.Set) {
	if o := f.node.rule.offer(f, among); o.weight > 0 {
		f.offers = append(f.offers, o)
	}
}

// step runs flow control and transfers for the frame times that have passed.
func (f *flow) step(now protocol.Time) {
	frame := f.env.FrameTime
	if f.source == nil {
		// A relay has no use for the time in which it had nothing to move.
		f.steppedTo = max(f.steppedTo, now-frame)
	} else {
		f.steppedTo = max(f.steppedTo, now-catchUpFrames*frame)
		f.source.label(now)
	}
	for ; f.steppedTo+frame <= now; f.steppedTo += frame {
		if f.source != nil {
			f.source.admit()
			f.source.label(now)
		}
		f.node.rule.transfer(f)
	}
	if f.node.rule.mayTransfer(f) {
		f.wakeAt = min(f.wakeAt, f.steppedTo+frame)
	}
	if f.source != nil {
		f.wakeAt = min(f.wakeAt, f.source.repair(now), f.source.wakeAt(now))
	}
}

package credit

import (
	"math"
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol/internal/anypath"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
	"github.com/overhear-testbed/overhear/mesh"
)

const (
	// A flow with fewer packets than this under way waits less, in proportion.
	lightLoad = 32
	// mostPreviousHops bounds the nodes that a flow keeps reports for.
	mostPreviousHops = 64
)

// previousHop is a node that has this one as a next hop.
type previousHop struct {
	id mesh.NodeID
	// frames counts its data frames. It still wants to know of the newest unsettled.
	frames    uint16
	heard     link.Bitmap
	unsettled int
	// credits is the total that it last said it had handed over.
	credits uint16
	// repeats counts the statuses that are still to carry its report.
	repeats int
	// copies counts those of them that go at once, because it has requested an answer over a weak link.
	copies int
}

// feedback decides when a flow's status is worth a frame of its own.
type feedback struct {
	previousHops []previousHop
	// load is the packets in the open generations, and at least those of the newest that there was.
	load, newestPackets int
	// There has been something to tell since pendingSince, and it must be told by dueAt. Both may be Never.
	pendingSince, dueAt protocol.Time
	statusAt            protocol.Time
	advertisedQueue     float64
	handedSince         bool

	// awaited are the next hops whose word this node has needed since waitingSince, after so many polls.
	awaited      anypath.Set
	waitingSince protocol.Time
	polls        int
	// urgent says that the wait holds up frames or credits, and not only feedback on a decoding.
	urgent bool
}

func newFeedback() feedback {
	return feedback{load: lightLoad, pendingSince: protocol.Never, dueAt: protocol.Never}
}

// hearPreviousHop takes credits from a status that names this node, and notes what to report back.
func (f *flow) hearPreviousHop(now protocol.Time, from mesh.NodeID, s *status, withData, accepted bool) {
	place := slices.IndexFunc(s.hops[:s.hopCount], func(h handing) bool { return f.node.isSelf(h.to) })
	if place < 0 {
		return
	}
	h, u := &s.hops[place], f.previousHop(from)
	u.frames, u.heard = s.frames, u.heard.Aged(s.frames-u.frames)
	if u.unsettled = s.unsettled; accepted {
		u.heard.Set(0)
	}
	for i := 0; i < len(h.accounts) && !f.isSink(); i += accountBytes {
		offset, count := h.account(i)
		f.take(from, s.progress.done.Oldest+offset, count)
	}
	if !withData || !f.env.Radio.Ideal {
		u.credits = h.total
	}
	if h.asked || h.requested || len(h.accounts) > 0 || s.progress.done.Len() < f.done.Len() {
		u.repeats = f.node.planner.ReportRepeats(from)
		f.pendingSince = min(f.pendingSince, now)
	}
	if u.copies = 0; h.requested {
		u.copies = link.FeedbackRepetition.Copies(f.node.planner.Back(from, f.env.Self))
		// In turn, since next hops may be hidden from each other; and not again for frames that crossed the last answer.
		f.dueAt = min(f.dueAt, max(now+link.Frames(f.env, float64(place)), f.statusAt+link.Frames(f.env, f.wait(answerSpacingFrames))))
	}
}

func (f *flow) previousHop(id mesh.NodeID) *previousHop {
	i := slices.IndexFunc(f.previousHops, func(u previousHop) bool { return u.id == id })
	if i < 0 {
		if len(f.previousHops) == mostPreviousHops {
			f.previousHops = slices.Delete(f.previousHops, 0, 1)
		}
		i, f.previousHops = len(f.previousHops), append(f.previousHops, previousHop{id: id})
	}
	return &f.previousHops[i]
}

// queueFeedback notes feedback for those who send to this node, if any do.
func (f *flow) queueFeedback(now protocol.Time) {
	if len(f.previousHops) > 0 {
		f.pendingSince = min(f.pendingSince, now)
	}
}

// reviewFeedback works out what the flow has to tell, and whom it waits for.
func (f *flow) reviewFeedback(now protocol.Time) {
	if f.handedSince {
		f.pendingSince = min(f.pendingSince, now)
	}
	if f.env.Radio.Ideal && f.source == nil && f.queue() != f.advertisedQueue {
		f.queueFeedback(now)
	}
	before := f.awaited
	f.awaited, f.urgent = 0, false
	if len(f.offers) > 0 {
		return
	}
	for i := range f.sent.Len() {
		f.awaited |= f.sent.At(i).awaited()
	}
	for slot := range f.Slots.All {
		if h := f.Hops[slot]; h.State.handed != h.State.confirmed {
			f.awaited |= anypath.Only(slot)
		}
	}
	if f.awaited == 0 && slices.ContainsFunc(f.batches, func(b *batch) bool { return b.credits > 0 }) {
		f.awaited = f.Slots
	}
	if f.urgent = f.awaited != 0; !f.urgent && len(f.ByDistance) > 0 && slices.ContainsFunc(f.batches, func(b *batch) bool { return b.carried > 0 }) {
		f.awaited = anypath.Only(f.ByDistance[0])
	}
	if before == 0 {
		f.waitingSince = now
	}
}

func (f *flow) answered(now protocol.Time) { f.waitingSince = now }

// wait shortens a wait for a light flow, which has no later frames to bring its reports.
func (f *flow) wait(frames float64) float64 {
	if f.ends.Saturated() {
		return frames
	}
	return frames * min(float64(f.load)/lightLoad, 1)
}

func (f *flow) weighLoad() {
	load := 0
	for _, b := range f.batches {
		load += b.packets()
	}
	f.load = max(load, f.newestPackets, 1)
}

// whenIdle is the time to send what has been waiting since then.
func (f *flow) whenIdle(since protocol.Time, quiet float64) protocol.Time {
	n := f.node
	return min(since+link.Frames(n.env, max(feedbackDelayFrames, quiet)), max(since, n.busyAt)+link.Frames(n.env, quiet))
}

func (f *flow) pollAt() protocol.Time {
	switch {
	case f.awaited == 0:
		return protocol.Never
	case !f.urgent || f.env.Radio.Ideal:
		return f.waitingSince + link.Frames(f.env, longestPollFrames)
	}
	return f.whenIdle(f.waitingSince, min(f.wait(firstPollFrames)*math.Exp2(float64(f.polls)/f.PollsPerDoubling(f.awaited)), longestPollFrames))
}

// statusDueAt is when the flow's status must go, with data or without.
func (f *flow) statusDueAt() protocol.Time {
	switch {
	case f.pendingSince == protocol.Never:
		return f.pollAt()
	case f.env.Radio.Ideal:
		return 0
	}
	return min(f.dueAt, f.whenIdle(f.pendingSince, f.wait(idleChannelFrames)), f.pollAt())
}

// statusSent notes that a status is on its way to those who wait for it.
func (f *flow) statusSent(now protocol.Time, polled anypath.Set) {
	f.pendingSince, f.dueAt, f.advertisedQueue, f.handedSince = protocol.Never, protocol.Never, f.queue(), false
	f.statusAt = now
	for slot := range polled.All {
		f.Hops[slot].Retry.Tried(now)
	}
	if polled != 0 {
		f.polls, f.waitingSince = f.polls+1, now
	}
	reported := 0
	for i := range f.previousHops {
		if u := &f.previousHops[i]; u.repeats > 0 {
			if reported++; reported <= mostReports {
				if u.repeats, u.copies = u.repeats-1, max(u.copies-1, 0); u.copies > 0 {
					f.pendingSince, f.dueAt = now, now+f.env.FrameTime
				}
				continue
			}
			// The rest go first next time.
			f.previousHops[0], f.previousHops[i] = f.previousHops[i], f.previousHops[0]
			f.pendingSince = now
			break
		}
	}
}

// lagging returns the next hops whose silence has held up a frame for too long.
func (f *flow) lagging(now protocol.Time) (late anypath.Set) {
	for i := range f.sent.Len() {
		s := f.sent.At(i)
		if f.sent.Len()-i <= requestAfterFrames && s.leftAt > now-link.Frames(f.env, requestTimeoutFrames) {
			break
		}
		late |= s.awaited()
	}
	return late
}

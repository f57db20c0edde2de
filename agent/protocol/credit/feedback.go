package credit

import (
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol/internal/anypath"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
	"github.com/overhear-testbed/overhear/mesh"
)

// A flow with fewer packets than lightLoad under way waits less, in proportion.
const lightLoad = 32

// feedback decides when a flow's status is worth a frame of its own.
type feedback struct {
	// The state of a previous hop is the total of credits that it last said it had handed over.
	anypath.Feedback[uint16]
	// load is the packets in the open generations, and at least those of the newest that there was.
	load, newestPackets int
	advertisedQueue     float64
	handedSince         bool
	// urgent says that the wait for next hops holds up frames or credits, and not only feedback on a decoding.
	urgent bool
}

func newFeedback() feedback {
	return feedback{Feedback: anypath.NewFeedback[uint16](), load: lightLoad}
}

// hearPreviousHop takes credits from a status that names this node, and notes what to report back.
func (f *flow) hearPreviousHop(now protocol.Time, from mesh.NodeID, s *status, withData, accepted bool) {
	place := slices.IndexFunc(s.hops[:s.hopCount], func(h handing) bool { return f.node.isSelf(h.to) })
	if place < 0 {
		return
	}
	h, u := &s.hops[place], f.PreviousHop(from)
	if u == nil {
		u = f.AddPreviousHop(from, s.frames)
	}
	u.Frames, u.Heard = s.frames, u.Heard.Aged(s.frames-u.Frames)
	if u.Unsettled = s.unsettled; accepted {
		u.Heard.Set(0)
	}
	for i := 0; i < len(h.accounts) && !f.isSink(); i += accountBytes {
		offset, count := h.account(i)
		f.take(from, s.progress.done.Oldest+offset, count)
	}
	if !withData || !f.env.Radio.Ideal {
		u.State = h.total
	}
	if h.asked || h.requested || len(h.accounts) > 0 || s.progress.done.Len() < f.done.Len() {
		u.Repeats = f.node.planner.ReportRepeats(from)
		f.TellBy(now, protocol.Never)
	}
	if u.Copies = 0; h.requested {
		f.Answer(&f.node.planner, now, u, place, f.wait(anypath.AnswerSpacingFrames))
	}
}

// queueFeedback notes feedback for those who send to this node, if any do.
func (f *flow) queueFeedback(now protocol.Time) {
	if len(f.PreviousHops) > 0 {
		f.TellBy(now, protocol.Never)
	}
}

// reviewFeedback works out what the flow has to tell, and whom it waits for.
func (f *flow) reviewFeedback(now protocol.Time) {
	if f.handedSince {
		f.TellBy(now, protocol.Never)
	}
	if f.env.Radio.Ideal && f.source == nil && f.queue() != f.advertisedQueue {
		f.queueFeedback(now)
	}
	before := f.Awaited
	f.Awaited, f.urgent = 0, false
	if len(f.offers) > 0 {
		return
	}
	for i := range f.sent.Len() {
		f.Awaited |= f.sent.At(i).awaited()
	}
	for slot := range f.Slots.All {
		if h := f.Hops[slot]; h.State.handed != h.State.confirmed {
			f.Awaited |= anypath.Only(slot)
		}
	}
	if f.Awaited == 0 && slices.ContainsFunc(f.batches, func(b *batch) bool { return b.credits > 0 }) {
		f.Awaited = f.Slots
	}
	if f.urgent = f.Awaited != 0; !f.urgent && len(f.ByDistance) > 0 && slices.ContainsFunc(f.batches, func(b *batch) bool { return b.carried > 0 }) {
		f.Awaited = anypath.Only(f.ByDistance[0])
	}
	if before == 0 {
		f.WaitingSince = now
	}
}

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
	return anypath.WhenIdle(f.env, since, f.node.busyAt, quiet)
}

func (f *flow) pollAt() protocol.Time {
	switch {
	case f.Awaited == 0:
		return protocol.Never
	case !f.urgent || f.env.Radio.Ideal:
		return f.WaitingSince + link.Frames(f.env, anypath.LongestPollFrames)
	}
	return f.whenIdle(f.WaitingSince, f.PollFrames(f.Awaited, f.Polls, f.wait(anypath.FirstPollFrames)))
}

// statusDueAt is when the flow's status must go, with data or without.
func (f *flow) statusDueAt() protocol.Time {
	switch {
	case f.PendingSince == protocol.Never:
		return f.pollAt()
	case f.env.Radio.Ideal:
		return 0
	}
	return min(f.DueAt, f.whenIdle(f.PendingSince, f.wait(anypath.IdleChannelFrames)), f.pollAt())
}

// statusRate is the fastest rate that reaches those who wait for the flow's status.
func (f *flow) statusRate(now protocol.Time) int {
	if len(f.node.planner.Rates) > 1 && f.pollAt() <= now {
		return f.StatusRate(&f.node.planner, f.Receivers)
	}
	return f.StatusRate(&f.node.planner, nil)
}

func (f *flow) statusSent(now protocol.Time, polled anypath.Set) {
	f.advertisedQueue, f.handedSince = f.queue(), false
	f.Tried(now, polled)
	f.StatusSent(f.env, now, polled != 0, mostReports)
}

// lagging returns the next hops whose silence has held up a frame for too long.
func (f *flow) lagging(now protocol.Time) (late anypath.Set) {
	for i := range f.sent.Len() {
		s := f.sent.At(i)
		if f.sent.Len()-i <= requestAfterFrames && s.leftAt > now-link.Frames(f.env, anypath.RequestTimeoutFrames) {
			break
		}
		late |= s.awaited()
	}
	return late
}

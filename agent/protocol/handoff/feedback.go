package handoff

import (
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/internal/anypath"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
)

// feedback decides when a flow's status is worth a frame of its own.
type feedback struct {
	anypath.Feedback[spares]
	advertisedQueue int
	// pollFrames is the quiet that the next poll waits for.
	pollFrames float64
}

// tell notes news for a previous hop, which is urgent if its last frame was light.
func (f *flow) tell(now protocol.Time, u *previousHop) {
	if u.Repeats = f.node.planner.ReportRepeats(u.ID); f.upstreamBulk {
		f.TellBy(now, protocol.Never)
	} else {
		f.TellBy(now, now)
	}
}

// reviewFeedback works out whom the flow waits for, if it has nothing to send.
func (f *flow) reviewFeedback(now protocol.Time) {
	if f.env.Radio.Ideal && len(f.PreviousHops) > 0 && f.queue.Len() != f.advertisedQueue {
		f.TellBy(now, now)
	}
	before := f.Awaited
	if f.Awaited = 0; len(f.offers) > 0 {
		return
	}
	for i := range f.sent.Len() {
		f.Awaited |= f.sent.At(i).awaited()
	}
	if f.Awaited == 0 && f.queue.Len() > 0 {
		f.Awaited = f.Slots
	}
	if f.Awaited &= f.Slots; before == 0 {
		f.WaitingSince = now
	}
	if f.Awaited != 0 {
		f.pollFrames = f.PollFrames(f.Awaited, f.Polls, f.wait(anypath.FirstPollFrames))
	}
}

func (f *flow) pollAt() protocol.Time {
	switch {
	case f.Awaited == 0:
		return protocol.Never
	case f.env.Radio.Ideal:
		return f.WaitingSince + link.Frames(f.env, anypath.LongestPollFrames)
	}
	return f.node.whenIdle(f.WaitingSince, f.pollFrames)
}

// statusDueAt is when the flow's status must go, with data or without.
func (f *flow) statusDueAt() protocol.Time {
	switch {
	case f.PendingSince == protocol.Never:
		return f.pollAt()
	case f.env.Radio.Ideal:
		return 0
	case f.DueAt != protocol.Never && !f.upstreamBulk:
		return min(f.DueAt, f.pollAt())
	}
	return min(f.DueAt, f.node.whenIdle(f.PendingSince, f.wait(anypath.IdleChannelFrames)), f.pollAt())
}

// statusRate is the fastest rate that reaches those who wait for the flow's status.
func (f *flow) statusRate(now protocol.Time) int {
	if len(f.node.planner.Rates) > 1 && f.pollAt() <= now {
		return f.StatusRate(&f.node.planner, f.Receivers)
	}
	return f.StatusRate(&f.node.planner, nil)
}

func (f *flow) statusSent(now protocol.Time, polled anypath.Set) {
	f.advertisedQueue, f.changed = f.queue.Len(), f.changed || polled != 0
	f.Tried(now, polled)
	f.StatusSent(f.env, now, polled != 0, mostReports)
}

// lagging returns the next hops whose silence has held up a bulk frame for too long. Before a light frame, any silence has.
func (f *flow) lagging(now protocol.Time, light bool) (late anypath.Set) {
	batch := min(f.node.Generation, link.BitmapFrames/2)
	for i := range f.sent.Len() {
		s := f.sent.At(i)
		if !light && f.sent.Len()-i <= batch && s.leftAt > now-link.Frames(f.env, anypath.RequestTimeoutFrames) {
			break
		}
		late |= s.awaited()
	}
	return late & f.Slots
}

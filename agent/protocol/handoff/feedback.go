package handoff

import (
	"math"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/internal/anypath"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
)

// feedback decides when a flow's status is worth a frame of its own.
type feedback struct {
	// There has been something to tell since pendingSince, and it must be told by dueAt. Both may be Never.
	pendingSince, dueAt protocol.Time
	statusAt            protocol.Time
	advertisedQueue     int

	// awaited are the next hops whose word this node has needed since waitingSince, after so many polls.
	awaited      anypath.Set
	waitingSince protocol.Time
	polls        int
	// pollFrames is the quiet that the next poll waits for.
	pollFrames float64
}

func (f *flow) answerBy(now, dueAt protocol.Time) {
	f.pendingSince, f.dueAt = min(f.pendingSince, now), min(f.dueAt, dueAt)
}

// tell notes news for a previous hop, which is urgent if its last frame was light.
func (f *flow) tell(now protocol.Time, u *previousHop) {
	if u.repeats = f.node.planner.ReportRepeats(u.id); f.upstreamBulk {
		f.answerBy(now, protocol.Never)
	} else {
		f.answerBy(now, now)
	}
}

// reviewFeedback works out whom the flow waits for, if it has nothing to send.
func (f *flow) reviewFeedback(now protocol.Time) {
	if f.env.Radio.Ideal && len(f.previousHops) > 0 && f.queue.Len() != f.advertisedQueue {
		f.answerBy(now, now)
	}
	before := f.awaited
	if f.awaited = 0; len(f.offers) > 0 {
		return
	}
	for i := range f.sent.Len() {
		f.awaited |= f.sent.At(i).awaited()
	}
	if f.awaited == 0 && f.queue.Len() > 0 {
		f.awaited = f.Slots
	}
	if f.awaited &= f.Slots; before == 0 {
		f.waitingSince = now
	}
	if f.awaited != 0 {
		f.pollFrames = min(f.wait(firstPollFrames)*math.Exp2(float64(f.polls)/f.PollsPerDoubling(f.awaited)), longestPollFrames)
	}
}

func (f *flow) pollAt() protocol.Time {
	switch {
	case f.awaited == 0:
		return protocol.Never
	case f.env.Radio.Ideal:
		return f.waitingSince + link.Frames(f.env, longestPollFrames)
	}
	return f.node.whenIdle(f.waitingSince, f.pollFrames)
}

// statusDueAt is when the flow's status must go, with data or without.
func (f *flow) statusDueAt() protocol.Time {
	switch {
	case f.pendingSince == protocol.Never:
		return f.pollAt()
	case f.env.Radio.Ideal:
		return 0
	case f.dueAt != protocol.Never && !f.upstreamBulk:
		return min(f.dueAt, f.pollAt())
	}
	return min(f.dueAt, f.node.whenIdle(f.pendingSince, f.wait(idleChannelFrames)), f.pollAt())
}

// statusRate is the fastest rate that reaches those who wait for a flow's status.
func (f *flow) statusRate(now protocol.Time) int {
	p := &f.node.planner
	rate := len(p.Rates) - 1
	for i := range f.previousHops {
		if u := &f.previousHops[i]; u.repeats > 0 {
			rate = p.Reaching(rate, u.id)
		}
	}
	if rate > 0 && f.pollAt() <= now {
		for _, id := range f.Receivers {
			rate = p.Reaching(rate, id)
		}
	}
	return rate
}

// statusSent notes that a status is on its way to those who wait for it.
func (f *flow) statusSent(now protocol.Time, polled anypath.Set) {
	f.pendingSince, f.dueAt, f.advertisedQueue, f.statusAt = protocol.Never, protocol.Never, f.queue.Len(), now
	if f.tried(now, polled); polled != 0 {
		f.polls, f.waitingSince, f.changed = f.polls+1, now, true
	}
	reported := 0
	for i := range f.previousHops {
		u := &f.previousHops[i]
		if u.repeats == 0 {
			continue
		}
		if reported++; reported > mostReports {
			// The rest go first next time.
			f.previousHops[0], f.previousHops[i] = f.previousHops[i], f.previousHops[0]
			f.answerBy(now, protocol.Never)
			break
		}
		if u.repeats, u.copies = u.repeats-1, max(u.copies-1, 0); u.copies > 0 {
			f.answerBy(now, now+f.env.FrameTime)
		}
	}
}

// lagging returns the next hops whose silence has held up a bulk frame for too long. Before a light frame, any silence has.
func (f *flow) lagging(now protocol.Time, light bool) (late anypath.Set) {
	batch := min(f.node.Generation, link.BitmapFrames/2)
	for i := range f.sent.Len() {
		s := f.sent.At(i)
		if !light && f.sent.Len()-i <= batch && s.leftAt > now-link.Frames(f.env, requestTimeoutFrames) {
			break
		}
		late |= s.awaited()
	}
	return late & f.Slots
}

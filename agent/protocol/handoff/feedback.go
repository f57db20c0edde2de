package handoff

import (
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/internal/anypath"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
)

// tell notes news for a previous hop, which is urgent if its last frame was light.
func (f *flow) tell(now protocol.Time, u *previousHop) {
	if u.Repeats = f.node.ReportRepeats(u.ID); f.upstreamBulk {
		f.TellBy(now, protocol.Never)
	} else {
		f.TellBy(now, now)
	}
}

// reviewFeedback works out what the flow has to tell, and whom it waits for.
func (f *flow) reviewFeedback(now protocol.Time) {
	if f.env.Radio.Ideal && len(f.PreviousHops) > 0 && f.queue.Len() != f.advertisedQueue {
		f.TellBy(now, now)
	}
	f.Await(now, f.awaited(), true, f.wait(1))
}

// awaited returns the next hops that a flow with nothing to send waits for.
func (f *flow) awaited() (hops anypath.Set) {
	if len(f.offers) > 0 {
		return 0
	}
	for i := range f.sent.Len() {
		hops |= f.sent.At(i).awaited()
	}
	if hops == 0 && f.queue.Len() > 0 {
		return f.Slots
	}
	return hops & f.Slots
}

// statusDueAt lets a light flow's deadline stand in for the wait for an idle channel.
func (f *flow) statusDueAt() protocol.Time {
	if f.DueAt != protocol.Never && !f.upstreamBulk && !f.env.Radio.Ideal {
		return min(f.DueAt, f.PollAt())
	}
	return f.StatusDueAt()
}

func (f *flow) statusSent(now protocol.Time, polled anypath.Set) {
	f.advertisedQueue, f.changed = f.queue.Len(), f.changed || polled != 0
	f.StatusSent(now, polled, mostReports)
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

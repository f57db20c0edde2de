package anypath

import (
	"math"
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
	"github.com/overhear-testbed/overhear/mesh"
)

// These timers count in frame times. They apply in band, where feedback waits to be
// piggybacked on a data frame, or to cover many frames.
const (
	// RequestTimeoutFrames is the age of a frame at which its sender requests feedback.
	RequestTimeoutFrames = 128
	// AnswerSpacingFrames lie between answers to such requests.
	AnswerSpacingFrames = 16
	// IdleChannelFrames without data let other feedback go alone. It goes after feedbackDelayFrames at the latest.
	IdleChannelFrames, feedbackDelayFrames = 32, 160
	// FirstPollFrames pass before a node that can only wait polls. Without an answer it waits longer, up to LongestPollFrames.
	FirstPollFrames   = 48
	LongestPollFrames = 320
	// FeedbackTimeoutFrames end the wait for a frame on which some next hop has reported, and SilenceTimeoutFrames that for any other.
	FeedbackTimeoutFrames = 200
	SilenceTimeoutFrames  = 400
)

// MostPreviousHops bounds the nodes that a flow keeps reports for.
const MostPreviousHops = 64

// WhenIdle is the time to send what has been waiting since then, if data was last on the air at dataAt.
func WhenIdle(env *protocol.Env, since, dataAt protocol.Time, quietFrames float64) protocol.Time {
	return min(since+link.Frames(env, max(feedbackDelayFrames, quietFrames)), max(since, dataAt)+link.Frames(env, quietFrames))
}

// PreviousHop is a node that has this one as a next hop, with the state S that an algorithm keeps beside it.
type PreviousHop[S any] struct {
	ID mesh.NodeID
	// Frames counts its data frames, of which it still wants to know of the newest Unsettled.
	Frames    uint16
	Unsettled int
	Heard     link.Bitmap
	// Repeats counts the statuses that are still to carry its report.
	Repeats int
	// Copies counts those of them that go at once, because it has requested an answer over a weak link.
	Copies int
	State  S
}

// Feedback is what a flow has to tell its neighbours in its status, and what it waits to be told.
type Feedback[S any] struct {
	PreviousHops []PreviousHop[S]
	// There has been something to tell since PendingSince, and it must be told by DueAt. Both may be Never.
	PendingSince, DueAt protocol.Time
	statusAt            protocol.Time

	// Awaited are the next hops whose word this node has needed since WaitingSince, after so many Polls.
	Awaited      Set
	WaitingSince protocol.Time
	Polls        int
}

// NewFeedback returns one with nothing to tell.
func NewFeedback[S any]() Feedback[S] {
	return Feedback[S]{PendingSince: protocol.Never, DueAt: protocol.Never}
}

// PreviousHop returns one, or nil.
func (f *Feedback[S]) PreviousHop(id mesh.NodeID) *PreviousHop[S] {
	for i := range f.PreviousHops {
		if f.PreviousHops[i].ID == id {
			return &f.PreviousHops[i]
		}
	}
	return nil
}

// AddPreviousHop forgets the first, if there is no room.
func (f *Feedback[S]) AddPreviousHop(id mesh.NodeID, frames uint16) *PreviousHop[S] {
	if len(f.PreviousHops) == MostPreviousHops {
		f.PreviousHops = slices.Delete(f.PreviousHops, 0, 1)
	}
	f.PreviousHops = append(f.PreviousHops, PreviousHop[S]{ID: id, Frames: frames})
	return &f.PreviousHops[len(f.PreviousHops)-1]
}

// TellBy notes something to tell. With a deadline of Never, it waits for a data frame or an idle channel.
func (f *Feedback[S]) TellBy(now, dueAt protocol.Time) {
	f.PendingSince, f.DueAt = min(f.PendingSince, now), min(f.DueAt, dueAt)
}

// Answer takes a previous hop's request. Next hops answer in the order of their places, since they may
// be hidden from each other, and not again for frames that crossed the last answer.
func (f *Feedback[S]) Answer(p *Planner, now protocol.Time, to *PreviousHop[S], place int, spacingFrames float64) {
	to.Copies = link.FeedbackRepetition.Copies(p.Back(to.ID, p.env.Self))
	f.TellBy(now, max(now+link.Frames(p.env, float64(place)), f.statusAt+link.Frames(p.env, spacingFrames)))
}

// StatusRate is the fastest rate that reaches those who wait for a report, and those who are polled.
func (f *Feedback[S]) StatusRate(p *Planner, polled []mesh.NodeID) int {
	rate := len(p.Rates) - 1
	for i := range f.PreviousHops {
		if u := &f.PreviousHops[i]; u.Repeats > 0 {
			rate = p.reaching(rate, u.ID)
		}
	}
	for _, id := range polled {
		rate = p.reaching(rate, id)
	}
	return rate
}

// StatusSent notes that a status with up to so many reports is on its way.
func (f *Feedback[S]) StatusSent(env *protocol.Env, now protocol.Time, isPoll bool, mostReports int) {
	if f.PendingSince, f.DueAt, f.statusAt = protocol.Never, protocol.Never, now; isPoll {
		f.Polls, f.WaitingSince = f.Polls+1, now
	}
	reported := 0
	for i := range f.PreviousHops {
		u := &f.PreviousHops[i]
		if u.Repeats == 0 {
			continue
		}
		if reported++; reported > mostReports {
			// The rest go first next time.
			f.PreviousHops[0], f.PreviousHops[i] = f.PreviousHops[i], f.PreviousHops[0]
			f.TellBy(now, protocol.Never)
			break
		}
		if u.Repeats, u.Copies = u.Repeats-1, max(u.Copies-1, 0); u.Copies > 0 {
			f.TellBy(now, now+env.FrameTime)
		}
	}
}

// PollFrames is the quiet that the next poll waits for. It doubles after twice the ETX both ways to
// the best of the next hops awaited: only a longer silence means trouble.
func (r *Route[S]) PollFrames(awaited Set, polls int, firstFrames float64) float64 {
	best := 0.02
	for slot := range awaited.All {
		best = max(best, r.Hops[slot].RoundTrip)
	}
	if doublings := float64(polls) / (2 / best); doublings != r.doublings || r.growth == 0 {
		r.doublings, r.growth = doublings, math.Exp2(doublings)
	}
	return min(firstFrames*r.growth, LongestPollFrames)
}

// Tried notes that some next hops owe an answer. Link state hears of one that stays silent.
func (r *Route[S]) Tried(now protocol.Time, hops Set) {
	for slot := range (hops & r.Slots).All {
		r.Hops[slot].Retry.Tried(now)
	}
}

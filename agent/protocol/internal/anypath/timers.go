package anypath

import (
	"math"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
)

// These timers count in frame times. They apply in band, where feedback waits to be
// piggybacked on a data frame, or to cover many frames.
const (
	// RequestTimeoutFrames is the age of a frame at which its sender requests feedback.
	RequestTimeoutFrames = 128
	// AnswerSpacingFrames lie between answers to such requests.
	AnswerSpacingFrames = 16
	// idleChannelFrames without data let other feedback go alone. It goes after feedbackDelayFrames at the latest.
	idleChannelFrames, feedbackDelayFrames = 32, 160
	// firstPollFrames pass before a node that can only wait polls. Without an answer it waits longer, up to longestPollFrames.
	firstPollFrames, longestPollFrames = 48, 320
	// FeedbackTimeoutFrames end the wait for a frame on which some next hop has reported, and SilenceTimeoutFrames that for any other.
	FeedbackTimeoutFrames = 200
	SilenceTimeoutFrames  = 400
)

// idleWait ends once the channel has had no data for a while, or at the latest.
type idleWait struct{ quiet, longest time.Duration }

func (n *Node) idleWait(quietFrames float64) idleWait {
	return idleWait{link.Frames(n.env, quietFrames), link.Frames(n.env, max(feedbackDelayFrames, quietFrames))}
}

func (n *Node) endOf(w idleWait, since protocol.Time) protocol.Time {
	return min(since+w.longest, max(since, n.DataAt)+w.quiet)
}

// WhenIdle is the end of a wait for a quiet channel.
func (n *Node) WhenIdle(since protocol.Time, quietFrames float64) protocol.Time {
	return n.endOf(n.idleWait(quietFrames), since)
}

// timers say when a flow's status is worth a frame of its own.
type timers struct {
	// There has been something to tell since PendingSince, and it must be told by DueAt. Both may be Never.
	PendingSince, DueAt protocol.Time
	statusAt            protocol.Time

	// awaited are the next hops whose word this node has needed since WaitingSince, after so many Polls.
	awaited      Set
	urgent       bool
	WaitingSince protocol.Time
	Polls        int

	// Every tick asks for these waits, so they are worked out only when share or the above change.
	share              float64
	tellWait, pollWait idleWait
}

// TellBy notes something to tell. With a deadline of Never, it waits for a data frame or an idle channel.
func (t *timers) TellBy(now, dueAt protocol.Time) {
	t.PendingSince, t.DueAt = min(t.PendingSince, now), min(t.DueAt, dueAt)
}

// Await says whose word the flow needs, which is urgent if frames or credits are held up. A flow that
// has few later frames to bring its reports waits for only a share of the usual times.
func (f *Flow[N, P]) Await(now protocol.Time, hops Set, urgent bool, share float64) {
	if f.awaited == 0 {
		f.WaitingSince = now
	}
	f.awaited, f.urgent, f.share = hops, urgent, share
	f.tellWait = f.node.idleWait(share * idleChannelFrames)
	f.timePoll()
}

// timePoll doubles the wait after twice the ETX both ways to the best of the next
// hops awaited: only a longer silence means trouble.
func (f *Flow[N, P]) timePoll() {
	if f.awaited == 0 {
		return
	}
	if !f.urgent || f.node.env.Radio.Ideal {
		longest := link.Frames(f.node.env, longestPollFrames)
		f.pollWait = idleWait{longest, longest}
		return
	}
	frames := f.share * firstPollFrames
	if f.Polls > 0 {
		best := 0.02
		for slot := range f.awaited.All {
			best = max(best, f.Hops[slot].RoundTrip)
		}
		frames *= math.Exp2(float64(f.Polls) / (2 / best))
	}
	f.pollWait = f.node.idleWait(min(frames, longestPollFrames))
}

// PollAt is when the flow next asks for the word that it awaits.
func (f *Flow[N, P]) PollAt() protocol.Time {
	if f.awaited == 0 {
		return protocol.Never
	}
	return f.node.endOf(f.pollWait, f.WaitingSince)
}

// Polled returns the next hops that a status without data asks for their word.
func (f *Flow[N, P]) Polled(now protocol.Time) Set {
	if f.PollAt() > now {
		return 0
	}
	return f.awaited
}

// StatusDueAt is when the flow's status must go, with data or without.
func (f *Flow[N, P]) StatusDueAt() protocol.Time {
	switch {
	case f.PendingSince == protocol.Never:
		return f.PollAt()
	case f.node.env.Radio.Ideal:
		return 0
	}
	return min(f.DueAt, f.node.endOf(f.tellWait, f.PendingSince), f.PollAt())
}

package anypath

import (
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
	"github.com/overhear-testbed/overhear/mesh"
)

// MostPreviousHops bounds the nodes that a flow keeps reports for.
const MostPreviousHops = 64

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

// PreviousHop returns one, or nil.
func (f *Flow[N, P]) PreviousHop(id mesh.NodeID) *PreviousHop[P] {
	for i := range f.PreviousHops {
		if f.PreviousHops[i].ID == id {
			return &f.PreviousHops[i]
		}
	}
	return nil
}

// AddPreviousHop forgets the first, if there is no room.
func (f *Flow[N, P]) AddPreviousHop(id mesh.NodeID, frames uint16) *PreviousHop[P] {
	if len(f.PreviousHops) == MostPreviousHops {
		f.PreviousHops = slices.Delete(f.PreviousHops, 0, 1)
	}
	f.PreviousHops = append(f.PreviousHops, PreviousHop[P]{ID: id, Frames: frames})
	return &f.PreviousHops[len(f.PreviousHops)-1]
}

// Answer takes a previous hop's request. Next hops answer in the order of their places, since they may
// be hidden from each other, and not again for frames that crossed the last answer.
func (f *Flow[N, P]) Answer(now protocol.Time, to *PreviousHop[P], place int, spacingFrames float64) {
	env := f.node.env
	to.Copies = link.FeedbackRepetition.Copies(f.node.back(to.ID, env.Self))
	f.TellBy(now, max(now+link.Frames(env, float64(place)), f.statusAt+link.Frames(env, spacingFrames)))
}

// StatusRate is the fastest rate that reaches those who wait for a report, and those who are polled.
func (f *Flow[N, P]) StatusRate(now protocol.Time) int {
	rate := len(f.node.Rates) - 1
	if rate == 0 {
		return 0
	}
	for i := range f.PreviousHops {
		if u := &f.PreviousHops[i]; u.Repeats > 0 {
			rate = f.node.reaching(rate, u.ID)
		}
	}
	if f.PollAt() <= now {
		for _, id := range f.Receivers {
			rate = f.node.reaching(rate, id)
		}
	}
	return rate
}

// WantsPiggyback reports whether the flow has a status for a frame at some rate to take along.
func (f *Flow[N, P]) WantsPiggyback(now protocol.Time, rate int) bool {
	return (f.PendingSince != protocol.Never || f.PollAt() <= now) && rate <= f.StatusRate(now)
}

// StatusSent notes that a status with up to so many reports is on its way.
func (f *Flow[N, P]) StatusSent(now protocol.Time, polled Set, mostReports int) {
	if f.PendingSince, f.DueAt, f.statusAt = protocol.Never, protocol.Never, now; polled != 0 {
		f.Polls, f.WaitingSince = f.Polls+1, now
		f.Tried(now, polled)
		f.timePoll()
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
			f.TellBy(now, now+f.node.env.FrameTime)
		}
	}
}

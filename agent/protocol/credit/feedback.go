package credit

import (
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/internal/anypath"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
	"github.com/overhear-testbed/overhear/mesh"
)

// A flow with fewer packets than lightLoad under way waits less, in proportion.
const lightLoad = 32

// feedback is what decides whether a flow has news, and how long that may wait.
type feedback struct {
	// load is the packets in the open generations, and at least those of the newest that there was.
	load, newestPackets int
	advertisedQueue     float64
	handedSince         bool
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
		u.Repeats = f.node.ReportRepeats(from)
		f.TellBy(now, protocol.Never)
	}
	if u.Copies = 0; h.requested {
		f.Answer(now, u, place, f.wait(anypath.AnswerSpacingFrames))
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
	hops, urgent := f.awaited()
	f.Await(now, hops, urgent, f.wait(1))
}

// awaited returns the next hops that a flow with nothing to send waits for. Feedback on a decoding is not urgent.
func (f *flow) awaited() (hops anypath.Set, urgent bool) {
	if len(f.offers) > 0 {
		return 0, false
	}
	for i := range f.sent.Len() {
		hops |= f.sent.At(i).awaited()
	}
	for slot := range f.Slots.All {
		if h := f.Hops[slot]; h.State.handed != h.State.confirmed {
			hops |= anypath.Only(slot)
		}
	}
	if hops == 0 && slices.ContainsFunc(f.batches, func(b *batch) bool { return b.credits > 0 }) {
		hops = f.Slots
	}
	if hops == 0 && len(f.ByDistance) > 0 && slices.ContainsFunc(f.batches, func(b *batch) bool { return b.carried > 0 }) {
		return anypath.Only(f.ByDistance[0]), false
	}
	return hops, true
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

func (f *flow) statusSent(now protocol.Time, polled anypath.Set) {
	f.advertisedQueue, f.handedSince = f.queue(), false
	f.StatusSent(now, polled, mostReports)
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

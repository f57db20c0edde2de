package credit

import (
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/internal/anypath"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
	"github.com/overhear-testbed/overhear/mesh"
)

const (
	// mostInFlight is the number of data frames that a report can cover.
	mostInFlight = link.BitmapFrames
	// mostUnconfirmed bounds the generations that a status names for one next hop.
	mostUnconfirmed = 8
	// mostCredits keeps forged counts far from overflow. No generation comes near it.
	mostCredits = 1 << 12
)

// account counts the credits of one generation that have passed between two nodes.
// Counts only rise, and are repeated until confirmed, so a lost frame loses none.
type account struct {
	with  mesh.NodeID
	count uint16
	// Of a giver's count, confirmed is known to have arrived. The rest has
	// when the next hop confirms a total of at least asOf.
	confirmed, asOf uint16
}

func accountWith(accounts *[]account, node mesh.NodeID) *account {
	i := slices.IndexFunc(*accounts, func(a account) bool { return a.with == node })
	if i < 0 {
		i, *accounts = len(*accounts), append(*accounts, account{with: node})
	}
	return &(*accounts)[i]
}

// unconfirmed returns the account with a next hop, if it has credits on their way.
func (b *batch) unconfirmed(with mesh.NodeID) *account {
	for i := range b.given {
		if a := &b.given[i]; a.with == with && a.count != a.confirmed {
			return a
		}
	}
	return nil
}

// sentFrame is a data frame whose fate is not known in full.
type sentFrame struct {
	offer
	// chance is the p of each slot when it was sent, and rank the generation's.
	chance [anypath.MostHops]float32
	rank   int
	// missChance is that of no next hop hearing it.
	missChance float32
	// Of the next hops asked, these have reported it heard, and those heard or missed.
	heard, reported anypath.Set
	// known is all next hops at the time.
	known anypath.Set
	// leftAt is Never while the frame is in the radio.
	leftAt  protocol.Time
	settled bool
}

// chanceOf is how likely it is that some member of a set heard it and has yet to say so.
func (s *sentFrame) chanceOf(set anypath.Set) float64 {
	missed := 1.0
	for slot := range (set & s.asked &^ s.reported).All {
		missed *= 1 - float64(s.chance[slot])
	}
	return 1 - missed
}

// awaited returns the next hops whose word could still change something.
func (s *sentFrame) awaited() anypath.Set {
	if s.settled {
		return 0
	}
	silent := s.asked &^ s.reported
	for place, slot := range s.ranking.Slots() {
		if s.heard.Has(int(slot)) {
			for _, worse := range s.ranking.Slots()[place:] {
				silent &^= anypath.Only(int(worse))
			}
			break
		}
	}
	return silent
}

// ledger follows a flow's frames until its next hops have reported on them.
type ledger struct {
	// sent ends with the frame numbered built − 1. Of the frames built, left have been on the air.
	sent        link.Ring[sentFrame]
	built, left uint16
}

func (l *ledger) frame(number uint16) *sentFrame {
	if age := int(l.built - number); age >= 1 && age <= l.sent.Len() {
		return l.sent.At(l.sent.Len() - age)
	}
	return nil
}

func (f *flow) record(o offer) {
	s := f.sent.Push()
	*s = sentFrame{offer: o, rank: f.find(o.generation).rank(), known: f.Slots, leftAt: protocol.Never}
	for slot := range o.asked.All {
		s.chance[slot] = float32(f.Hops[slot].P[o.rate])
	}
	s.missChance = float32(1 - s.chanceOf(o.asked))
	f.built++
	f.node.rule.expect(f, s, +1)
}

func (f *flow) frameLeft(now protocol.Time) {
	if s := f.frame(f.left); s != nil {
		s.leftAt = now
		f.Tried(now, s.asked)
		// Free reports come at once, so silence is a miss.
		if f.env.Radio.Ideal && !s.settled {
			f.node.rule.expect(f, s, -1)
			s.chance = [anypath.MostHops]float32{}
			f.node.rule.expect(f, s, +1)
		}
	}
	f.left++
	f.changed = true
}

// hand moves one credit to a next hop. It fails while too much is unconfirmed.
func (f *flow) hand(b *batch, slot int) bool {
	if h := f.Hops[slot]; h.ID != f.ends.Sink() {
		if b.unconfirmed(h.ID) == nil && f.countUnconfirmed(h) >= mostUnconfirmed {
			return false
		}
		a := accountWith(&b.given, h.ID)
		h.State.handed++
		a.count, a.asOf = a.count+1, h.State.handed
		f.handedSince = true
	}
	b.credits--
	return true
}

func (f *flow) countUnconfirmed(h *hop) (count int) {
	for _, b := range f.batches {
		if b.unconfirmed(h.ID) != nil {
			count++
		}
	}
	return count
}

// take is the other side of hand.
func (f *flow) take(from mesh.NodeID, generation uint32, count uint16) {
	if b := f.batch(generation); b != nil && count <= mostCredits && b.credits < mostCredits {
		if a := accountWith(&b.taken, from); count > a.count {
			b.add(int(count - a.count))
			a.count = count
		}
	}
}

// hearNextHop takes what a status says of its sender's queue, and of this node's frames and credits.
func (f *flow) hearNextHop(now protocol.Time, from mesh.NodeID, s *status) {
	slot := f.SlotOf(from)
	if slot < 0 {
		return
	}
	h := f.Hops[slot]
	h.Retry.Answered()
	h.Queue, h.State.queueOf = s.queue, [span]uint8{}
	for i, credits := range s.queueOf {
		h.State.queueOf[(s.progress.done.Oldest+uint32(i))%span] = credits
	}
	r := s.reportTo(f.env.Self)
	if r == nil {
		return
	}
	if r.credits-h.State.confirmed <= h.State.handed-h.State.confirmed && r.credits != h.State.confirmed {
		h.State.confirmed = r.credits
		for _, b := range f.batches {
			if a := b.unconfirmed(from); a != nil && int16(r.credits-a.asOf) >= 0 {
				a.confirmed = a.count
			}
		}
	}
	heard := link.BitmapOf(r.heard)
	for age := min(8*len(r.heard), f.sent.Len()) - 1; age >= 0; age-- {
		if frame := f.frame(r.frames - 1 - uint16(age)); frame != nil {
			f.note(frame, slot, heard.Has(age))
		}
	}
	f.WaitingSince = now
}

// note takes one next hop's word on one frame.
func (f *flow) note(s *sentFrame, slot int, heard bool) {
	if s.settled || !(s.asked &^ s.reported).Has(slot) {
		return
	}
	f.Polls = 0
	rule := f.node.rule
	rule.expect(f, s, -1)
	if s.reported |= anypath.Only(slot); heard {
		rule.heard(f, s, slot)
		s.heard |= anypath.Only(slot)
	}
	if s.settled = rule.settle(f, s, false); !s.settled {
		rule.expect(f, s, +1)
	}
}

// settleOverdue closes the frames that have waited long enough, and says when the next will have.
func (f *flow) settleOverdue(now protocol.Time) protocol.Time {
	for ; f.sent.Len() > 0; f.sent.Pop() {
		s := f.sent.At(0)
		if !s.settled {
			if at := f.overdueAt(s); at > now {
				return at
			}
			f.node.rule.expect(f, s, -1)
			f.node.rule.settle(f, s, true)
		}
		f.backoff.Count(s.heard != 0, float64(s.missChance))
	}
	return protocol.Never
}

func (f *flow) overdueAt(s *sentFrame) protocol.Time {
	switch {
	case s.leftAt == protocol.Never:
		return protocol.Never
	case f.env.Radio.Ideal:
		return s.leftAt + 1
	case s.reported == 0:
		return s.leftAt + link.Frames(f.env, anypath.SilenceTimeoutFrames)
	case f.sent.Len() >= mostInFlight:
		return 0
	}
	return f.node.WhenIdle(s.leftAt, f.wait(anypath.FeedbackTimeoutFrames))
}

// retire frees a slot. Its frames count as missed, and credits that may not have arrived come back.
func (f *flow) retire(slot int) {
	for i := range f.sent.Len() {
		s := f.sent.At(i)
		f.note(s, slot, false)
		if !s.settled {
			f.node.rule.expect(f, s, -1)
			s.asked, s.heard = s.asked&^anypath.Only(slot), s.heard&^anypath.Only(slot)
			f.node.rule.expect(f, s, +1)
		}
	}
	f.node.rule.retire(f, slot)
	h := f.Hops[slot]
	for _, b := range f.batches {
		if a := b.unconfirmed(h.ID); a != nil {
			a.confirmed = a.count
		}
	}
	h.State.confirmed = h.State.handed
}

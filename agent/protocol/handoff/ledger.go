package handoff

import (
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/internal/anypath"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
	"github.com/overhear-testbed/overhear/mesh"
)

type frameState uint8

const (
	// An open frame waits for reports, and a granted one for word that the next hop chosen has taken it.
	open frameState = iota
	granted
	// A light frame that is lost waits to be sent again under its number, so that a late acknowledgement still counts.
	lost
	closed
)

// sentFrame is a data frame, whose packet is this node's until a next hop has taken it.
type sentFrame struct {
	offer
	packet *packet
	state  frameState
	// Of the next hops asked, these have reported it heard, and those heard or missed.
	heard, reported anypath.Set
	grantee         int
	tries           int
	// leftAt is Never while the frame is in the radio. A light frame is lost at lostAt.
	leftAt, lostAt protocol.Time
}

// best returns the best next hop that is known to have heard it, or −1, and the better ones that have yet to report.
func (s *sentFrame) best() (slot int, silent anypath.Set) {
	for _, slot := range s.ranking.Slots() {
		switch slot := int(slot); {
		case s.heard.Has(slot):
			return slot, silent
		case !s.reported.Has(slot):
			silent |= anypath.Only(slot)
		}
	}
	return -1, silent
}

// awaited returns the next hops whose report on a bulk frame could change something.
func (s *sentFrame) awaited() (hops anypath.Set) {
	switch {
	case s.state == granted:
		return anypath.Only(s.grantee)
	case s.state == open && !s.light:
		_, hops = s.best()
	}
	return hops
}

// ledger follows a flow's frames until their packets are taken or back in the queue.
type ledger struct {
	// sent ends with the frame numbered built − 1. The last inRadio have yet to be on the air.
	sent           link.Ring[sentFrame]
	built, inRadio uint16
	// retries and grants count the lost and the granted frames.
	retries, grants int
}

func (l *ledger) frame(number uint16) *sentFrame {
	if age := int(l.built - number); age >= 1 && age <= l.sent.Len() {
		return l.sent.At(l.sent.Len() - age)
	}
	return nil
}

// enter moves a frame to a state, and keeps the counts.
func (l *ledger) enter(s *sentFrame, state frameState) {
	count := func(sign int) {
		switch s.state {
		case granted:
			l.grants += sign
		case lost:
			l.retries += sign
		case open, closed:
		}
	}
	count(-1)
	s.state = state
	count(+1)
}

// record books the next frame: the oldest lost one, or else the head of the queue.
func (f *flow) record(o offer) (s *sentFrame, number uint16) {
	for i := 0; f.retries > 0 && s == nil; i++ {
		if f.sent.At(i).state == lost {
			s, number = f.sent.At(i), f.built-uint16(f.sent.Len()-i)
			s.tries++
		}
	}
	if s == nil {
		s, number, f.built = f.sent.Push(), f.built, f.built+1
		*s = sentFrame{packet: f.queue.Pop(), state: closed}
	}
	s.offer, s.heard, s.reported, s.leftAt, s.lostAt = o, 0, 0, protocol.Never, protocol.Never
	f.enter(s, open)
	f.inRadio++
	return s, number
}

func (f *flow) frameLeft(now protocol.Time, number uint16) {
	f.inRadio, f.changed = f.inRadio-1, true
	s := f.frame(number)
	if s == nil || s.state != open {
		return
	}
	if s.leftAt = now; s.light {
		s.lostAt = now + f.retryWait(s)
	} else {
		f.Tried(now, s.asked)
	}
}

// settle closes a frame. Unless it was taken, its packet goes back into the queue, ahead of later ones.
func (f *flow) settle(s *sentFrame, taken bool) {
	if taken {
		f.node.pool.Release(s.packet)
	} else {
		f.queue.Insert(s.packet)
	}
	s.packet = nil
	f.enter(s, closed)
}

func (f *flow) requeueRetries() {
	for i := 0; f.retries > 0; i++ {
		if s := f.sent.At(i); s.state == lost {
			f.settle(s, false)
		}
	}
}

// decide grants a bulk frame to its best hearer or takes it back, once no better next hop may have it or the wait is over.
func (f *flow) decide(now protocol.Time, s *sentFrame, overdue bool) {
	switch slot, silent := s.best(); {
	case silent != 0 && !overdue:
	case slot < 0:
		f.settle(s, false)
	default:
		s.grantee, s.leftAt = slot, now
		f.enter(s, granted)
		f.TellBy(now, protocol.Never)
	}
}

// hearNextHop takes what a status says of its sender's queue, and of this node's frames.
func (f *flow) hearNextHop(now protocol.Time, from mesh.NodeID, st *status) {
	slot := f.SlotOf(from)
	if slot < 0 {
		return
	}
	f.Hops[slot].Retry.Answered()
	f.Hops[slot].Queue = st.queue
	r := st.reportTo(f.env.Self)
	if r == nil {
		return
	}
	f.WaitingSince = now
	heard, taken := link.BitmapOf(r.heard), link.BitmapOf(r.taken)
	for age := min(8*len(r.heard), f.sent.Len()) - 1; age >= 0; age-- {
		if s := f.frame(r.frames - 1 - uint16(age)); s != nil && s.state != closed {
			f.note(now, s, slot, heard.Has(age), taken.Has(age))
		}
	}
}

// note takes one next hop's word on one frame.
func (f *flow) note(now protocol.Time, s *sentFrame, slot int, heard, taken bool) {
	switch {
	case taken:
		f.settle(s, true)
	case s.light:
		// After a retry, the miss may be the first try's.
		if s.state == open && s.tries == 0 && slot == f.Best && !heard {
			f.enter(s, lost)
		}
	case s.state == granted:
		if slot != s.grantee || heard {
			return
		}
		f.settle(s, false) // it has forgotten its copy
	case (s.asked &^ s.reported).Has(slot):
		if s.reported |= anypath.Only(slot); heard {
			s.heard |= anypath.Only(slot)
		}
		f.decide(now, s, false)
	default:
		return
	}
	f.Polls = 0
}

// settleOverdue deals with the frames that have waited long enough, and says when the next will have.
func (f *flow) settleOverdue(now protocol.Time) protocol.Time {
	wakeAt := protocol.Never
	for i := range f.sent.Len() {
		s := f.sent.At(i)
		if s.state == closed || s.state == lost {
			continue
		}
		if f.overdueAt(s, f.sent.Len()-i) <= now {
			f.expire(now, s)
		}
		if s.state == open || s.state == granted {
			// Bulk frames fall due in order, or nearly so.
			if wakeAt = min(wakeAt, f.overdueAt(s, f.sent.Len()-i)); s.state == open && !f.node.paced {
				break
			}
		}
	}
	for f.sent.Len() > 0 && f.sent.At(0).state == closed {
		f.sent.Pop()
	}
	return wakeAt
}

func (f *flow) expire(now protocol.Time, s *sentFrame) {
	switch {
	case s.light:
		f.Tried(now, s.asked)
		f.enter(s, lost)
	case s.state == granted:
		f.settle(s, false)
	default:
		f.decide(now, s, true)
	}
}

func (f *flow) overdueAt(s *sentFrame, age int) protocol.Time {
	// A grant needs time to be confirmed before the window is full.
	const oldest = link.BitmapFrames * 3 / 4
	switch {
	case s.light || s.leftAt == protocol.Never:
		return s.lostAt
	case f.env.Radio.Ideal && s.state == open:
		return s.leftAt + 1 // free reports come at once, so silence is a miss
	case s.reported == 0 || s.state == granted:
		return s.leftAt + link.Frames(f.env, anypath.SilenceTimeoutFrames)
	case age >= oldest:
		return 0
	}
	return f.node.WhenIdle(s.leftAt, f.wait(anypath.FeedbackTimeoutFrames))
}

// retire frees a slot. Frames that counted on it are sent again.
func (f *flow) retire(slot int) {
	for i := range f.sent.Len() {
		s := f.sent.At(i)
		switch {
		case s.state == granted && s.grantee == slot:
			f.settle(s, false)
		case s.state == open && s.asked.Has(slot):
			s.heard, s.reported = s.heard&^anypath.Only(slot), s.reported|anypath.Only(slot)
			if hearer, silent := s.best(); hearer < 0 && silent == 0 {
				f.settle(s, false)
			}
		}
	}
}

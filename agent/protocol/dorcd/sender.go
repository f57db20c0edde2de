package dorcd

import (
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
	"github.com/overhear-testbed/overhear/mesh"
)

// sender runs handshakes, one after the other: a window of DATA, the wait for ACKs, and the FO.
type sender struct {
	offers
	phase phase
	// inWindow counts the handshake's DATA, and inRadio the DATA and FOs that have yet to leave.
	inWindow, inRadio int
	destination       *destination // of the latest DATA

	request     uint8
	requestedAt [8]protocol.Time // by request; 0 until it has left
	asked       []mesh.NodeID    // by the latest request
	rto         link.RTO
	// deadline ends the wait for ACKs, which polls has begun again so often.
	deadline protocol.Time
	polls    int

	// foAt is when the next FO is due. The next window waits for the backoff.
	foAt    protocol.Time
	backoff link.Backoff
}

type phase uint8

const (
	idle phase = iota
	sending
	collecting
	polling // an FO is to call for missing ACKs
)

const (
	// Bounds on the calls for missing ACKs in one handshake, and in a packet's last.
	mostPolls, mostLastPolls = 4, 16
	// A packet is given up after mostFOs. Their pauses grow to so many waits for an answer.
	mostFOs, longestFOPause = 32, 5
)

func newSender(n *node) sender {
	s := sender{foAt: protocol.Never, rto: newRTO(n.env.FrameTime)}
	s.init(n)
	return s
}

func (s *sender) dataDue(now protocol.Time) bool {
	return s.plan.destination != nil && s.hasSlot() &&
		(s.phase == sending || s.phase == idle && !s.backoff.Active(now) && !s.foDue(now))
}

func (s *sender) buildData(now protocol.Time, m *message, buf []byte) protocol.Tx {
	if s.phase == idle {
		s.phase, s.inWindow, s.polls = sending, 0, 0
		s.newRequest()
	}
	d := s.plan.destination
	o := s.begin(d)
	s.destination, s.inWindow, s.inRadio = d, s.inWindow+1, s.inRadio+1
	source := s.sourceOf(o.packet)
	if source != nil && o.packet.State.tries == 1 {
		source.unsent--
	}
	for _, id := range o.candidates {
		s.ask(id)
	}

	m.reset(kindData)
	if s.replan(); s.plan.destination != nil && s.hasSlot() {
		if m.toFollow = s.params.Window - s.inWindow; source == nil && s.plan.destination == d {
			m.toFollow = min(m.toFollow, d.queue.Len())
		}
	}
	if m.toFollow == 0 {
		s.phase, s.deadline = collecting, protocol.Never
	}
	m.addReport(s.report(now, d))
	m.request, m.open, m.asked = s.request, s.open, append(m.asked, o.candidates...)
	m.ticket, m.packet = o.ticket, o.packet.Packet
	tx := m.write(buf)
	if s.timing.fixed {
		tx.Reserve = s.timing.untilEndOfFO(len(o.candidates))
	}
	return tx
}

func (s *sender) newRequest() {
	for _, id := range s.asked {
		s.byID(id).owesAnswer = false
	}
	s.request, s.asked = s.request+1, s.asked[:0]
	*s.timeOf(s.request) = 0
}

func (s *sender) timeOf(request uint8) *protocol.Time {
	return &s.requestedAt[int(request)%len(s.requestedAt)]
}

func (s *sender) ask(id mesh.NodeID) {
	if k := s.byID(id); !k.owesAnswer && len(s.asked) < mostCandidates {
		k.owesAnswer, s.asked = true, append(s.asked, id)
	}
}

// sent starts the wait for answers, once the last DATA or FO has left.
func (s *sender) sent(now protocol.Time) {
	if s.inRadio--; s.inRadio == 0 && s.phase != sending {
		s.awaitAnswers(now)
	}
}

func (s *sender) awaitAnswers(now protocol.Time) {
	*s.timeOf(s.request) = now
	for _, id := range s.asked {
		s.byID(id).retry.Tried(now)
	}
	wait := s.timing.turns(len(s.asked))
	if s.timing.fixed {
		wait += time.Nanosecond // the last ACK ends with its turn
	} else {
		wait += s.rto.Timeout()
	}
	switch {
	case s.phase == idle:
		// Ever longer pauses outlast a hidden sender's window.
		for o := range s.each(decided) {
			s.foAt = min(s.foAt, now+wait*time.Duration(min(o.fos, longestFOPause)))
		}
	case !s.env.Radio.Ideal:
		s.deadline = now + wait
	case s.aboutToDrop():
		s.deadline = now + time.Nanosecond // after all that happens now
	default:
		// Every ACK comes before the next DATA can go, so there is nothing to wait for.
		s.settle()
		s.phase = idle
	}
}

func (s *sender) aboutToDrop() bool {
	for o := range s.each(waiting) {
		if !o.acknowledged() && o.packet.State.tries > s.params.Retries {
			return true
		}
	}
	return false
}

func (s *sender) heardAck(now protocol.Time, from *neighbour, m *message) {
	from.retry.Answered()
	age, at := s.request-m.request, *s.timeOf(m.request)
	if age == 0 && at > 0 && from.owesAnswer {
		from.owesAnswer = false
		s.rto.Sample(max(now-at-s.timing.turns(slices.Index(s.asked, from.id)), 0))
	} else if age > 0 && int(age) < len(s.requestedAt) && at > 0 && len(m.has) > 0 {
		s.rto.Sample(now - at)
	}
	s.acknowledge(from.id, m)
	if s.phase == idle && s.in[waiting] != 0 {
		s.foAt = now // a late ACK
	}
}

func (s *sender) tick(now protocol.Time) protocol.Time {
	if s.phase == sending && s.inRadio == 0 {
		if s.plan.stale {
			s.replan()
		}
		if !s.dataDue(now) {
			s.phase = collecting // the window ended sooner than it said
			s.awaitAnswers(now)
		}
	}
	if s.phase == collecting && s.inRadio == 0 {
		switch {
		case now < s.deadline && (s.timing.fixed || s.missingAcksWorthOver(0)):
			return s.deadline
		case s.shouldPoll():
			s.polls, s.phase = s.polls+1, polling
		default:
			s.conclude(now)
		}
	}
	if s.phase == idle && s.open&^s.in[lapsed] == 0 && !s.params.strict() {
		s.foAt = protocol.Never
	}
	return min(link.WakeAt(now, s.foAt), s.backoff.WakeAt(now))
}

// missingAcksWorthOver reports whether one more call is expected to find a better
// candidate for more than so many packets.
func (s *sender) missingAcksWorthOver(packets float64) bool {
	worth := 0.0
	for o := range s.each(waiting) {
		inVain := 1.0
		for _, id := range o.candidates[:o.best] {
			if k := s.byID(id); k.owesAnswer {
				inVain = float64(inVain * (1 - k.chance))
			}
		}
		if worth += 1 - inVain; worth > packets {
			return true
		}
	}
	return false
}

// shouldPoll weighs a call for missing ACKs, which costs about one DATA, against what it may save.
func (s *sender) shouldPoll() bool {
	if s.params.strict() || s.env.Radio.Ideal {
		return false
	}
	return s.polls < mostPolls && s.missingAcksWorthOver(1) || s.polls < mostLastPolls && s.missingAcksWorthOver(0) && s.aboutToDrop()
}

// conclude ends the wait for ACKs.
func (s *sender) conclude(now protocol.Time) {
	answered, failures := false, 0
	for o := range s.each(waiting) {
		answered, failures = answered || o.acknowledged(), max(failures, o.packet.State.tries)
	}
	s.settle()
	if s.phase = idle; s.in[decided] != 0 || s.params.strict() {
		s.foAt = now
	}
	if !answered {
		s.backoff.AfterFailures(s.env, now, failures, s.params.Window) // section III-A
	}
}

func (s *sender) foDue(now protocol.Time) bool {
	return s.phase == polling || s.phase == idle && now >= s.foAt
}

// buildFO names the forwarders that have yet to confirm. In the middle of a
// handshake it also calls for missing ACKs.
func (s *sender) buildFO(now protocol.Time, m *message, buf []byte) protocol.Tx {
	m.reset(kindFO)
	if s.phase == idle {
		s.settle()
	} else {
		s.phase = collecting
	}
	for o := range s.each(waiting) {
		for _, id := range o.candidates[:o.best] {
			if s.byID(id).owesAnswer && !slices.Contains(m.asked, id) && len(m.asked) < mostCandidates-slots {
				m.asked = append(m.asked, id)
			}
		}
	}
	for o := range s.each(decided) {
		if o.fos++; o.fos > mostFOs {
			s.env.Drop(o.packet.PacketID, foLost)
			s.finish(o)
			continue
		}
		m.orders = append(m.orders, order{o.ticket, o.forwarder()})
		if s.params.strict() {
			s.finish(o)
		} else if !slices.Contains(m.asked, o.forwarder()) {
			m.asked = append(m.asked, o.forwarder())
		}
	}
	s.newRequest()
	for _, id := range m.asked {
		s.ask(id)
	}
	m.addReport(s.report(now, s.destination))
	if s.params.strict() {
		for o := range s.each(lapsed) {
			s.forget(o) // this FO has every candidate drop its copy
		}
	}
	m.request, m.open = s.request, s.open
	s.foAt, s.deadline, s.inRadio = protocol.Never, protocol.Never, s.inRadio+1
	tx := m.write(buf)
	tx.RateMbps, tx.FixedDelay = s.timing.controlMbps, s.timing.sifs
	return tx
}

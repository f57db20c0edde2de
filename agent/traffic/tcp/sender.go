package tcp

import (
	"math"
	"slices"
	"time"
)

// Endless is the length of a bulk transfer, in segments.
const Endless = math.MaxUint32 - 1

// Sender opens a connection, and sends until all is acknowledged. It never gives up.
type Sender struct {
	// Paused holds back new data.
	Paused bool

	connection, last uint32
	board            scoreboard
	window           window
	rtt              roundTrip
	recovery

	sentAt Time
	// timeoutAt is for the probe of a lost tail if probing, and otherwise for the RTO. reorderAt is RACK's.
	timeoutAt, reorderAt Time
	probing, probeDue    bool
	backoffs             int
	// probeEnd follows the probe that is out, or is 0.
	probeEnd    uint32
	probeResent bool
}

// NewSender returns one for so many segments of data. It uses NewReno unless cubic is set.
func NewSender(connection, segments uint32, cubic bool) *Sender {
	return &Sender{connection: connection, last: segments, window: newWindow(cubic), timeoutAt: Never, reorderAt: Never}
}

// Done reports whether all data has been acknowledged.
func (s *Sender) Done() bool { return s.board.first > s.last }

// WakeAt is when [Sender.Next] may have a segment although no acknowledgement came.
func (s *Sender) WakeAt() Time { return min(s.timeoutAt, s.reorderAt) }

// Next runs the timers, and returns a segment if one may be sent now. Call it until there is none.
func (s *Sender) Next(now Time) (Segment, bool) {
	s.runTimers(now)
	number, ok := s.choose(now)
	if !ok {
		return Segment{}, false
	}
	isNew := number == s.board.next()
	s.noteSent(now, isNew)
	s.board.send(now, number)
	if s.probeDue {
		s.probeEnd, s.probeResent, s.probeDue = s.board.next(), !isNew, false
	}
	if s.sentAt = now; s.timeoutAt == Never || isNew && s.probing || number == s.board.first {
		s.startTimer(now)
	}
	return Segment{Connection: s.connection, Number: number, Stamp: stampOf(now), Last: number == s.last}, true
}

func (s *Sender) choose(now Time) (number uint32, ok bool) {
	b := &s.board
	// Data waits for the answer to the SYN.
	hasNew := !s.Paused && b.next() <= s.last && len(b.records) < maxWindow && (b.first > 0 || b.next() == 0)
	switch {
	case s.probeDue && !hasNew:
		return b.next() - 1, true
	case !s.probeDue && b.counts[inFlight] >= int(s.window.size):
		return 0, false
	case b.counts[lost] > 0:
		return b.first + uint32(slices.IndexFunc(b.records, func(r record) bool { return r.state == lost })), true
	case hasNew && len(b.records) == 0 && now-s.sentAt > s.rtt.timeout(0):
		s.window.size, s.window.renoSize = min(s.window.size, initialWindow), 0 // RFC 5681, section 4.1
	}
	return b.next(), hasNew
}

func (s *Sender) startTimer(now Time) {
	const slack = 2 * time.Millisecond
	b := &s.board
	s.timeoutAt, s.probing = now+s.rtt.timeout(s.backoffs), s.phase == open && s.probeEnd == 0 && b.first > 0 && b.counts[sacked] == 0
	switch {
	case len(b.records) == 0:
		s.timeoutAt, s.probing = Never, false
	case s.probing && len(b.records) == 1: // its acknowledgement may be delayed
		s.timeoutAt = min(s.timeoutAt, now+2*s.rtt.smooth+leastRTO)
	case s.probing:
		s.timeoutAt = min(s.timeoutAt, now+2*s.rtt.smooth+slack)
	}
}

func (s *Sender) runTimers(now Time) {
	if now >= s.reorderAt && s.findLosses(now) && s.phase == recovering {
		s.reduce(1, false)
	}
	if now < s.timeoutAt {
		return
	}
	if s.timeoutAt = Never; s.probing && s.phase == open && s.board.counts[sacked] == 0 {
		s.probeDue = true
		return
	}
	if s.phase == open || s.phase == timedOut && s.backoffs == 0 {
		s.beginRecovery()
	}
	s.phase, s.recoveredAt, s.probeEnd, s.reorderAt, s.backoffs = timedOut, s.board.next(), 0, Never, s.backoffs+1
	s.window.size, s.window.renoSize, s.window.lastMax = 1, 0, 0
	s.board.changeAll(inFlight, lost)
	s.startTimer(now)
}

// Acknowledge takes the receiver's answer.
func (s *Sender) Acknowledge(now Time, ack Segment) {
	b := &s.board
	if ack.Last {
		ack.Number = s.last + 1
	}
	if ack.Number > b.next() {
		return
	}
	opens, advances := b.first == 0 && ack.Number > 0, ack.Number > b.first
	arrived, rtt := b.acknowledge(now, &ack, s.rtt.least)
	if rtt < 0 && advances {
		rtt = Time(stampOf(now)-ack.Stamp) * time.Microsecond
	}
	if rtt >= 0 {
		s.rtt.add(rtt)
		s.window.watchDelay(rtt, s.rtt.least, b.first, b.next())
	}
	if opens {
		s.window, s.recovery = newWindow(s.window.cubic), recovery{}
	} else {
		s.settleProbe(&ack)
		s.adapt(now, &ack, arrived, advances)
	}
	if advances {
		s.backoffs, s.probeDue = 0, false
		s.startTimer(now)
	}
}

// settleProbe lowers the window if a probe repaired a loss: RFC 8985, section 7.4.
func (s *Sender) settleProbe(ack *Segment) {
	switch {
	case s.probeEnd == 0 || ack.Number < s.probeEnd:
	case !s.probeResent || ack.Duplicate:
		s.probeEnd = 0
	case ack.Number > s.probeEnd:
		s.window.lowerThreshold()
		s.window.size, s.probeEnd = s.window.threshold, 0
	}
}

package tcp

import "math"

type phase uint8

const (
	open phase = iota
	recovering
	timedOut
)

// recovery is the sender's answer to a loss, and what it needs to take that answer back.
type recovery struct {
	phase phase
	// recoveredAt is the acknowledgement that ends it.
	recoveredAt uint32
	// RFC 6937's counts since it began.
	arrived, sent int

	// The window before it, which is 0 if there is nothing to undo.
	priorSize, priorThreshold float64
	// unproven counts the retransmissions that no D-SACK has shown to be needless. The first had firstStamp.
	unproven   int
	resent     bool
	firstStamp uint32

	// Each round trip with a D-SACK widens RACK's tolerance by a step, which lasts for so many recoveries.
	extraSteps, stepsLast int
	widenedUntil          uint32
}

func (s *Sender) noteSent(now Time, isNew bool) {
	if s.sent++; isNew || s.phase == open {
		return
	}
	if s.unproven++; !s.resent {
		s.resent, s.firstStamp = true, stampOf(now)
	}
}

func (s *Sender) beginRecovery() {
	s.priorSize, s.priorThreshold = s.window.size, max(s.window.threshold, math.Floor(s.window.size*3/4))
	s.arrived, s.sent, s.unproven, s.resent, s.probeEnd = 0, 0, 0, false, 0
	if s.stepsLast--; s.stepsLast <= 0 {
		s.extraSteps = 0
	}
	s.window.lowerThreshold()
}

// adapt changes the phase and the window after an acknowledgement.
func (s *Sender) adapt(now Time, ack *Segment, arrived int, advances bool) {
	if ack.Duplicate {
		s.hearDuplicate()
	}
	// An echo from before the retransmission shows that the first copy arrived: RFC 3522.
	if advances && s.phase != open && (!s.resent || int32(ack.Stamp-s.firstStamp) < 0) && s.board.counts[sacked] == 0 {
		s.undo()
	}
	if s.phase != open && s.board.first >= s.recoveredAt {
		if s.phase == recovering {
			s.window.size = s.window.threshold
		}
		s.phase = open
	}
	if newLoss := s.findLosses(now); s.phase == recovering {
		s.reduce(arrived, advances && !newLoss)
	} else if advances || s.board.reordering {
		s.window.grow(now, arrived, s.rtt.least)
	}
}

func (s *Sender) hearDuplicate() {
	const recoveries = 16
	if s.board.reordering = true; s.board.first >= s.widenedUntil {
		s.extraSteps, s.stepsLast, s.widenedUntil = s.extraSteps+1, recoveries, s.board.next()
	}
	if s.unproven--; s.unproven == 0 {
		s.undo()
	}
}

func (s *Sender) undo() {
	if s.priorSize == 0 {
		return
	}
	s.window.size, s.window.threshold = max(s.window.size, s.priorSize), max(s.window.threshold, s.priorThreshold)
	s.phase, s.priorSize = open, 0
	s.board.changeAll(lost, inFlight)
}

// findLosses reports whether there are new ones, and begins a recovery if none is under way.
func (s *Sender) findLosses(now Time) bool {
	const duplicateThreshold = 3
	b := &s.board
	if s.reorderAt = Never; s.phase == open && b.counts[sacked] == 0 {
		return false
	}
	tolerance := min(Time(1+s.extraSteps)*s.rtt.least/4, s.rtt.smooth)
	if !b.reordering && (s.phase != open || b.counts[sacked] >= duplicateThreshold) {
		tolerance = 0
	}
	var found int
	if found, s.reorderAt = b.findLosses(now, tolerance); found > 0 && s.phase == open {
		s.beginRecovery()
		s.phase, s.recoveredAt = recovering, b.next()
	}
	return found > 0
}

// reduce spreads the fall of the window over a round trip. After progress it may grow back to the threshold.
func (s *Sender) reduce(arrived int, progress bool) {
	if arrived == 0 && s.sent > 0 {
		return
	}
	s.arrived += arrived
	pipe, threshold := s.board.counts[inFlight], int(s.window.threshold)
	allowed := int(math.Ceil(float64(s.arrived*threshold)/s.priorSize)) - s.sent
	if pipe <= threshold {
		if allowed = max(s.arrived-s.sent, arrived); progress {
			allowed++
		}
		allowed = min(allowed, threshold-pipe)
	}
	if s.sent == 0 {
		allowed = max(allowed, 1)
	}
	s.window.size = float64(max(pipe+max(allowed, 0), 1))
}

package air

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/medium/mac/minstrel"
	"github.com/overhear-testbed/overhear/mesh"
)

// station stands in for a remote node. The model needs only the length and rate
// of its frames, so their bytes stay with the front end.
type station struct {
	session   *session
	id        mesh.NodeID
	radio     *atomic.Pointer[socketRadio]
	simulated *atomic.Bool
	// The model has taken the first `taken` frames of the queue.
	queue []waiting
	taken int
	// busyBefore is its busy time in earlier jobs.
	busyBefore time.Duration
	sent       Sent
}

// exchange is a unicast transmission. Its methods are called with the Air locked.
type exchange interface {
	// chain returns false if the medium is to choose the rates.
	chain() (minstrel.Chain, bool)
	// tried is called as each try begins, heardBy for each of its hearers, and ended before finish.
	tried()
	heardBy(*station, drivers.Rx) error
	ended(drivers.Tx)
}

type waiting struct {
	tx drivers.Tx
	transmission
}

func (*station) Intents(_ drivers.Time, dst []drivers.Intent) []drivers.Intent { return dst }

func (s *station) Next(drivers.Time, drivers.Grant, []byte) (drivers.Tx, bool) {
	if s.taken == len(s.queue) {
		return drivers.Tx{}, false
	}
	s.taken++
	return s.queue[s.taken-1].tx, true
}

func (s *station) insert(at int, w waiting) {
	ahead := &s.session.foundAhead
	for len(*ahead) <= at {
		*ahead = append(*ahead, 0)
	}
	(*ahead)[at]++
	s.queue = slices.Insert(s.queue, at, w)
}

func (s *station) Sent(now drivers.Time, tx drivers.Tx) {
	if tx.Unicast {
		s.exchange().ended(tx)
	} else {
		info := s.session.medium.Info()
		s.count(now, tx.Class, info.Airtime(tx))
	}
	s.session.ended = s.queue[0].transmission
	s.queue = slices.Delete(s.queue, 0, 1)
	s.taken--
}

func (s *station) Receive(_ drivers.Time, _ []byte, rx drivers.Rx) {
	if rx.Unicast {
		s.session.fail(s.session.stations[rx.From].exchange().heardBy(s, rx))
	} else {
		s.session.hearers = append(s.session.hearers, s.id)
	}
}

// exchange returns the frame that the model is sending, which must be unicast.
func (s *station) exchange() exchange { return s.queue[0].transmission.(exchange) }

// Chain implements mac.RateController.
func (s *station) Chain() (minstrel.Chain, bool) { return s.exchange().chain() }

// Listening is true of a simulated radio: a frame for an address that is down has no receiver.
func (s *station) Listening(drivers.Time) bool {
	radio := s.radio.Load()
	return s.simulated.Load() || radio != nil && !radio.deaf.Load()
}

func (s *station) OnMACFrame(now drivers.Time, f drivers.MACFrame) {
	if !f.Heard {
		if s.count(now, f.Class, f.Airtime); f.Try {
			s.exchange().tried()
		}
	}
	if radio := s.radio.Load(); radio != nil {
		s.session.fail(radio.post(macReportMessage(f).appendTo(nil)))
	} else if f.Heard && f.Try {
		// The kernel filters duplicates itself.
		s.session.fail(s.session.stations[f.From].exchange().heardBy(s, drivers.Rx{}))
	}
}

func (s *station) count(now drivers.Time, class drivers.Class, airtime time.Duration) {
	switch {
	case now < s.session.measureFrom || now >= s.session.measureUntil:
	case class == drivers.Data:
		s.sent.DataFrames, s.sent.DataAirtime = s.sent.DataFrames+1, s.sent.DataAirtime+airtime
	case class == drivers.Control:
		s.sent.ControlFrames, s.sent.ControlAirtime = s.sent.ControlFrames+1, s.sent.ControlAirtime+airtime
	}
}

package air

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/mesh"
)

// station stands in for a remote node. The model needs only the length and rate
// of its frames, so their bytes stay with the front end.
type station struct {
	session *session
	id      mesh.NodeID
	radio   *atomic.Pointer[socketRadio]
	// The model has taken the first `taken` frames of the queue.
	queue []waiting
	taken int
	// busyBefore is its busy time in earlier jobs.
	busyBefore time.Duration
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

func (s *station) Sent(_ drivers.Time, tx drivers.Tx) {
	if tx.Unicast {
		asked := &s.unicastFrame().tx
		asked.Acked, asked.Tries, asked.RateMbps = tx.Acked, tx.Tries, tx.RateMbps
	}
	s.session.ended = s.queue[0].transmission
	s.queue = slices.Delete(s.queue, 0, 1)
	s.taken--
}

func (s *station) Receive(_ drivers.Time, _ []byte, rx drivers.Rx) {
	if rx.Unicast {
		s.session.fail(s.session.stations[rx.From].unicastFrame().heardBy(s.radio.Load(), rx))
	} else {
		s.session.hearers = append(s.session.hearers, s.id)
	}
}

// unicastFrame returns the frame that the model is sending, which must be one.
func (s *station) unicastFrame() *unicastFrame { return s.queue[0].transmission.(*unicastFrame) }

func (s *station) Listening(drivers.Time) bool {
	radio := s.radio.Load()
	return radio != nil && !radio.deaf.Load()
}

func (s *station) OnMACFrame(_ drivers.Time, f drivers.MACFrame) {
	if radio := s.radio.Load(); radio != nil {
		s.session.fail(radio.post(macReportMessage(f).appendTo(nil)))
	}
}

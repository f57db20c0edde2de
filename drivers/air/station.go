package air

import (
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/mesh"
)

// station stands in for a remote node. The model needs only the length and rate
// of its frames, so their bytes stay with the front end.
type station struct {
	session *session
	id      mesh.NodeID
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

func (s *station) Sent(drivers.Time, drivers.Tx) {
	s.session.ended = s.queue[0].transmission
	s.queue = slices.Delete(s.queue, 0, 1)
	s.taken--
}

func (s *station) Receive(drivers.Time, []byte, drivers.Rx) {
	s.session.hearers = append(s.session.hearers, s.id)
}

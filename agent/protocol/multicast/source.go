package multicast

import (
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/generation"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
)

// origin is a generation at its source.
type origin struct {
	generation.Source
	openedAt protocol.Time
	// receivers is indexed by receiver.
	receivers []receiverState
	repaired  bool
}

// receiverState is what the source has done for one receiver.
type receiverState struct {
	issued int
	// seen is the receiver's last tally, which was new at movedAt.
	seen    progress
	movedAt protocol.Time
}

// source makes generations, and repairs them until every receiver has reported them decoded.
type source struct {
	coded   *coded
	backlog link.Backlog
	// opened counts generations, and so is the next one's number.
	opened uint32
	// rto times generations from their opening to the last such report.
	rto link.RTO
	// finished counts the packets so reported since the last update, and pace is their smoothed rate.
	finished int
	pace     float64
}

func newSource(c *coded) *source {
	backlog := link.Backlog{Saturated: c.ends.Saturated(), Generation: c.node.Generation, Buffer: c.node.Buffer, Flush: c.node.Flush}
	return &source{coded: c, backlog: backlog, rto: link.RTO{Primed: true}}
}

// mayOpen keeps enough tickets waiting for a fast link to run ahead of a slow one.
func (s *source) mayOpen() bool {
	c := s.coded
	return len(c.batches) == 0 ||
		len(c.batches) < c.node.Window && s.opened-c.batches[0].number < span && c.backlog(c.everyone) < relayRoom
}

// demand is what a saturated source plans for: most of what it gets. As the plan
// spreads that over more links it gets more, until the fullest is this full.
func (s *source) demand(interval time.Duration) float64 {
	const fill, smoothing = 0.85, 0.02
	s.pace += smoothing * (float64(s.finished)/interval.Seconds() - s.pace)
	s.finished = 0
	return fill * s.pace
}

// tick has no timer for repairs: each update calls it.
func (s *source) tick(now protocol.Time) protocol.Time {
	c := s.coded
	for place, b := range slices.Backward(c.batches) {
		if s.review(now, b) {
			continue
		}
		if !b.origin.repaired {
			s.rto.Sample(now - b.origin.openedAt)
		}
		s.finished += b.origin.Packets
		c.release(place)
	}
	for s.backlog.ReadyAt() <= now && s.mayOpen() {
		s.open(now)
	}
	return link.WakeAt(now, s.backlog.ReadyAt())
}

func (s *source) open(now protocol.Time) {
	c := s.coded
	b := c.newBatch(s.opened)
	o := &b.origin
	o.Open(&s.backlog)
	s.opened, o.openedAt, o.repaired, o.receivers = s.opened+1, now, false, o.receivers[:0]
	for receiver := range c.ends.To {
		o.receivers = append(o.receivers, receiverState{issued: o.Packets, movedAt: now})
		c.deal(b, receiver, o.Packets)
	}
}

// review issues the rank that a receiver misses: at once if all its tickets have come and
// some frames were not innovative, and after a wait if tickets went down with a relay.
// It reports whether any receiver still lacks the generation.
func (s *source) review(now protocol.Time, b *batch) (lacking bool) {
	c, o := s.coded, &b.origin
	repairTimeout := max(repairRTTs*s.rto.SRTT, repairUpdates*c.node.Interval)
	for receiver := range c.reports {
		if c.reports[receiver].done.Has(b.number) {
			continue
		}
		lacking = true
		d, t := &o.receivers[receiver], c.reports[receiver].progress(b.number)
		switch {
		case t == nil:
			d.movedAt = max(d.movedAt, now-repairTimeout/2)
		case *t != d.seen || b.waiting > 0:
			d.seen, d.movedAt = *t, now
		case int(t.tickets) >= d.issued || now-d.movedAt >= repairTimeout:
			missing := max(o.Packets-int(t.rank), 1)
			d.issued, d.movedAt, o.repaired = int(t.tickets)+missing, now, true
			c.deal(b, receiver, missing)
		}
	}
	return lacking
}

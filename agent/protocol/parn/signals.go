package parn

import (
	"math"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
	"github.com/overhear-testbed/overhear/agent/protocol/wire"
	"github.com/overhear-testbed/overhear/mesh"
)

// Neighbours learn of a node's queues from three kinds of count. Each is a state
// and not a change, so a lost frame is made good by any later one: the length of a
// queue, the total of shadow packets moved over a link, and the total taken from one.
// Where signalling costs airtime the counts are piggybacked on data, and get a frame of their
// own only when there is none.
const (
	// An update stops waiting for data once queues have changed by so many packets.
	updateThreshold = 8
	// room never holds a neighbour back: a full lane would stop all destinations, and could deadlock a cycle.
	room = math.MaxUint8
)

// budget is how much signalling a frame takes: so many bytes, and so many counts that have not changed.
type budget struct{ bytes, repeats int }

var (
	onData = budget{bytes: 400, repeats: 4}
	alone  = budget{bytes: 1400, repeats: 64}
)

// topic is one count that a node advertises. It is about a queue or a farQueue.
type topic struct {
	queue *queue
	far   *farQueue
	// Whether it is pending, and in its round robin.
	isPending, repeated bool
	// sentIn is the last frame that had it.
	sentIn uint64
}

// roundRobin is topics that take turns at being repeated.
type roundRobin struct {
	topics []*topic
	turn   int
}

func (r *roundRobin) add(t *topic) {
	if !t.repeated {
		t.repeated, r.topics = true, append(r.topics, t)
	}
}

func (r *roundRobin) remove(t *topic) {
	if t.repeated {
		i := slices.Index(r.topics, t)
		t.repeated, r.topics = false, slices.Delete(r.topics, i, i+1)
	}
}

type signals struct {
	env     *protocol.Env
	pending link.Ring[*topic]
	// change is by how many packets the pending counts differ from those advertised, at most.
	change int
	// Queues are repeated for ever, and transfers until they are confirmed.
	adverts, transfers roundRobin
	frames             uint64

	// update is stopped until a tick has seen that something is pending.
	update, refresh link.AdvertTimer
	refreshFrames   int
}

func (s *signals) announce(t *topic) {
	if !t.isPending {
		t.isPending, *s.pending.Push() = true, t
	}
}

func (s *signals) changed(q *queue, by int) {
	s.announce(&q.advert)
	s.adverts.add(&q.advert)
	s.change += max(by, -by)
}

func (s *signals) transferred(far *farQueue) {
	s.announce(&far.transfer)
	s.transfers.add(&far.transfer)
}

func (s *signals) due(now protocol.Time) bool {
	return s.refresh.Due(now) || s.pending.Len() > 0 && (!link.CanPiggyback(s.env) || s.change >= updateThreshold || s.update.Due(now))
}

func (s *signals) tick(now protocol.Time) (wakeAt protocol.Time) {
	if s.due(now) {
		return protocol.Never
	}
	if s.pending.Len() > 0 && s.update.DueAt() == protocol.Never {
		s.start(&s.update, now, updateDelayFrames)
	}
	return min(s.update.DueAt(), s.refresh.DueAt())
}

// start sets a stopped timer to so many frame times, give or take a quarter.
func (s *signals) start(timer *link.AdvertTimer, now protocol.Time, frames int) {
	period := time.Duration(frames) * s.env.FrameTime
	timer.Within(now+period*3/4, period/2+1)
}

// write appends the pending counts, and then repeats what it has room for.
func (s *signals) write(now protocol.Time, w *wire.Writer, limit budget) {
	s.frames++
	hadPending := s.pending.Len() > 0
	for ; s.pending.Len() > 0 && w.Len() < limit.bytes; s.pending.Pop() {
		t := *s.pending.At(0)
		t.isPending = false
		s.writeCount(w, t)
	}
	if s.pending.Len() == 0 {
		s.change = 0
		s.update.Stop()
	}
	// Ideal frames are missed only by a neighbour that is down, or not yet in range.
	if s.env.Radio.Ideal && link.WakeAt(now, s.refresh.DueAt()) != protocol.Never {
		return
	}
	s.repeat(w, &s.transfers, limit)
	s.repeat(w, &s.adverts, limit)

	s.refreshFrames = min(2*s.refreshFrames, lastRefreshFrames)
	if hadPending || s.refreshFrames == 0 || slices.ContainsFunc(s.transfers.topics, func(t *topic) bool { return t.far.link.quality > 0 }) {
		s.refreshFrames = firstRefreshFrames
	}
	if s.env.Radio.Ideal {
		s.refreshFrames = lastRefreshFrames
	}
	if s.refresh.Stop(); len(s.adverts.topics)+len(s.transfers.topics) > 0 {
		s.start(&s.refresh, now, s.refreshFrames)
	}
}

func (s *signals) repeat(w *wire.Writer, r *roundRobin, limit budget) {
	for i := 0; i < min(limit.repeats, len(r.topics)) && w.Len() < limit.bytes; i++ {
		r.turn = (r.turn + 1) % len(r.topics)
		if t := r.topics[r.turn]; t.sentIn != s.frames {
			s.writeCount(w, t)
		}
	}
}

func (s *signals) writeCount(w *wire.Writer, t *topic) {
	t.sentIn = s.frames
	switch q, far := t.queue, t.far; {
	case q != nil:
		feeder := s.env.Self // stands for every neighbour
		if q.previousHop.from != nil {
			feeder = q.previousHop.from.to
		}
		count{advertRecord, feeder, q.to.id, uint16(min(q.length, math.MaxUint16))}.write(w)
	case t == &far.transfer:
		count{transferRecord, far.link.to, far.to.id, far.moved}.write(w)
	default:
		count{receiptRecord, far.link.to, far.to.id, far.taken}.write(w)
	}
}

// hear takes in one of a neighbour's counts.
func (n *node) hear(from mesh.NodeID, c count) {
	forAll := c.kind == advertRecord && c.neighbour == from
	if c.neighbour != n.env.Self && !forAll || c.destination == n.env.Self {
		return
	}
	to, l := n.destination(c.destination), n.link(from)
	far := l.far[to.index]
	switch {
	case c.kind == advertRecord:
		far.advertised = int(c.value)
		if !n.shadowed {
			far.confirmed = far.moved
		}
		l.version++
	case !n.shadowed:
	case c.kind == transferRecord:
		if fresh := int(c.value - far.taken); fresh > 0 && fresh <= wireShadowWindow {
			far.taken = c.value
			n.resize(l.previousHop.queues[to.index], fresh)
		}
		n.signals.announce(&far.receipt)
	case int(c.value-far.confirmed) <= far.underWay():
		l.unconfirmed -= int(c.value - far.confirmed)
		if far.confirmed = c.value; far.underWay() == 0 {
			n.signals.transfers.remove(&far.transfer)
		}
		l.version++
	}
}

// urgent reports whether a control frame should go before data.
func (n *node) urgent(now protocol.Time) bool {
	return slices.ContainsFunc(n.links.all, func(l *neighbour) bool { return l.in.Pressing() && l.in.Due(room) || l.out.PollDue(now) })
}

// due reports whether there is signalling that should not wait to be piggybacked.
func (n *node) due(now protocol.Time) bool {
	return n.signals.due(now) || slices.ContainsFunc(n.links.all, func(l *neighbour) bool { return l.in.Due(room) })
}

func (n *node) writeSignals(now protocol.Time, w *wire.Writer, limit budget) {
	for _, l := range n.links.all {
		if l.in.Due(room) && w.Len() < limit.bytes {
			writeAck(w, l.to, l.in.Ack(room))
		}
	}
	n.signals.write(now, w, limit)
}

func (n *node) controlFrame(now protocol.Time, buf []byte) protocol.Tx {
	w := wire.Write(buf)
	n.writeSignals(now, &w, alone)
	headers := n.inRadio[protocol.Control].Push()
	*headers = [2]sentHeader{}
	if i := slices.IndexFunc(n.links.all, func(l *neighbour) bool { return l.out.PollDue(now) }); i >= 0 {
		l := n.links.all[i]
		poll := l.out.Poll()
		writePoll(&w, l.to, poll)
		headers[0] = sentHeader{l, poll.Tag()}
	}
	return w.Control()
}

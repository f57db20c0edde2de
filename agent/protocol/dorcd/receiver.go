package dorcd

import (
	"math/bits"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
)

// receiver is a node's part as a candidate. It forwards a packet only when an FO
// names it with the packet's ticket, and then only once.
type receiver struct {
	*node
	sink link.Sink
	// due is the neighbour whose ACK goes next, or nil.
	due *neighbour
	// nextAt is no later than the first timer of any inbox.
	nextAt protocol.Time
}

// inbox is what one sender has offered to this node.
type inbox struct {
	// A slot that is in use has a copy that waits for its FO, or was delivered here, or was taken.
	used, taken uint64
	tickets     [slots]ticket
	copies      [slots]*packet

	destination *destination
	request     uint8
	// The next ACK goes at answerAt, and is sent repeats more times.
	answerAt protocol.Time
	repeats  int
	// The strict handshake only: the ACKs that follow this node's, and the end of the wait for the FO.
	laterAcks int
	giveUpAt  protocol.Time

	// The last DATA, and the time between two of one window.
	lastAt   protocol.Time
	toFollow int
	pace     time.Duration
}

func newReceiver(n *node) receiver {
	return receiver{node: n, sink: link.Sink{}}
}

func (r *receiver) heardData(now protocol.Time, from *neighbour, m *message) {
	in, slot := &from.inbox, m.ticket.slot()
	if r.params.strict() {
		r.giveUp(in)
	}
	r.keepOnly(in, m.open)
	rank := slices.Index(m.asked, r.env.Self)
	if rank < 0 {
		return
	}
	if in.used&(1<<slot) == 0 || in.tickets[slot] != m.ticket {
		r.keepOnly(in, ^uint64(1<<slot))
		in.used, in.tickets[slot] = in.used|1<<slot, m.ticket
		if r.ofFlow[m.packet.Flow].sink == r.env.Self {
			// It needs no FO: a sink is always the best candidate, and forwards nothing.
			m.packet.Hops++
			r.sink.Deliver(r.env, m.packet)
		} else {
			in.copies[slot] = r.pool.Copy(m.packet)
		}
	}
	in.destination, in.request = r.ofFlow[m.packet.Flow], m.request
	r.answer(from, now+in.restOfWindow(now, m.toFollow, r.env.FrameTime)+r.timing.turns(rank))
	if r.timing.fixed {
		in.laterAcks, in.giveUpAt = len(m.asked)-1-rank, now+r.timing.untilEndOfFO(len(m.asked))+r.timing.sifs
	} else if r.params.strict() {
		in.giveUpAt = now + foTimeoutFrames*r.env.FrameTime
	}
}

// restOfWindow guesses when the sender will be done, in case its last DATA is missed.
func (in *inbox) restOfWindow(now protocol.Time, toFollow int, frameTime time.Duration) time.Duration {
	if passed := in.toFollow - toFollow; passed > 0 {
		const slowestFrames = 16
		in.pace += (min((now-in.lastAt)/time.Duration(passed), slowestFrames*frameTime) - in.pace) / 8
	}
	in.lastAt, in.toFollow = now, toFollow
	return time.Duration(toFollow) * max(in.pace, frameTime) * 5 / 4
}

func (r *receiver) heardFO(now protocol.Time, from *neighbour, m *message) {
	in := &from.inbox
	if r.params.strict() && m.request != in.request+1 {
		r.giveUp(in) // this FO ends a later handshake
	}
	for _, o := range m.orders {
		slot := o.ticket.slot()
		switch {
		case in.tickets[slot] != o.ticket:
		case o.forwarder != r.env.Self:
			r.keepOnly(in, ^uint64(1<<slot))
		case in.copies[slot] != nil:
			r.take(now, in.copies[slot])
			in.copies[slot], in.taken = nil, in.taken|1<<slot
		}
	}
	r.keepOnly(in, m.open)
	in.toFollow = 0
	if rank := slices.Index(m.asked, r.env.Self); rank >= 0 {
		in.destination, in.request = r.destinations[m.reports[0].destination], m.request
		r.answer(from, now+r.timing.turns(rank))
	} else if in.used == 0 {
		in.answerAt = protocol.Never // a better candidate has made this node's ACK needless
	}
}

// answer plans an ACK. One that speaks for many packets is repeated over a weak link.
func (r *receiver) answer(to *neighbour, at protocol.Time) {
	const mostRepeats = 4
	in := &to.inbox
	needed := link.AckRepetition.Copies(link.Chance(r.env, r.env.Self, to.id))
	in.answerAt, in.repeats = at, min(needed-1, bits.OnesCount64(in.used)/2, mostRepeats)
	r.nextAt = 0
}

// keepOnly forgets the slots that are not in the set.
func (r *receiver) keepOnly(in *inbox, set uint64) {
	for gone := in.used &^ set; gone != 0; gone &= gone - 1 {
		if slot := bits.TrailingZeros64(gone); in.copies[slot] != nil {
			r.pool.Release(in.copies[slot])
			in.copies[slot] = nil
		}
	}
	in.used, in.taken = in.used&set, in.taken&set
}

// giveUp ends a strict handshake whose FO never came. The candidate cannot know
// whether it was the one, so the loss may be none.
func (r *receiver) giveUp(in *inbox) {
	in.eachCopy(func(id protocol.PacketID) { r.env.Drop(id, foLost) })
	r.keepOnly(in, 0)
	in.answerAt, in.giveUpAt = protocol.Never, 0
}

func (in *inbox) eachCopy(visit func(protocol.PacketID)) {
	for used := in.used; used != 0; used &= used - 1 {
		if p := in.copies[bits.TrailingZeros64(used)]; p != nil {
			visit(p.PacketID)
		}
	}
}

func (r *receiver) tick(now protocol.Time) protocol.Time {
	if now < r.nextAt && r.due == nil {
		return r.nextAt
	}
	r.due, r.nextAt = nil, protocol.Never
	for _, k := range r.neighbours {
		in := &k.inbox
		if in.giveUpAt > 0 && now >= in.giveUpAt {
			r.giveUp(in)
		} else if in.giveUpAt > 0 {
			r.nextAt = min(r.nextAt, in.giveUpAt)
		}
		switch {
		case in.answerAt == protocol.Never:
		case r.timing.fixed && now > in.answerAt:
			in.answerAt = protocol.Never // the radio had no room, and the turn has passed
		case !r.timing.fixed && now < in.answerAt:
			r.nextAt = min(r.nextAt, in.answerAt)
		case r.due == nil || in.answerAt < r.due.inbox.answerAt:
			r.due = k
		}
	}
	return r.nextAt
}

func (r *receiver) buildAck(now protocol.Time, m *message, buf []byte) protocol.Tx {
	in := &r.due.inbox
	m.reset(kindAck)
	m.addReport(r.report(now, in.destination))
	m.to, m.request = r.due.id, in.request
	for used := in.used; used != 0; used &= used - 1 {
		if slot := bits.TrailingZeros64(used); in.taken&(1<<slot) != 0 {
			m.taken = append(m.taken, in.tickets[slot])
		} else {
			m.has = append(m.has, in.tickets[slot])
		}
	}
	tx := m.write(buf)
	if r.timing.fixed {
		tx.FixedDelay, tx.Reserve = in.answerAt-now+r.timing.sifs, r.timing.untilEndOfFO(in.laterAcks)
	}
	if in.repeats--; in.repeats < 0 {
		in.answerAt = protocol.Never
	}
	return tx
}

// held matters in the strict handshake, whose sender lets go as it sends the FO.
func (r *receiver) held(visit func(protocol.PacketID)) {
	if r.params.strict() {
		for _, k := range r.neighbours {
			k.inbox.eachCopy(visit)
		}
	}
}

package turns

import (
	"cmp"
	"math/bits"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/wire"
	"github.com/overhear-testbed/overhear/mesh"
)

const (
	// turnFrames is the length of a turn in frame times, and listenFrames that of the pause which begins some.
	turnFrames, listenFrames = 16, 4
	// A weight is averaged over so many turns, and claims nothing below idleWeight.
	smoothingTurns, idleWeight = 8, 0.25
	levelsPerDoubling          = 8
	// A sender that never loses a turn pauses at the start of one in pauseEvery.
	// Otherwise one that it jams could never make its claim known.
	pauseEvery = 8
	// A receiver between hidden senders that has sent nothing for quietTurns sends their claims alone.
	quietTurns = 8
)

// demand is what this node would like to send of one commodity.
type demand struct {
	commodity uint16
	// receiver is the one that it reaches best.
	receiver mesh.NodeID
	// weight is that of the last sample.
	weight, average float64
	// place is that of its claim in the conflict graph, or −1.
	place    int
	lostTurn int64
}

// schedule is one node's view of whose turn it is.
type schedule struct {
	env       *protocol.Env
	length    time.Duration
	demands   []demand
	sampledAt protocol.Time
	conflictGraph

	current int64
	// losers are those of this turn and of the next.
	losers [2]places
	// own are the node's claims, and pausing those of them that begin this turn with a pause.
	own, pausing places
	// told is the place of the last claim that was passed on.
	told     int
	toldTurn int64
	// inRadio counts the data frames that are built and not yet sent.
	inRadio int
}

// commodityOf gives a sender that names none a commodity of its own.
func (s *schedule) commodityOf(intent *protocol.Intent) uint16 {
	return cmp.Or(intent.Commodity, 1<<15|uint16(s.env.Self))
}

func (s *schedule) demandFor(commodity uint16) *demand {
	for i := range s.demands {
		if s.demands[i].commodity == commodity {
			return &s.demands[i]
		}
	}
	return nil
}

// sample follows the weights of the data that waits.
func (s *schedule) sample(now protocol.Time, intents []protocol.Intent) {
	step := min(float64(now-s.sampledAt)/float64(smoothingTurns*s.length), 1)
	s.sampledAt = now
	for i := range s.demands {
		d := &s.demands[i]
		d.average, d.weight = d.average+(d.weight-d.average)*step, 0
	}
	for i := range intents {
		intent := &intents[i]
		if intent.Class != protocol.Data || len(intent.Receivers) == 0 {
			continue
		}
		d := s.demandFor(s.commodityOf(intent))
		if d == nil {
			s.demands = append(s.demands, demand{commodity: s.commodityOf(intent), receiver: mesh.NoNode, place: -1})
			d = &s.demands[len(s.demands)-1]
		}
		if d.weight = max(d.weight, cmp.Or(intent.Weight, 1)); !slices.Contains(intent.Receivers, d.receiver) {
			d.receiver = s.likeliestTaker(intent.Receivers)
		}
	}
}

// likeliestTaker is the receiver that most frames go on from, if the first one that hears takes each.
func (s *schedule) likeliestTaker(receivers []mesh.NodeID) mesh.NodeID {
	taker, most, missed := receivers[0], 0.0, 1.0
	for _, id := range receivers {
		p := s.env.Links().P(s.env.Self, id)
		if missed*p > most {
			taker, most = id, missed*p
		}
		missed *= 1 - p
	}
	return taker
}

// hear takes the claims of a frame.
func (s *schedule) hear(now protocol.Time, list *claimList) {
	if s.links == nil {
		return
	}
	turn := int64(now / s.length)
	for _, c := range list.claims[:list.count] {
		c.turn = turn + int64(int8(uint8(c.turn)-uint8(turn)))
		if c.sender != s.env.Self && c.turn <= turn+1 && c.turn >= turn-claimLife {
			s.post(c)
		}
	}
}

// advance begins a turn if one is due: it renews the node's own claims, and finds those that lose.
func (s *schedule) advance(now protocol.Time) {
	turn := int64(now / s.length)
	if turn == s.current && s.links != nil {
		return
	}
	s.current, s.own, s.pausing = turn, 0, 0
	s.follow(s.env.Links())
	s.expire(turn)
	for i := range s.demands {
		d := &s.demands[i]
		if d.place = s.post(claim{s.env.Self, d.receiver, d.commodity, level(d.average), turn}); d.place >= 0 {
			s.own |= 1 << d.place
		}
	}
	// A claim of level 0 has been told once, and lapses.
	s.demands = slices.DeleteFunc(s.demands, func(d demand) bool { return d.weight == 0 && d.average < idleWeight/8 })
	s.losers = [2]places{s.losersAmong(s.own, turn), s.losersAmong(s.own, turn+1)}
	for i := range s.demands {
		d := &s.demands[i]
		switch {
		case d.place < 0 || s.claims[d.place].level == 0:
		case s.losers[0].has(d.place):
			d.lostTurn = turn
		case turn-d.lostTurn >= pauseEvery && sharedDraw(d.commodity, turn) < 1.0/pauseEvery:
			s.pausing |= 1 << d.place
		}
	}
}

func (s *schedule) endsAt() protocol.Time { return time.Duration(s.current+1) * s.length }

func (s *schedule) pauseEndsAt() protocol.Time {
	return s.endsAt() - (turnFrames-listenFrames)*s.env.FrameTime
}

// wakeAt is when data that is held back may next go.
func (s *schedule) wakeAt(now protocol.Time) protocol.Time {
	switch {
	case s.pausing != 0 && now < s.pauseEndsAt():
		return s.pauseEndsAt()
	case s.losers[0]|s.losers[1] != 0:
		return s.endsAt()
	}
	return protocol.Never
}

// held returns the node's claims whose frame, if built now, would be on the air in a pause or a lost turn.
func (s *schedule) held(now protocol.Time) places {
	held := s.losers[0]
	if now+time.Duration(2*s.inRadio+1)*s.env.FrameTime/2 > s.endsAt() {
		held |= s.losers[1]
	}
	if now < s.pauseEndsAt() {
		held |= s.pausing
	}
	return held
}

func (s *schedule) holds(now protocol.Time, commodity uint16) bool {
	d := s.demandFor(commodity)
	return d != nil && d.place >= 0 && s.held(now).has(d.place)
}

// owesClaims reports whether senders may depend on this node to learn of each other, and it has long been silent.
func (s *schedule) owesClaims() bool {
	if s.current-s.toldTurn < quietTurns {
		return false
	}
	for place := range s.used.all {
		if c := &s.claims[place]; c.receiver == s.env.Self && c.level > 0 && s.conflicts[place]&s.used != 0 {
			return true
		}
	}
	return false
}

// tellable is the number of claims in the next frame.
func (s *schedule) tellable() int {
	return min(bits.OnesCount64(uint64(s.nearby&s.used)), claimsPerFrame)
}

// tell writes one of the node's own claims, and by round robin those of senders near by, since
// conflicting senders cannot hear each other.
func (s *schedule) tell(w *wire.Writer) {
	count, left := s.tellable(), s.nearby&s.used
	s.toldTurn = s.current
	w.Uint8(uint8(count))
	for i := range count {
		place := left.after(s.told)
		if i == 0 && s.own != 0 {
			place = s.own.after(s.told)
		} else {
			s.told = place
		}
		s.claims[place].write(w)
		left &^= 1 << place
	}
}

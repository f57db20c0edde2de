package link

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/mesh"
)

const (
	// A flow's weight is averaged over so many turns, and claims nothing below idleWeight.
	smoothingTurns, idleWeight = 8, 0.25
	levelsPerDoubling          = 8
	// A flow that never loses a turn pauses at the start of one in pauseEvery.
	// Otherwise a sender that it jams could never make its claim known.
	pauseEvery = 8
)

// Demand is what one flow would like to send. Its owner keeps NextHop and Weight up to date.
type Demand struct {
	// NextHop is the receiver that matters most, or [mesh.NoNode].
	NextHop mesh.NodeID
	// Weight is that of the frame it would send now, or 0 if it has none.
	Weight float64

	flow protocol.FlowID
	// weight is as of the last tick, which was at.
	weight, average float64
	at              protocol.Time
	// place is that of its claim in the conflict graph, or −1.
	place int
	// lostTurn is the last that it lost.
	lostTurn int64
	pauses   bool
}

// Turns keeps hidden senders of different flows apart. Under dcf a backlogged sender
// leaves no gap as long as a frame, so one that cannot be sensed starves the others
// whatever their weight. In each turn, every node draws the same priorities for the claims
// that it knows of, and a flow that loses to a conflicting one keeps silent. Nothing is
// negotiated, but clocks must agree within a few frame times.
type Turns struct {
	// InRadio counts the data frames that are built and not yet sent. The owner keeps it.
	InRadio int

	env     *protocol.Env
	enabled bool
	length  time.Duration
	demands []*Demand
	conflictGraph

	current int64
	// losers are those of this turn and of the next.
	losers [2]places
	// passedOn is the place of the last claim that was.
	passedOn int
}

// NewTurns returns turns that hold nobody back unless they are enabled and the run has several flows.
func NewTurns(env *protocol.Env, enabled bool) Turns {
	return Turns{env: env, enabled: enabled && len(env.Flows) > 1, length: turnFrames * env.FrameTime}
}

// Add enters a flow.
func (t *Turns) Add(flow protocol.FlowID) *Demand {
	d := &Demand{NextHop: mesh.NoNode, flow: flow, place: -1}
	t.demands = append(t.demands, d)
	return d
}

// Hear takes the claims of a frame.
func (t *Turns) Hear(now protocol.Time, list *Claims) {
	if !t.enabled || t.links == nil {
		return
	}
	turn := int64(now / t.length)
	for _, c := range list.claims[:list.count] {
		c.turn = turn + int64(int8(uint8(c.turn)-uint8(turn)))
		if c.sender != t.env.Self && c.turn <= turn+1 && c.turn >= turn-claimLife {
			t.post(c)
		}
	}
}

// Tick follows the flows' weights, and returns the end of the turn if any flow cares.
// The links should be those of the slowest rate, which carries farthest, as carrier sense does.
func (t *Turns) Tick(now protocol.Time, links *mesh.Graph) protocol.Time {
	if !t.enabled {
		return protocol.Never
	}
	t.follow(links)
	wanted := false
	for _, d := range t.demands {
		d.average += (d.weight - d.average) * min(float64(now-d.at)/float64(smoothingTurns*t.length), 1)
		d.weight, d.at, wanted = d.Weight, now, wanted || d.Weight > 0
	}
	if turn := int64(now / t.length); turn != t.current {
		t.begin(turn)
	}
	switch {
	case !wanted:
		return protocol.Never
	case now < t.pauseEndsAt():
		return t.pauseEndsAt()
	}
	return t.endsAt()
}

// begin renews the node's own claims, and draws the priorities.
func (t *Turns) begin(turn int64) {
	t.current = turn
	t.expire(turn)
	for _, d := range t.demands {
		if d.place = -1; d.NextHop != mesh.NoNode {
			d.place = t.post(claim{t.env.Self, d.NextHop, d.flow, level(d.average), turn})
		}
	}
	t.losers = [2]places{t.draw(turn), t.draw(turn + 1)}
	for _, d := range t.demands {
		if d.place >= 0 && t.losers[0].has(d.place) {
			d.lostTurn = turn
		}
		d.pauses = turn-d.lostTurn >= pauseEvery && sharedDraw(d.flow, turn) < 1.0/pauseEvery
	}
}

func (t *Turns) pauseEndsAt() protocol.Time {
	return t.endsAt() - (turnFrames-listenFrames)*t.env.FrameTime
}

func (t *Turns) endsAt() protocol.Time { return time.Duration(t.current+1) * t.length }

func level(weight float64) uint8 {
	if weight <= idleWeight {
		return 0
	}
	return uint8(min(1+levelsPerDoubling*math.Log2(weight/idleWeight), math.MaxUint8))
}

// priority is exponential with the claim's weight as its rate, so the least falls to
// each contender in proportion to its weight. A flow's senders share their draw.
func (c *claim) priority(turn int64) float64 {
	return -math.Log(sharedDraw(c.flow, turn)) / weightOf[c.level]
}

// weightOf is in units of idleWeight, by level.
var weightOf = func() (weights [math.MaxUint8 + 1]float64) {
	for level := range weights {
		weights[level] = math.Exp2(float64(level) / levelsPerDoubling)
	}
	return weights
}()

// sharedDraw is uniform between 0 and 1, and the same at every node. It mixes as Steele, Lea and Flood's SplitMix64 does.
func sharedDraw(flow protocol.FlowID, turn int64) float64 {
	x := uint64(turn)*0x9e3779b97f4a7c15 + uint64(flow)*0xd1342543de82ef95
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return (float64((x^x>>31)>>11) + 0.5) / (1 << 53)
}

// draw goes through the claims by priority. Each that has not lost yet wins, and those that conflict with it lose.
func (b *conflictGraph) draw(turn int64) (losers places) {
	var priorities [mostClaims]float64
	var room [mostClaims]int
	order := room[:0]
	for place := range b.used.all {
		if b.claims[place].level > 0 && b.conflicts[place]&b.used != 0 {
			priorities[place], order = b.claims[place].priority(turn), append(order, place)
		}
	}
	slices.SortFunc(order, func(one, other int) int { return cmp.Compare(priorities[one], priorities[other]) })
	var decided places
	for _, place := range order {
		if decided |= 1 << place; !losers.has(place) {
			losers |= b.conflicts[place] &^ decided
		}
	}
	return losers
}

// Lost reports whether a frame built now would be on the air in a turn that its flow has lost.
func (t *Turns) Lost(now protocol.Time, d *Demand) bool {
	if d.place < 0 {
		return false
	}
	losers := t.losers[0]
	if now+time.Duration(2*t.InRadio+1)*t.env.FrameTime/2 > t.endsAt() {
		losers |= t.losers[1]
	}
	return losers.has(d.place) || d.pauses && now < t.pauseEndsAt()
}

// Claims returns a flow's own claim, and by round robin those of senders near by, since
// conflicting senders cannot hear each other.
func (t *Turns) Claims(d *Demand) (list Claims) {
	if d.place >= 0 {
		list.add(t.claims[d.place])
	}
	self := t.env.Self
	for tried := 0; t.used != 0 && tried < mostClaims && list.count < claimsPerFrame; tried++ {
		t.passedOn = (t.passedOn + 1) % mostClaims
		if c := t.claims[t.passedOn]; t.used.has(t.passedOn) && t.passedOn != d.place &&
			(c.sender == self || t.links.P(c.sender, self) > 0 || t.links.P(self, c.receiver) > 0) {
			list.add(c)
		}
	}
	return list
}

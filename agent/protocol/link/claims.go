package link

import (
	"math/bits"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/wire"
	"github.com/overhear-testbed/overhear/mesh"
)

const (
	// claimsPerFrame is the sender's own claim, and a few that it passes on.
	claimsPerFrame = 4
	// A claim that is not renewed lapses after so many turns.
	claimLife = 64
	// sensed is the p from which a link is taken to be sensed, and to collide.
	sensed = 0.1
)

// claim says that a node has frames of a flow to send, and to whom above all.
type claim struct {
	sender, receiver mesh.NodeID
	flow             protocol.FlowID
	// level is the frames' weight on a scale of logarithms. With 0 there are none.
	level uint8
	// turn is when it was made. Only its lowest byte travels.
	turn int64
}

// Claims is the claims in one frame.
type Claims struct {
	count  int
	claims [claimsPerFrame]claim
}

func (l *Claims) add(c claim) {
	l.claims[l.count] = c
	l.count++
}

// Write appends the claims.
func (l Claims) Write(w *wire.Writer) {
	w.Uint8(uint8(l.count))
	for _, c := range l.claims[:l.count] {
		w.Node(c.sender)
		w.Node(c.receiver)
		w.Flow(c.flow)
		w.Uint8(c.level)
		w.Uint8(uint8(c.turn))
	}
}

// Read reads what Write wrote.
func (l *Claims) Read(r *wire.Reader, env *protocol.Env) {
	l.count = r.Count(claimsPerFrame)
	for i := range l.count {
		l.claims[i] = claim{r.Node(env.Nodes), r.Node(env.Nodes), r.Flow(len(env.Flows)), r.Uint8(), int64(r.Uint8())}
	}
}

// places is a set of places in a [conflictGraph].
type places uint64

const mostClaims = 64

func (s places) has(place int) bool { return s>>place&1 == 1 }

func (s places) all(yield func(place int) bool) {
	for s != 0 && yield(bits.TrailingZeros64(uint64(s))) {
		s &= s - 1
	}
}

// conflictGraph is the claims that a node knows of, its own among them, and which of them conflict.
type conflictGraph struct {
	links     *mesh.Graph
	claims    [mostClaims]claim
	used      places
	conflicts [mostClaims]places
}

// post keeps a claim unless a newer one is known. It returns its place, or −1.
func (b *conflictGraph) post(c claim) int {
	for place := range b.used.all {
		if old := b.claims[place]; old.sender == c.sender && old.flow == c.flow {
			if c.turn >= old.turn {
				if b.claims[place] = c; c.receiver != old.receiver {
					b.findConflicts(place)
				}
			}
			return place
		}
	}
	place := bits.TrailingZeros64(uint64(^b.used))
	if place == mostClaims || c.level == 0 {
		return -1
	}
	b.claims[place], b.used = c, b.used|1<<place
	b.findConflicts(place)
	return place
}

func (b *conflictGraph) expire(turn int64) {
	for place := range b.used.all {
		if b.claims[place].turn < turn-claimLife {
			b.used &^= 1 << place
		}
	}
}

func (b *conflictGraph) follow(links *mesh.Graph) {
	if links != b.links {
		b.links = links
		for place := range b.used.all {
			b.findConflicts(place)
		}
	}
}

func (b *conflictGraph) findConflicts(of int) {
	b.conflicts[of] = 0
	for other := range b.used.all {
		if b.conflicts[other] &^= 1 << of; b.conflict(&b.claims[of], &b.claims[other]) {
			b.conflicts[of] |= 1 << other
			b.conflicts[other] |= 1 << of
		}
	}
}

// conflict reports whether one sender jams the other's receiver, and carrier sense does
// not keep them apart. Along one flow, back-pressure does better than turns.
func (b *conflictGraph) conflict(one, other *claim) bool {
	if one.sender == other.sender || one.flow == other.flow {
		return false
	}
	reaches := func(from, to mesh.NodeID) bool { return b.links.P(from, to) >= sensed }
	return (reaches(one.sender, other.receiver) || reaches(other.sender, one.receiver)) &&
		(!reaches(one.sender, other.sender) || !reaches(other.sender, one.sender))
}

package turns

import (
	"math"
	"math/bits"
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/wire"
	"github.com/overhear-testbed/overhear/mesh"
)

const (
	// claimsPerFrame is the sender's own claim, and a few that it passes on.
	claimsPerFrame, bytesPerClaim = 4, 8
	// A claim that is not renewed lapses after so many turns.
	claimLife = 64
	// sensed is the p from which a link is taken to be sensed, and to collide.
	sensed = 0.1
)

// claim says that a node has frames of a commodity to send, and to whom above all.
type claim struct {
	sender, receiver mesh.NodeID
	commodity        uint16
	// level is the frames' weight on a scale of logarithms. With 0 there are none.
	level uint8
	// turn is when it was made. Only its lowest byte travels.
	turn int64
}

func (c *claim) write(w *wire.Writer) {
	w.Node(c.sender)
	w.Node(c.receiver)
	w.Uint16(c.commodity)
	w.Uint8(c.level)
	w.Uint8(uint8(c.turn))
}

// claimList is the claims in one frame.
type claimList struct {
	count  int
	claims [claimsPerFrame]claim
}

func (l *claimList) read(r *wire.Reader, env *protocol.Env) {
	l.count = r.Count(claimsPerFrame)
	for i := range l.count {
		l.claims[i] = claim{r.Node(env.Nodes), r.Node(env.Nodes), r.Uint16(), r.Uint8(), int64(r.Uint8())}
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

// after returns the first place past the given one, going round. The set must not be empty.
func (s places) after(place int) int {
	return (place + 1 + bits.TrailingZeros64(bits.RotateLeft64(uint64(s), -place-1))) % mostClaims
}

// conflictGraph is the claims that a node knows of, its own among them, and which of them conflict.
type conflictGraph struct {
	self   mesh.NodeID
	links  *mesh.Graph
	claims [mostClaims]claim
	// keys has the sender and commodity of each, since every frame heard searches them.
	keys [mostClaims]uint32
	// Of the places used, nearby are those worth telling the neighbours.
	used, nearby places
	conflicts    [mostClaims]places
}

// post keeps a claim unless a newer one is known. It returns its place, or −1.
func (b *conflictGraph) post(c claim) int {
	key := uint32(c.sender)<<16 | uint32(c.commodity)
	if place := slices.Index(b.keys[:bits.Len64(uint64(b.used))], key); place >= 0 {
		if old := b.claims[place]; c.turn >= old.turn {
			if b.claims[place] = c; c.receiver != old.receiver {
				b.findConflicts(place, b.used)
			}
		}
		return place
	}
	place := bits.TrailingZeros64(uint64(^b.used))
	if place == mostClaims || c.level == 0 {
		return -1
	}
	b.claims[place], b.keys[place], b.used = c, key, b.used|1<<place
	b.findConflicts(place, b.used)
	return place
}

func (b *conflictGraph) expire(turn int64) {
	for place := range b.used.all {
		if b.claims[place].turn < turn-claimLife {
			b.keys[place], b.used = math.MaxUint32, b.used&^(1<<place)
		}
	}
}

func (b *conflictGraph) follow(links *mesh.Graph) {
	if links != b.links {
		b.links = links
		var earlier places
		for place := range b.used.all {
			b.findConflicts(place, earlier)
			earlier |= 1 << place
		}
	}
}

func (b *conflictGraph) findConflicts(of int, among places) {
	b.conflicts[of], b.nearby = 0, b.nearby&^(1<<of)
	if c := &b.claims[of]; c.sender == b.self || b.links.P(c.sender, b.self) > 0 || b.links.P(b.self, c.receiver) > 0 {
		b.nearby |= 1 << of
	}
	for other := range among.all {
		if b.conflicts[other] &^= 1 << of; b.conflict(&b.claims[of], &b.claims[other]) {
			b.conflicts[of] |= 1 << other
			b.conflicts[other] |= 1 << of
		}
	}
}

// conflict reports whether one sender jams the other's receiver, and carrier sense does
// not keep them apart. Along one commodity's way, back-pressure does better than turns.
func (b *conflictGraph) conflict(one, other *claim) bool {
	if one.sender == other.sender || one.commodity == other.commodity {
		return false
	}
	reaches := func(from, to mesh.NodeID) bool { return b.links.P(from, to) >= sensed }
	return (reaches(one.sender, other.receiver) || reaches(other.sender, one.receiver)) &&
		(!reaches(one.sender, other.sender) || !reaches(other.sender, one.sender))
}

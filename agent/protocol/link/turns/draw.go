package turns

import "math"

func level(weight float64) uint8 {
	if weight <= idleWeight {
		return 0
	}
	return uint8(min(1+levelsPerDoubling*math.Log2(weight/idleWeight), math.MaxUint8))
}

// priority is exponential with the claim's weight as its rate, so the least falls to
// each contender in proportion to its weight. A commodity's senders share their draw.
func (c *claim) priority(turn int64) float64 {
	return -math.Log(sharedDraw(c.commodity, turn)) / weightOf[c.level]
}

// weightOf is in units of idleWeight, by level.
var weightOf = func() (weights [math.MaxUint8 + 1]float64) {
	for level := range weights {
		weights[level] = math.Exp2(float64(level) / levelsPerDoubling)
	}
	return weights
}()

// sharedDraw is uniform between 0 and 1, and the same at every node. It mixes as Steele, Lea and Flood's SplitMix64 does.
func sharedDraw(commodity uint16, turn int64) float64 {
	x := uint64(turn)*0x9e3779b97f4a7c15 + uint64(commodity)*0xd1342543de82ef95
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return (float64((x^x>>31)>>11) + 0.5) / (1 << 53)
}

// lottery is one turn's draw. In order of priority, each claim that has not lost yet wins, and those that
// conflict with it lose. A node works out only the part that decides its own claims.
type lottery struct {
	*conflictGraph
	turn                 int64
	priorities           [mostClaims]float64
	drawn, decided, lost places
}

func (b *conflictGraph) losersAmong(claims places, turn int64) (losers places) {
	if claims == 0 {
		return 0
	}
	l := lottery{conflictGraph: b, turn: turn}
	for place := range claims.all {
		if b.claims[place].level > 0 && l.loses(place) {
			losers |= 1 << place
		}
	}
	return losers
}

func (l *lottery) loses(place int) bool {
	if !l.decided.has(place) {
		l.decided |= 1 << place
		for rival := range (l.conflicts[place] & l.used &^ l.lost).all {
			if l.claims[rival].level > 0 && l.priority(rival) < l.priority(place) && !l.loses(rival) {
				l.lost |= 1 << place
				break
			}
		}
	}
	return l.lost.has(place)
}

func (l *lottery) priority(place int) float64 {
	if !l.drawn.has(place) {
		l.priorities[place], l.drawn = l.claims[place].priority(l.turn), l.drawn|1<<place
	}
	return l.priorities[place]
}

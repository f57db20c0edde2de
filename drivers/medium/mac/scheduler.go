package mac

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/mesh"
)

// Scheduler picks the senders of a slot.
type Scheduler string

// The schedulers.
const (
	Random             Scheduler = "random"    // willing nodes in random order, each if it fits
	LargestWeightFirst Scheduler = "lwf"       // intents by falling weight, each if it fits
	MaxWeight          Scheduler = "maxweight" // the set with the largest total weight
)

// searchSteps bounds MaxWeight's work in one slot, since the problem is NP-hard.
const searchSteps = 20_000

// candidate is an intent that competes for a slot.
type candidate struct {
	sender mesh.NodeID
	intent drivers.Intent
	weight float64
	// Random keys: the sender's place in line, and the order among equals.
	turn, tie uint64
}

func (c *candidate) isData() bool { return c.intent.Class == drivers.Data }

func weightOf(intent drivers.Intent) float64 {
	if intent.Weight == 0 {
		return 1
	}
	return intent.Weight
}

type scheduler struct {
	kind       Scheduler
	rule       rule
	rng        *rand.Rand
	candidates []candidate
	chosen     []*candidate

	// MaxWeight's search:
	best       []*candidate
	bestWeight float64
	stepsLeft  int
}

func (s *scheduler) reset() { s.candidates, s.chosen = s.candidates[:0], s.chosen[:0] }

func (s *scheduler) offer(sender mesh.NodeID, intents []drivers.Intent) {
	var turn uint64
	if s.kind == Random {
		turn = s.rng.Uint64()
	}
	for _, intent := range intents {
		s.candidates = append(s.candidates, candidate{sender, intent, weightOf(intent), turn, s.rng.Uint64()})
	}
}

// precedence puts signalling before data, since weights only compare data.
func precedence(a, b candidate) int {
	if a.turn != b.turn {
		return cmp.Compare(a.turn, b.turn)
	}
	if a.isData() != b.isData() {
		return cmp.Compare(b.intent.Class, a.intent.Class)
	}
	return cmp.Or(cmp.Compare(b.weight, a.weight), cmp.Compare(a.tie, b.tie))
}

// choose returns this slot's senders, and false if MaxWeight had to settle for less than proof.
func (s *scheduler) choose() (chosen []*candidate, exact bool) {
	slices.SortFunc(s.candidates, precedence)
	rest := s.candidates
	for ; len(rest) > 0 && (s.kind != MaxWeight || !rest[0].isData()); rest = rest[1:] {
		if s.rule.admits(&rest[0]) {
			s.rule.count(&rest[0], +1)
			s.chosen = append(s.chosen, &rest[0])
		}
	}
	// The first descent is the greedy choice, and is always completed.
	s.best, s.bestWeight, s.stepsLeft = append(s.best[:0], s.chosen...), 0, searchSteps+len(rest)
	s.search(rest, 0)
	for _, c := range s.chosen {
		s.rule.count(c, -1)
	}
	return s.best, s.stepsLeft >= 0
}

// search extends the chosen set by branch and bound, heaviest candidates first.
func (s *scheduler) search(rest []candidate, weight float64) {
	if weight > s.bestWeight {
		s.best, s.bestWeight = append(s.best[:0], s.chosen...), weight
	}
	withinReach := weight
	for i := range rest {
		if s.rule.admits(&rest[i]) {
			withinReach += rest[i].weight
		}
	}
	for i := range rest {
		c := &rest[i]
		if withinReach <= s.bestWeight {
			return
		}
		if !s.rule.admits(c) {
			continue
		}
		if s.stepsLeft--; s.stepsLeft < 0 {
			return
		}
		s.rule.count(c, +1)
		s.chosen = append(s.chosen, c)
		s.search(rest[i+1:], weight+c.weight)
		s.chosen = s.chosen[:len(s.chosen)-1]
		s.rule.count(c, -1)
		withinReach -= c.weight
	}
}

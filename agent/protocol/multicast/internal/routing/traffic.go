package routing

import (
	"math"
	"slices"
)

const (
	// The maximum of equation (3) has no derivative where it matters most, at a tie, and
	// (6) stalls there. Marginals use this norm of the flows instead, each raised by blur.
	sharpness, blur = 50, 0.1
	// settlingSteps is how long a new session plans no traffic, so that all start on their best paths.
	settlingSteps = 2 * epochSteps
)

// target is one receiver of one session, as seen from this node.
type target struct {
	session *session
	// arrived is set at the receiver itself.
	arrived bool
	// traffic is the paper's t, as a part of the session's demand.
	traffic float64
	// ways is indexed like the neighbours.
	ways []way
	offer
}

// way is the link to one neighbour, for one target.
type way struct {
	phi float64
	// The neighbour's last offer, and the part of the demand that it sends here.
	offer  offer
	inflow float64
	demand float64
	// marginal is δ_ik with its own derivative, both by the part of the demand that goes this way.
	marginal slope
}

// slope is a first and a second derivative.
type slope struct{ first, second float64 }

// gatherTraffic is flow conservation, equation (2).
func (r *Router) gatherTraffic(s *session) {
	if s.From == r.Self {
		s.originate()
		return
	}
	largest := 0.0
	for _, t := range s.targets {
		t.traffic = 0
		for place := range t.ways {
			if w := &t.ways[place]; r.neighbours[place].alive() {
				t.traffic = min(t.traffic+w.inflow, 1)
				if s.DemandPPS == 0 && w.inflow > largest {
					s.demand, largest = w.demand, w.inflow
				}
			}
		}
	}
}

func (s *session) originate() {
	if s.routedFor > 0 || !slices.ContainsFunc(s.targets, func(t *target) bool { return !t.reachable() }) {
		s.routedFor++
	}
	if s.routedFor > settlingSteps {
		for _, t := range s.targets {
			t.traffic = 1
		}
	}
}

// carried is the packets per second of a session on one link: the largest of its receivers' flows, equation (3).
func (s *session) carried(place int) float64 {
	return s.demand * s.largestFlow(place)
}

func (s *session) largestFlow(place int) (largest float64) {
	for _, t := range s.targets {
		largest = max(largest, t.traffic*t.ways[place].phi)
	}
	return largest
}

// arriving is the same for the link from a neighbour.
func (s *session) arriving(place int) float64 {
	largest := 0.0
	for _, t := range s.targets {
		largest = max(largest, t.ways[place].inflow)
	}
	return s.demand * largest
}

// costShare stands in for equation (6): the part of a link's marginal cost that falls to
// one receiver, and how fast that grows with the receiver's flow.
func (t *target) costShare(place int) slope {
	s := t.session
	largest, sum, own := s.largestFlow(place)+blur, 0.0, 0.0
	for _, other := range s.targets {
		weight := 1.0
		if flow := other.traffic*other.ways[place].phi + blur; flow < largest {
			weight = math.Pow(flow/largest, sharpness-1)
		}
		if sum += weight; other == t {
			own = weight
		}
	}
	part := own / sum
	return slope{part, (sharpness - 1) / largest * part * (1 - part)}
}

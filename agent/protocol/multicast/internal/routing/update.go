package routing

import "math"

const (
	// idleTraffic counts as none.
	idleTraffic = 1e-6
	// longestMove is the most of a session's demand that leaves a link in one step.
	longestMove = 0.02
	// Each link adds this share to the marginal beyond it, so that a free ride is
	// never quite free, and marginals fall strictly along a path.
	leastHopShare = 1e-4
)

// offer is what a node tells its neighbours of its way to one receiver.
type offer struct {
	// marginal is ∂D/∂r of equation (7) or (15), and +Inf with no route. Its second
	// derivative is the upper bound of Bertsekas, Gafni and Gallager.
	marginal slope
	rank
}

var unreachable = offer{marginal: slope{first: math.Inf(1)}, rank: rank{label: math.Inf(1)}}

func (o *offer) reachable() bool { return !math.IsInf(o.marginal.first, 1) }

// weighWays is step 1: δ of each link.
func (r *Router) weighWays(t *target) {
	for place, n := range r.neighbours {
		w := &t.ways[place]
		if !n.usable() || !w.offer.reachable() {
			w.marginal = unreachable.marginal
			continue
		}
		costShare, beyond := t.costShare(place), w.offer.marginal
		w.marginal = slope{
			n.cost.first*(costShare.first+leastHopShare) + beyond.first*(1+leastHopShare),
			n.cost.second*t.session.demand*costShare.first*costShare.first + n.cost.first*costShare.second + beyond.second,
		}
	}
}

// shift is steps 3 and 4: it moves φ to the best link that is not blocked, as (17) does.
func (r *Router) shift(t *target) {
	var best *way
	for place := range t.ways {
		w := &t.ways[place]
		if !math.IsInf(w.marginal.first, 1) && (w.phi > 0 || t.admits(w.offer.rank)) && (best == nil || w.marginal.first < best.marginal.first) {
			best = w
		}
	}
	kept := 0.0
	for place := range t.ways {
		switch w := &t.ways[place]; {
		case w == best || w.phi == 0:
		case math.IsInf(w.marginal.first, 1) || t.traffic < idleTraffic:
			w.phi = 0
		default:
			w.phi = max(w.phi-r.move(w.marginal, best.marginal)/t.traffic, 0)
			kept += w.phi
		}
	}
	if best != nil {
		// The paper's closed form has this sign wrong.
		best.phi = max(1-kept, 0)
	}
}

// move is the part of the demand that goes from one way to a better one.
func (r *Router) move(from, to slope) float64 {
	// Against the marginal itself, one α suits links of any capacity, and both objectives.
	scale := from.first
	if r.Newton {
		// Where a cost is flat now, a kink may lie just ahead.
		scale = max(from.second+to.second, from.first)
	}
	if from.first <= to.first {
		return 0
	}
	return min(r.Step*(from.first-to.first)/scale, longestMove)
}

// makeOffer is step 2.
func (t *target) makeOffer() {
	var first, own, beyond, routed float64
	for place := range t.ways {
		w := &t.ways[place]
		if w.phi == 0 {
			continue
		}
		routed += w.phi
		first += w.phi * w.marginal.first
		own += w.phi * w.phi * (w.marginal.second - w.offer.marginal.second)
		beyond += w.phi * math.Sqrt(w.offer.marginal.second)
	}
	if routed == 0 {
		t.marginal = unreachable.marginal
		return
	}
	t.marginal = slope{first, max(own, 0) + beyond*beyond}
	t.advanceEpoch()
}

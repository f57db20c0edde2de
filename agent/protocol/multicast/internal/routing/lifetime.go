package routing

import "math"

const (
	// steepness is the paper's γ. The larger it is, the more only the first empty battery counts.
	steepness = 30
	// A link this full weighs as much as the battery that drains fastest. That is constraint (4).
	fullLink = 0.95
	// fading lets the fastest drain that a node has heard of fall again, at each step and each hop.
	fading = 0.995
	// Drains are kept within this factor of a typical one, so that their powers fit a float.
	widestDrain = 1e4
)

// Batteries is the energy that the lifetime objective spares.
type Batteries struct {
	// FullJ is indexed by node. Mains power is +Inf.
	FullJ []float64
	// ReceiveJ is what a frame costs each node that hears it.
	ReceiveJ float64
	// Overheard says that all neighbours hear a frame, and not only the one it is for.
	Overheard bool
}

// nodeState is the part of an advert that is about the node itself.
type nodeState struct {
	// drain is the inverse of its lifetime (14), in typical drains, and fastest the largest that it knows of.
	drain, fastest float64
	// framesPerSecond is all that it plans to send.
	framesPerSecond float64
}

// power is a node's own use of energy.
type power struct {
	// unit is the typical drain, per second.
	unit float64
	// plannedW is equation (13), and unplannedW what the meter shows beyond it.
	plannedW, unplannedW float64
}

// typicalDrain is a scale on which all nodes agree.
func (b *Batteries) typicalDrain(sessions []Session) float64 {
	if b == nil {
		return 0
	}
	demand, smallest := 0.0, math.Inf(1)
	for _, s := range sessions {
		demand += s.DemandPPS
	}
	for _, full := range b.FullJ {
		smallest = min(smallest, full)
	}
	if unit := max(demand, 10) * b.ReceiveJ / smallest; unit > 0 {
		return unit
	}
	return 1
}

// stress is the derivatives of drain^γ/γ by a rate, of which each unit adds so much to the drain.
func stress(drain, perUnit float64) slope {
	drain = min(max(drain, 1/widestDrain), widestDrain)
	first := math.Pow(drain, steepness-1) * perUnit
	return slope{first, (steepness - 1) * first * perUnit / drain}
}

func (s *slope) add(other slope) { s.first, s.second = s.first+other.first, s.second+other.second }

// priceEnergy is U′_ik of equation (15), with the sign that makes it a cost.
func (r *Router) priceEnergy() {
	r.planPower()
	b := r.Batteries
	perJoule := func(n *neighbour) float64 { return 1 / b.FullJ[n.To] / r.power.unit }
	for _, n := range r.neighbours {
		if !n.usable() {
			continue
		}
		frames := 1 / n.P
		n.cost = stress(r.own.drain, frames*n.SendJ/b.FullJ[r.Self]/r.power.unit)
		for _, hearer := range r.neighbours {
			if hearer == n || b.Overheard && hearer.alive() {
				n.cost.add(stress(hearer.state.drain, frames*hearer.P*b.ReceiveJ*perJoule(hearer)))
			}
		}
		perPacket := max(r.own.fastest, 1/widestDrain) / fullLink / n.capacity()
		n.cost.add(stress(n.carried*perPacket, perPacket))
	}
}

// planPower is equation (13), with each lost frame sent again.
func (r *Router) planPower() {
	b, watts, frames, fastest := r.Batteries, 0.0, 0.0, 0.0
	for place, n := range r.neighbours {
		if n.usable() {
			watts, frames = watts+n.carried/n.P*n.SendJ, frames+n.carried/n.P
		}
		if !n.alive() {
			continue
		}
		if fastest = max(fastest, fading*n.state.fastest); b.Overheard {
			watts += n.state.framesPerSecond * n.Back * b.ReceiveJ
			continue
		}
		for i := range r.sessions {
			watts += r.sessions[i].arriving(place) * b.ReceiveJ
		}
	}
	r.power.plannedW = watts
	drain := max(watts+r.power.unplannedW, 0) / b.FullJ[r.Self] / r.power.unit
	r.own = nodeState{drain, max(drain, fastest), frames}
}

// ObservePower takes what a meter showed since the last step (section V).
func (r *Router) ObservePower(watts float64) {
	r.power.unplannedW += smoothing * (watts - r.power.plannedW - r.power.unplannedW)
}

// Lifetime is how many seconds this node's full battery would last, equation (14).
func (r *Router) Lifetime() float64 { return 1 / (r.own.drain * r.power.unit) }

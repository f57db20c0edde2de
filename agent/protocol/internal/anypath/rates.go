package anypath

import (
	"math"
	"slices"

	"github.com/overhear-testbed/overhear/mesh"
)

// MostRates is the number of rates of the richest PHY.
const MostRates = 8

// Rate is a rate that frames may be sent at.
type Rate struct {
	Mbps float64
	// Time is what a data frame takes at this rate, in frame times of the run's own.
	Time  float64
	Links *mesh.Graph
}

// listRates finds the rates that the view has links for, slowest first.
func (p *Planner) listRates() {
	p.Rates = p.Rates[:0]
	for _, mbps := range p.env.Radio.RatesMbps {
		if mbps == p.env.Radio.RateMbps {
			p.Rates = append(p.Rates, Rate{mbps, 1, p.basis})
		} else if p.rateChoice && len(p.Rates) < MostRates-1 {
			p.Rates = append(p.Rates, Rate{mbps, p.timeAt(mbps), p.env.LinksAt(mbps)})
		}
	}
}

func (p *Planner) timeAt(mbps float64) float64 {
	radio := p.env.Radio
	radio.RateMbps = mbps
	return float64(radio.FrameTime(p.env.PacketBytes)) / float64(p.env.Radio.FrameTime(p.env.PacketBytes))
}

// TopSpeed is the frames in a frame time at the fastest rate.
func (p *Planner) TopSpeed() float64 { return 1 / p.Rates[len(p.Rates)-1].Time }

// bestSpeed is the packets that a link carries in a frame time, at its best rate.
func (p *Planner) bestSpeed(from, to mesh.NodeID) (best float64) {
	for _, rate := range p.Rates {
		best = max(best, rate.Links.P(from, to)/rate.Time)
	}
	return best
}

// back is the chance that a next hop's report arrives, at the best rate for that.
func (p *Planner) back(from, hop mesh.NodeID) (best float64) {
	if p.env.DataMetric() == mesh.Forward {
		// Free signalling follows the links of the run's own rate.
		if p.basis.P(from, hop) > 0 || p.basis.P(hop, from) > 0 {
			return 1
		}
		return 0
	}
	for _, rate := range p.Rates {
		best = max(best, rate.Links.P(hop, from))
	}
	return best
}

func (p *Planner) reaches(rate int, to mesh.NodeID) bool {
	const nearly = 0.7
	chance := p.Rates[rate].Links.P(p.env.Self, to)
	return !slices.ContainsFunc(p.Rates, func(other Rate) bool { return chance < nearly*other.Links.P(p.env.Self, to) })
}

// fastest is the most packets that could leave the node in a frame time.
func (p *Planner) fastest() float64 {
	if !p.env.Radio.Wired {
		return p.TopSpeed()
	}
	perSecond := 0.0
	for _, edge := range p.basis.Out(p.env.Self) {
		perSecond += edge.Capacity
	}
	return max(perSecond*p.env.FrameTime.Seconds(), 1)
}

// reaching returns the fastest rate, up to the given one, that serves a neighbour nearly as well as any.
func (p *Planner) reaching(rate int, to mesh.NodeID) int {
	for rate > 0 && !p.reaches(rate, to) {
		rate--
	}
	return rate
}

// ReportRepeats is how many frames carry a report to a previous hop, so that one probably arrives.
func (p *Planner) ReportRepeats(to mesh.NodeID) int {
	if p.env.Radio.Ideal {
		return 1
	}
	return int(math.Ceil(4 / max(p.back(to, p.env.Self), weakestReturn)))
}

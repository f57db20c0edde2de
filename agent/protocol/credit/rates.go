package credit

import (
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/mesh"
)

// mostRates is the number of rates of the richest PHY.
const mostRates = 8

// phyRate is a rate that frames may be sent at.
type phyRate struct {
	mbps float64
	// time is what a data frame takes at this rate, in frame times of the run's own.
	time  float64
	links *mesh.Graph
}

// listRates finds the rates that the view has links for, slowest first.
func (p *planner) listRates() {
	p.rates = p.rates[:0]
	for _, mbps := range p.env.Radio.RatesMbps {
		if mbps == p.env.Radio.RateMbps {
			p.rates = append(p.rates, phyRate{mbps, 1, p.basis})
		} else if p.rateChoice && len(p.rates) < mostRates-1 {
			p.rates = append(p.rates, phyRate{mbps, p.timeAt(mbps), p.env.LinksAt(mbps)})
		}
	}
}

func (p *planner) timeAt(mbps float64) float64 {
	radio := p.env.Radio
	radio.RateMbps = mbps
	return float64(radio.FrameTime(p.env.PacketBytes)) / float64(p.env.Radio.FrameTime(p.env.PacketBytes))
}

func (p *planner) topSpeed() float64 { return 1 / p.rates[len(p.rates)-1].time }

// bestSpeed is the packets that a link carries in a frame time, at its best rate.
func (p *planner) bestSpeed(from, to mesh.NodeID) (best float64) {
	for _, rate := range p.rates {
		best = max(best, rate.links.P(from, to)/rate.time)
	}
	return best
}

// back is the chance that a next hop's report arrives, at the best rate for that.
func (p *planner) back(from, hop mesh.NodeID) (best float64) {
	if p.env.DataMetric() == mesh.Forward {
		// Free signalling follows the links of the run's own rate.
		if p.basis.P(from, hop) > 0 || p.basis.P(hop, from) > 0 {
			return 1
		}
		return 0
	}
	for _, rate := range p.rates {
		best = max(best, rate.links.P(hop, from))
	}
	return best
}

// reaches reports whether a rate serves a neighbour nearly as well as any.
func (p *planner) reaches(rate int, to mesh.NodeID) bool {
	const nearly = 0.7
	chance := p.rates[rate].links.P(p.env.Self, to)
	return !slices.ContainsFunc(p.rates, func(other phyRate) bool { return chance < nearly*other.links.P(p.env.Self, to) })
}

// statusRate is the fastest rate that reaches those who wait for a flow's status.
func (f *flow) statusRate(now protocol.Time) int {
	p := &f.node.planner
	rate := len(p.rates) - 1
	for i := range f.previousHops {
		for u := &f.previousHops[i]; rate > 0 && u.repeats > 0 && !p.reaches(rate, u.id); {
			rate--
		}
	}
	for slot := range f.slots.all {
		for rate > 0 && f.pollAt() <= now && !p.reaches(rate, f.hops[slot].id) {
			rate--
		}
	}
	return rate
}

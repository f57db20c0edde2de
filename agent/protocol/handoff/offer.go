package handoff

import (
	"github.com/overhear-testbed/overhear/agent/protocol/internal/anypath"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
)

const (
	// lightWeight is that of each packet of a light flow. It is small, so that calls seldom take turns with each other.
	lightWeight = 0.3
	// weakestRival is the least p with which a next hop of a light frame hears the better ones.
	weakestRival = 0.3
)

// offer is a data frame that a flow could send.
type offer struct {
	weight float64
	// rate is an index into the planner's rates.
	rate    int
	asked   anypath.Set
	ranking anypath.Ranking
	light   bool
}

func (f *flow) makeOffers() {
	f.offers = f.offers[:0]
	if f.Slots == 0 {
		return
	}
	light := f.light()
	if !light {
		f.requeueRetries()
	}
	switch {
	case f.retries == 0 && (f.queue.Len() == 0 || f.sent.Len() >= link.BitmapFrames):
	case light:
		f.offerLight()
	case f.env.Radio.Wired:
		for slot := range f.Slots.All {
			f.offerBulk(anypath.Only(slot))
		}
	default:
		f.offerBulk(f.Slots)
	}
}

// offerBulk ranks the next hops by pressure, and weighs a frame by the pressure that it is expected to release.
func (f *flow) offerBulk(among anypath.Set) {
	var pressure [anypath.MostHops]float64
	queue, toll := float64(f.queue.Len()), f.node.Toll
	for _, slot := range f.ByDistance {
		if h := f.Hops[slot]; among.Has(slot) {
			pressure[slot] = queue - h.Queue + toll*(f.Distance-h.Distance)
		}
	}
	const rounding = 1e-9
	if o := f.rank(&pressure); o.weight-toll > rounding {
		o.weight -= toll
		f.offers = append(f.offers, o)
	}
}

// offerLight ranks the next hops by progress alone.
func (f *flow) offerLight() {
	var progress [anypath.MostHops]float64
	for slot := range f.lightHops.All {
		const least = 1e-3
		progress[slot] = max(f.Distance-f.Hops[slot].Distance, least)
	}
	o := f.rank(&progress)
	o.weight, o.light = lightWeight*float64(f.queue.Len()+f.retries), true
	f.offers = append(f.offers, o)
}

// rank orders the next hops that have a positive gain, and takes the rate at which their expected gain comes fastest.
func (f *flow) rank(gain *[anypath.MostHops]float64) (o offer) {
	for _, slot := range f.ByDistance {
		if gain[slot] > 0 {
			o.ranking.Insert(slot, gain)
			o.asked |= anypath.Only(slot)
		}
	}
	for i, rate := range f.node.Rates {
		expected, missed := 0.0, 1.0
		for _, slot := range o.ranking.Slots() {
			p := f.Hops[slot].P[i]
			expected, missed = expected+missed*p*gain[slot], missed*(1-p)
		}
		if expected/rate.Time > o.weight {
			o.rate, o.weight = i, expected/rate.Time
		}
	}
	return o
}

// chooseLightHops starts from the best path. A next hop that could not hear a better one forward would send every packet again.
func (f *flow) chooseLightHops() {
	f.lightHops = f.Slots & anypath.Only(f.Best)
	for _, slot := range f.ByDistance {
		fits := !f.env.Radio.Wired && f.Hops[slot].Distance < f.Distance
		for member := range (f.lightHops &^ anypath.Only(slot)).All {
			better, worse := f.Hops[slot], f.Hops[member]
			if better.Distance > worse.Distance {
				better, worse = worse, better
			}
			fits = fits && f.env.Links().P(better.ID, worse.ID) >= weakestRival
		}
		if fits {
			f.lightHops |= anypath.Only(slot)
		}
	}
}

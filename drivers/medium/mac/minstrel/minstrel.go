// Package minstrel is the rate control that Linux had for 802.11a/b/g, with the rules and
// constants of net/mac80211/rc80211_minstrel.c. It is a state machine for one link: the MAC asks
// for a frame's retry chain, and reports each try. It has no clock and does no I/O.
package minstrel

import (
	"math/rand/v2"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
)

const (
	updateInterval = 100 * time.Millisecond
	// oldWeight is the part of a success estimate that an update keeps.
	oldWeight = 0.75
	// One frame in lookaround samples another rate.
	lookaround = 10
	// Rates are compared on frames of this length.
	referenceBytes = 1200
	// A stage of the chain has the tries that fit in segmentTime, and at most maxTries.
	segmentTime = 6 * time.Millisecond
	maxTries    = 7

	// A rate that succeeds less often than hopeless has no throughput. Success beyond
	// goodEnough earns nothing, so that the odd collision does not favour a slow rate.
	hopeless, goodEnough = 0.1, 0.9
	// Below hopeless and above reliable there is little to learn, so a
	// rate gets shortTries, and leads at most fewSamples chains between updates.
	reliable               = 0.95
	shortTries, fewSamples = 2, 4
	// A slower rate that has gone untried for so many updates is sampled first in the chain.
	staleUpdates = 20
)

// Stage is a number of tries at one rate.
type Stage struct {
	RateMbps float64
	Tries    int
}

// Chain is a frame's multi-rate retry chain.
type Chain [4]Stage

// RateMbps returns the rate of a try, counted from 0, or false if the chain has run out.
func (c *Chain) RateMbps(try int) (float64, bool) {
	for _, stage := range c {
		if try -= stage.Tries; try < 0 {
			return stage.RateMbps, true
		}
	}
	return 0, false
}

type rate struct {
	mbps    float64
	airtime time.Duration
	// fullTries fit in a segment.
	fullTries int

	// These count since the last update.
	attempts, successes, samples int
	// success is the moving estimate, once the rate has been tried.
	success     float64
	tried       bool
	idleUpdates int
}

func (r *rate) throughput() float64 {
	if r.success < hopeless {
		return 0
	}
	return min(r.success, goodEnough) / r.airtime.Seconds()
}

func (r *rate) settled() bool { return r.success < hopeless || r.success > reliable }

func (r *rate) stage() Stage {
	if r.settled() {
		if half := r.fullTries / 2; half > 0 {
			return Stage{r.mbps, min(half, shortTries)}
		}
		return Stage{r.mbps, shortTries}
	}
	return Stage{r.mbps, r.fullTries}
}

// Link is the state for one receiver.
type Link struct {
	rates []rate
	// These are indexes into rates. All begin at the lowest.
	best, second, likeliest int
	updatedAt               drivers.Time

	rng *rand.Rand
	// Samples go through the rates in an order that is shuffled for each pass.
	order    []int
	position int
	// sampleCredit grows by one with each frame, and a sample costs lookaround.
	sampleCredit int
}

// New returns a link of which nothing is known. The rates are in ascending order.
func New(now drivers.Time, phy drivers.PHY, ratesMbps []float64, rng *rand.Rand) *Link {
	l := &Link{updatedAt: now, rng: rng}
	for i, mbps := range ratesMbps {
		airtime := phy.Airtime(mbps, referenceBytes)
		l.rates = append(l.rates, rate{mbps: mbps, airtime: airtime, fullTries: triesInSegment(phy, mbps, airtime)})
		l.order = append(l.order, i)
	}
	return l
}

func triesInSegment(phy drivers.PHY, mbps float64, airtime time.Duration) int {
	timing, exchange := phy.Timing(), airtime+phy.SIFS()+phy.ControlAirtime(mbps, drivers.ACKBytes)
	tries, total := 1, exchange
	for window := timing.CWMin; tries < maxTries; window = min(2*window+1, drivers.CWMax) {
		if total += exchange + timing.Slot*time.Duration(window)/2; total >= segmentTime {
			break
		}
		tries++
	}
	return tries
}

// Chain plans the next frame: the best throughput, the second best, the likeliest and the lowest rate.
// A sample takes the place of the second best, and goes first if it might beat the best.
func (l *Link) Chain(now drivers.Time) Chain {
	if now-l.updatedAt >= updateInterval {
		l.update(now)
	}
	best := &l.rates[l.best]
	chain := Chain{best.stage(), l.rates[l.second].stage(), l.rates[l.likeliest].stage(), {l.rates[0].mbps, maxTries}}
	// The limit keeps samples that were put off from coming in a burst.
	if l.sampleCredit = min(l.sampleCredit+1, 2*len(l.rates)*lookaround); l.sampleCredit < lookaround {
		return chain
	}
	switch sample := l.nextSample(); {
	case sample.airtime > best.airtime && sample.idleUpdates < staleUpdates:
		chain[1] = sample.stage()
	case sample.settled() && sample.samples >= fewSamples:
		return chain
	default:
		sample.samples++
		chain[0], chain[1] = sample.stage(), chain[0]
	}
	l.sampleCredit -= lookaround
	return chain
}

func (l *Link) nextSample() *rate {
	if l.position == 0 {
		l.rng.Shuffle(len(l.order), func(i, j int) { l.order[i], l.order[j] = l.order[j], l.order[i] })
	}
	sample := &l.rates[l.order[l.position]]
	l.position = (l.position + 1) % len(l.order)
	return sample
}

// Report takes in one try.
func (l *Link) Report(rateMbps float64, acked bool) {
	for i := range l.rates {
		if r := &l.rates[i]; r.mbps == rateMbps {
			if r.attempts++; acked {
				r.successes++
			}
		}
	}
}

func (l *Link) update(now drivers.Time) {
	l.updatedAt, l.best, l.second, l.likeliest = now, 0, 0, 0
	for i := range l.rates {
		r := &l.rates[i]
		r.update()
		if r.throughput() > l.rates[l.best].throughput() {
			l.best, l.second = i, l.best
		} else if r.throughput() > l.rates[l.second].throughput() {
			l.second = i
		}
		// Among reliable rates, the fastest counts as the likeliest.
		if likeliest := &l.rates[l.likeliest]; r.success >= reliable && r.throughput() >= likeliest.throughput() || r.success < reliable && r.success >= likeliest.success {
			l.likeliest = i
		}
	}
}

func (r *rate) update() {
	if r.idleUpdates++; r.attempts > 0 {
		recent := float64(r.successes) / float64(r.attempts)
		if !r.tried {
			r.success = recent
		}
		// The conversions forbid fused multiply-add, so all processors agree.
		r.success = float64(oldWeight*r.success) + float64((1-oldWeight)*recent)
		r.tried, r.idleUpdates = true, 0
	}
	r.attempts, r.successes, r.samples = 0, 0, 0
}

package traffic

import (
	"math/rand/v2"
	"time"
)

// Modulated arrivals are a Markov-modulated Poisson process of two states: bursts
// and lulls of exponential length, with lullRatio times a burst's rate in a lull.
// The mean rate is ratePPS from the start. A gap may end early once it has passed horizon.
func Modulated(ratePPS float64, burst, lull time.Duration, lullRatio float64, horizon time.Duration, rng *rand.Rand) Arrivals {
	burstShare := burst.Seconds() / (burst + lull).Seconds()
	// The conversions forbid fused multiply-add, so all processors agree.
	burstPPS := ratePPS / (burstShare + float64((1-burstShare)*lullRatio))
	rates, lengths := [2]float64{burstPPS, burstPPS * lullRatio}, [2]float64{burst.Seconds(), lull.Seconds()}
	state := 0
	if rng.Float64() >= burstShare {
		state = 1
	}
	return func() (gap float64) {
		for ; gap <= horizon.Seconds(); state = 1 - state {
			// An arrival and the state's end race, and neither has a memory.
			either := rates[state] + 1/lengths[state]
			if gap += rng.ExpFloat64() / either; float64(rng.Float64()*either) < rates[state] {
				break
			}
		}
		return gap
	}
}

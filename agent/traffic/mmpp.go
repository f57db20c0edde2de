package traffic

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/overhear-testbed/overhear/internal/run"
)

func init() { register(Model{Name: run.MMPP, Arrivals: mmpp, Check: checkMMPP}) }

func checkMMPP(f run.Flow) error {
	const shortest = time.Millisecond
	switch burst, lull := time.Duration(f.Burst), time.Duration(f.Lull); {
	case min(burst, lull) < shortest || max(burst, lull) > run.MaxLength:
		return fmt.Errorf("burst is %v and lull is %v, but each must be at least %v, and at most %v", f.Burst, f.Lull, shortest, run.MaxLength)
	case f.LullRatio == nil || !(*f.LullRatio >= 0 && *f.LullRatio <= 1):
		return errors.New("the lull ratio must lie between 0 and 1")
	case f.RatePPS*(burst+lull).Seconds() > run.MaxRatePPS*(burst.Seconds()+*f.LullRatio*lull.Seconds()):
		return fmt.Errorf("a burst would pass the limit of %d packets/s; lower the rate, or make bursts longer", run.MaxRatePPS)
	}
	return nil
}

// mmpp arrivals are a Markov-modulated Poisson process of two states: bursts and lulls of exponential
// length. The mean rate holds from the start. A gap may end early once it has passed horizon.
func mmpp(flow run.Flow, horizon time.Duration, rng *rand.Rand) Arrivals {
	ratePPS, burst, lull, lullRatio := flow.RatePPS, time.Duration(flow.Burst), time.Duration(flow.Lull), *flow.LullRatio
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

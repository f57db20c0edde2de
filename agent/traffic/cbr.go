package traffic

import (
	"math/rand/v2"
	"time"

	"github.com/overhear-testbed/overhear/internal/run"
)

func init() { register(Model{Name: run.CBR, Arrivals: cbr}) }

// cbr arrivals are evenly spaced, from a random phase so that flows do not march in step.
func cbr(flow run.Flow, _ time.Duration, rng *rand.Rand) Arrivals {
	share := rng.Float64()
	return func() (gap float64) {
		gap, share = share/flow.RatePPS, 1
		return gap
	}
}

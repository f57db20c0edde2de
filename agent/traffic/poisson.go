package traffic

import (
	"math/rand/v2"
	"time"

	"github.com/overhear-testbed/overhear/internal/run"
)

func init() { register(Model{Name: run.Poisson, Arrivals: poisson}) }

// poisson arrivals have exponential gaps.
func poisson(flow run.Flow, _ time.Duration, rng *rand.Rand) Arrivals {
	return func() float64 { return rng.ExpFloat64() / flow.RatePPS }
}

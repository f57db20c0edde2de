package linkstate

import (
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/frame"
)

// advertBudget is a token bucket of airtime. It is empty when the warmup ends,
// so adverts keep to their share of a measurement however short it is.
type advertBudget struct {
	// timePerAirtime is how long the node must save for one unit of airtime.
	timePerAirtime time.Duration
	depth          time.Duration
	// emptyAt is when the bucket was, or would have been, empty.
	emptyAt drivers.Time
	dueAt   drivers.Time
}

func newAdvertBudget(config Config) advertBudget {
	const fullAdvertsSaved = 4
	radio := config.Radio
	radio.Ideal = false
	return advertBudget{
		timePerAirtime: time.Duration(float64(config.Nodes) / advertShare),
		depth:          fullAdvertsSaved * radio.Airtime(drivers.Tx{Class: drivers.Probe, Bytes: frame.HeaderBytes + advertBytes}),
		emptyAt:        config.Warmup, dueAt: drivers.Never,
	}
}

func (b *advertBudget) affordableAt(airtime time.Duration) drivers.Time {
	return b.emptyAt + airtime*b.timePerAirtime
}

func (b *advertBudget) fullAt() drivers.Time { return b.affordableAt(b.depth) }

func (b *advertBudget) spend(now drivers.Time, airtime time.Duration) {
	b.emptyAt = max(b.emptyAt, now-b.depth*b.timePerAirtime) + airtime*b.timePerAirtime
}

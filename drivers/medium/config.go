package medium

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/medium/mac"
	"github.com/overhear-testbed/overhear/drivers/medium/phy"
	"github.com/overhear-testbed/overhear/mesh"
)

// MAC is the way nodes get the channel.
type MAC string

// The access methods.
const (
	DCF     MAC = "dcf"     // 802.11 broadcast access
	Slotted MAC = "slotted" // one frame per sender per slot, by a scheduler
)

// The choices of the Slotted MAC are described in package mac.
type (
	// Scheduler picks the senders of a slot.
	Scheduler = mac.Scheduler
	// Interference says who may share a slot.
	Interference = mac.Interference
)

// The schedulers, and the interference rules.
const (
	Random             = mac.Random
	LargestWeightFirst = mac.LargestWeightFirst
	MaxWeight          = mac.MaxWeight

	Single         = mac.Single
	NoInterference = mac.NoInterference
	OneHop         = mac.OneHop
	TwoHop         = mac.TwoHop
	RTSCTS         = mac.RTSCTS
	CSMA           = mac.CSMA
)

// MaxCapacityPPS is the fastest wire that the medium emulates.
const MaxCapacityPPS = 100_000

// The access times that DCF can have: about DIFS alone, and the mean of 802.11's widest window.
const (
	MinAccess = 40 * time.Microsecond
	MaxAccess = 10 * time.Millisecond
)

// Config describes a medium. Start from [Default].
type Config struct {
	MAC      MAC         `json:"mac"`
	PHY      drivers.PHY `json:"phy"`
	RateMbps float64     `json:"rate_mbps"`
	// Access is the mean time that a lone sender waits before each frame under DCF. 0 is the standard's.
	Access time.Duration `json:"access_ns,omitempty"`
	// Ideal makes signalling free: see [drivers.Info].
	Ideal bool `json:"ideal,omitempty"`
	// Propagation says who receives, and Schedule who sends under the Slotted MAC.
	phy.Propagation
	mac.Schedule
}

// Default returns 802.11b at 11 Mb/s, with in-band signalling and independent losses.
func Default() Config {
	return Config{
		MAC: DCF, PHY: drivers.PHY11b, RateMbps: 11, Propagation: phy.Propagation{SenseThreshold: 0.1},
		Schedule: mac.Schedule{Scheduler: Random, Interference: Single},
	}
}

// Describe returns what a radio on this medium reports, or why the medium
// cannot be built over the table.
func (c Config) Describe(table *mesh.Table) (drivers.Info, error) {
	if err := c.check(table.Len()); err != nil {
		return drivers.Info{}, err
	}
	if _, err := table.At(c.RateMbps); err != nil {
		return drivers.Info{}, err
	}
	info := drivers.Info{PHY: c.PHY, RateMbps: c.RateMbps, RatesMbps: []float64{c.RateMbps}, Ideal: c.Ideal}
	if c.MAC == DCF {
		info.Access = c.Access
		if measured := table.Rates(); len(measured) > 0 {
			info.RatesMbps = slices.DeleteFunc(c.PHY.RatesMbps(), func(rate float64) bool { return !slices.Contains(measured, rate) })
		}
		return info, nil
	}
	info.Slot, info.Central = mac.SlotTime, c.Scheduler != Random
	if c.Interference != NoInterference || len(c.Profiles) > 0 {
		return info, nil
	}
	for _, link := range table.Links() {
		if link.Capacity > MaxCapacityPPS {
			return drivers.Info{}, fmt.Errorf("the link from %q to %q has a capacity of %g packets/s, but the limit is %d; scale all capacities down",
				table.Name(link.From), table.Name(link.To), link.Capacity, MaxCapacityPPS)
		}
		info.Wired = info.Wired || link.Capacity > 0
	}
	return info, nil
}

func (c Config) check(nodes int) error {
	switch {
	case c.MAC != DCF && c.MAC != Slotted:
		return fmt.Errorf("unknown MAC %q", c.MAC)
	case c.MAC == DCF && !slices.Contains(c.PHY.RatesMbps(), c.RateMbps):
		return fmt.Errorf("PHY %s has no rate of %g Mb/s; its rates are %v", c.PHY, c.RateMbps, c.PHY.RatesMbps())
	case !(c.RateMbps > 0):
		return errors.New("the PHY rate must be above 0")
	case !(c.SenseThreshold >= 0 && c.SenseThreshold <= 1), !(c.Correlation >= 0 && c.Correlation <= 1):
		return errors.New("the sense threshold and the correlation lie between 0 and 1")
	case c.Access != 0 && (c.Access < MinAccess || c.Access > MaxAccess):
		return fmt.Errorf("the access time is %v, but must lie between %v and %v", c.Access, MinAccess, MaxAccess)
	case c.Burst < 0:
		return errors.New("the burst length cannot be negative")
	case c.Model != "" && c.Model != phy.Graph && (c.Model != phy.SINR || c.MAC != DCF):
		return fmt.Errorf("there is no model %q for mac: %s", c.Model, c.MAC)
	case !slices.Contains([]phy.Sensing{"", phy.Near, phy.Typical, phy.Far}, c.Sensing):
		return fmt.Errorf("unknown sensing %q", c.Sensing)
	case c.MAC == DCF:
		return nil
	case !slices.Contains([]Scheduler{Random, LargestWeightFirst, MaxWeight}, c.Scheduler):
		return fmt.Errorf("unknown scheduler %q", c.Scheduler)
	case len(c.Profiles) == 0 && !slices.Contains([]Interference{Single, NoInterference, OneHop, TwoHop, RTSCTS, CSMA}, c.Interference):
		return fmt.Errorf("unknown interference rule %q", c.Interference)
	}
	for _, node := range slices.Concat(c.Profiles...) {
		if node < 0 || int(node) >= nodes {
			return fmt.Errorf("a profile names node %d of %d", node, nodes)
		}
	}
	return nil
}

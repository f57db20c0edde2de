package turns

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/fleet"
	"github.com/overhear-testbed/overhear/controller/internal/testbed"
	"github.com/overhear-testbed/overhear/drivers"
)

// Wish is what the user asked for. What is zero is chosen to fit the rest.
type Wish struct {
	PHY       drivers.PHY
	RatesMbps []float64
	AllRates  bool
	Channel   int
}

const highest2GHzChannel, highestChannel = 14, 233

// Settings returns the settings for each rate, slowest first. Its errors are the user's to correct.
func Settings(ctx context.Context, f *fleet.Fleet, bed *testbed.Testbed, wish Wish) ([]drivers.Settings, error) {
	if wish.Channel < 0 || wish.Channel > highestChannel {
		return nil, fmt.Errorf("the channel is %d, but must be a number between 1 and %d", wish.Channel, highestChannel)
	}
	modelled, rates := labRates(ctx, f), slices.Compact(slices.Sorted(slices.Values(wish.RatesMbps)))
	hint := rates
	if len(hint) == 0 {
		hint = modelled
	}
	phy, err := choosePHY(wish.PHY, cmp.Or(wish.Channel, bed.Radio.Channel), hint)
	if err != nil {
		return nil, err
	}
	offered := slices.DeleteFunc(phy.RatesMbps(), func(rate float64) bool { return len(modelled) > 0 && !slices.Contains(modelled, rate) })
	switch {
	case len(offered) == 0:
		return nil, fmt.Errorf("the lab's link table has the rates %v Mb/s, and %s has none of them", modelled, phy)
	case wish.AllRates:
		rates = offered
	case len(rates) > 0:
	case slices.Contains(offered, phy.DefaultRateMbps()):
		rates = []float64{phy.DefaultRateMbps()}
	default:
		rates = offered[len(offered)-1:]
	}
	var all []drivers.Settings
	for _, rate := range rates {
		if !slices.Contains(phy.RatesMbps(), rate) {
			return nil, fmt.Errorf("%s has no rate of %g Mb/s; its rates are %v", phy, rate, phy.RatesMbps())
		} else if !slices.Contains(offered, rate) {
			return nil, fmt.Errorf("the lab's link table has no links at %g Mb/s; its rates are %v", rate, modelled)
		}
		all = append(all, bed.Settings(phy, rate, wish.Channel, nil))
	}
	return all, nil
}

// labRates returns the rates that a lab is limited to. A dead medium is the first job's to report.
func labRates(ctx context.Context, f *fleet.Fleet) []float64 {
	if !f.Modelled() {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	if status, _ := f.MediumStatus(ctx); status.Topology != nil {
		return status.Topology.Rates()
	}
	return nil
}

func choosePHY(asked drivers.PHY, channel int, ratesMbps []float64) (drivers.PHY, error) {
	fitting := []drivers.PHY{drivers.PHY11b, drivers.PHY11g, drivers.PHY11n}
	if channel > highest2GHzChannel {
		fitting = []drivers.PHY{drivers.PHY11a}
	}
	switch {
	case asked == "":
		return fitting[max(0, slices.IndexFunc(fitting, func(phy drivers.PHY) bool {
			return len(ratesMbps) == 0 || slices.Contains(phy.RatesMbps(), ratesMbps[0])
		}))], nil
	case !slices.Contains(drivers.PHYs(), asked):
		return "", fmt.Errorf("unknown PHY %q; choose from %v", asked, drivers.PHYs())
	case channel != 0 && !slices.Contains(fitting, asked):
		return "", fmt.Errorf("%s is not used on channel %d: 11a needs one in 5 GHz, such as 36, and the others one from 1 to 14; choose it with --channel", asked, channel)
	}
	return asked, nil
}

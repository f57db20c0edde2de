package check

import (
	"context"
	"math"
	"slices"

	"github.com/overhear-testbed/overhear/controller/internal/turns"
	"github.com/overhear-testbed/overhear/drivers"
)

const (
	powerStepDB, leastPowerStepDB = 10, 5
	// leastSignalStepDB is more than the mean signal of a still link wanders in seconds.
	leastSignalStepDB = 2.5
	// framesForSignal is how many a mean signal needs.
	framesForSignal = 10
)

// checkPower sounds again at a lower power. It never sends above what the user set.
func (c *checker) checkPower(ctx context.Context, subjects []*subject, loud []*turns.Node) {
	before := map[*subject]int{}
	lowest := math.MaxInt32
	for i, s := range subjects {
		before[s] = powerOf(s, loud[i], c.settings)
		switch {
		case s.described.Radio.Tier == drivers.VM && !s.described.Radio.OwnAccess:
			s.NotChecked["power"] = "the signal of simulated radios does not follow their power"
		case !hasSignal(loud[i]):
			s.NotChecked["power"] = "no neighbour reported a signal"
		case before[s] < leastPowerStepDB:
			s.NotChecked["power"] = "it is too low to be lowered"
		default:
			lowest = min(lowest, before[s])
		}
	}
	if lowest == math.MaxInt32 {
		return
	}
	quiet := c.settings
	quiet.TxPowerDBm = new(max(lowest-powerStepDB, 0))
	// A power that has no effect spoils results only if it is asked for.
	status := Warning
	if c.settings.TxPowerDBm != nil {
		status = Failed
	}
	able := slices.DeleteFunc(slices.Clone(subjects), func(s *subject) bool { return before[s] < *quiet.TxPowerDBm })
	sounded, result := c.sound(ctx, able, quiet, rounds-1, func(s *subject, err error) {
		s.find(status, "power", "", "at %d dBm: %v", *quiet.TxPowerDBm, err)
	})
	for i, s := range sounded {
		if s.NotChecked["power"] != "" {
			continue
		}
		s.PowerStepDB = new(before[s] - *quiet.TxPowerDBm)
		first := loud[slices.Index(subjects, s)]
		var links []comparison
		for j, heard := range first.HeardBy {
			if k := slices.Index(sounded, subjects[j]); k >= 0 && heard.SignalDBm.Total() >= framesForSignal {
				links = append(links, comparison{heard, result[i].HeardBy[k], float64(result[i].Sent) / float64(first.Sent)})
			}
		}
		s.judgePower(links, status)
	}
}

func powerOf(s *subject, node *turns.Node, settings drivers.Settings) int {
	switch conditions := node.End.Conditions; {
	case settings.TxPowerDBm != nil:
		return min(*settings.TxPowerDBm, s.channel.MaxPowerDBm)
	case conditions.TxPowerDBm != nil && *conditions.TxPowerDBm > 0: // some drivers say 0 when they do not know
		return *conditions.TxPowerDBm
	}
	return s.channel.MaxPowerDBm
}

func hasSignal(node *turns.Node) bool {
	for _, heard := range node.HeardBy {
		if heard.SignalDBm.Total() >= framesForSignal {
			return true
		}
	}
	return false
}

// comparison is one link at both powers. quiet is nil if nothing was heard.
type comparison struct {
	loud, quiet *turns.Heard
	// sentRatio is the frames sent at the lower power, over those at the higher.
	sentRatio float64
}

// judgePower goes by the neighbour that saw the largest fall: a near one may
// saturate, and a far one hears only the lucky frames.
func (n *Node) judgePower(links []comparison, status Status) {
	faded := false
	for _, l := range links {
		if l.quiet != nil && l.quiet.SignalDBm.Total() >= framesForSignal {
			fall := math.Round(10*(l.loud.SignalDBm.Mean()-l.quiet.SignalDBm.Mean())) / 10
			if n.SignalStepDB == nil || fall > *n.SignalStepDB {
				n.SignalStepDB = &fall
			}
		}
		const enoughToMiss = 50
		if expected := float64(l.loud.Frames) * l.sentRatio; expected >= enoughToMiss && (l.quiet == nil || float64(l.quiet.Frames) < expected/4) {
			faded = true
		}
	}
	switch {
	case n.SignalStepDB != nil && *n.SignalStepDB >= leastSignalStepDB:
	case faded:
		n.NotChecked["power"] = "its links faded at the lower power, which left too little signal to compare"
	case n.SignalStepDB == nil:
		n.NotChecked["power"] = "too few frames were heard at the lower power"
	default:
		n.find(status, "power", "leave tx_power_dbm unset and use attenuators, or "+otherAdapter,
			"its power setting has no effect: %d dB less lowered its signal by %g dB", *n.PowerStepDB, *n.SignalStepDB)
	}
}

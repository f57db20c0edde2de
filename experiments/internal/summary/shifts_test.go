package summary

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
)

// nights makes up thirty for three algorithms. Each has noise of its own of 2%, and all share that of the channel.
type nights struct {
	// shared is the channel's noise, of which carried is left on the next night.
	shared, carried float64
	// bad is the chance that a night halves one algorithm's result.
	bad float64
	// The algorithm of this index changes by a share from the night at.
	algorithm, at int
	by            float64
}

func (n nights) shifts(seed uint64) []Shift {
	random := rand.New(rand.NewPCG(seed, 3))
	t := &Trend{}
	for _, label := range []string{"etx", "more", "exor"} {
		t.Results = append(t.Results, Course{Subject: Subject{Algorithm: label, Metric: results.Throughput}})
	}
	channel := random.NormFloat64()
	for night := range 30 {
		t.Sittings = append(t.Sittings, Sitting{Number: night, Started: time.Date(2026, time.March, 1+night, 2, 0, 0, 0, time.UTC)})
		channel = n.carried*channel + math.Sqrt(1-n.carried*n.carried)*random.NormFloat64()
		for i := range t.Results {
			value := float64(200+40*i) * (1 + n.shared*channel + 0.02*random.NormFloat64())
			if random.Float64() < n.bad {
				value /= 2
			}
			if i == n.algorithm && night >= n.at {
				value *= 1 + n.by
			}
			t.Results[i].Means = append(t.Results[i].Means, &value)
		}
	}
	return t.findShifts(len(t.Results))
}

const trendSeeds = 1000

func TestSteadyNightsSeldomHaveAShift(t *testing.T) {
	// The test's level is 1%. It is exact for neither weather that lasts nor bad nights, which get more room.
	for name, c := range map[string]struct {
		nights
		most float64
	}{
		"independent": {nights{shared: 0.1}, 0.01}, "bad nights": {nights{shared: 0.05, bad: 0.03}, 0.02},
		"weather that lasts": {nights{shared: 0.1, carried: 0.5}, 0.05}, "weather that lasts long": {nights{shared: 0.1, carried: 0.8}, 0.15},
	} {
		alarms := 0.0
		for seed := range uint64(trendSeeds) {
			alarms += float64(min(len(c.shifts(seed)), 1)) / trendSeeds
		}
		if t.Logf("%s: %.3f", name, alarms); alarms > c.most {
			t.Errorf("%s: false alarms in %.3f", name, alarms)
		}
	}
}

func TestAShiftIsGivenItsNightAndNoOther(t *testing.T) {
	for name, c := range map[string]struct {
		nights
		least float64
	}{
		"a fall":             {nights{shared: 0.03, algorithm: 1, at: 17, by: -0.2}, 0.98},
		"the baseline rises": {nights{shared: 0.03, at: 8, by: 0.3}, 0.98},
		"three nights ago":   {nights{shared: 0.03, algorithm: 2, at: 27, by: -0.3}, 0.95},
		"in a noisy channel": {nights{shared: 0.1, algorithm: 1, at: 17, by: -0.2}, 0.95},
		"among bad nights":   {nights{shared: 0.03, bad: 0.03, algorithm: 1, at: 17, by: -0.2}, 0.9},
		"little above noise": {nights{shared: 0.03, algorithm: 1, at: 17, by: -0.1}, 0.85},
	} {
		var exact, missed, misled float64
		for seed := range uint64(trendSeeds) {
			shifts := c.shifts(seed)
			known := time.Date(2026, time.March, 1+c.at, 2, 0, 0, 0, time.UTC)
			switch {
			case len(shifts) == 0:
				missed += 1.0 / trendSeeds
			case !slices.ContainsFunc(shifts, func(s Shift) bool { return s.Sitting != c.at }):
				exact += 1.0 / trendSeeds
			case slices.ContainsFunc(shifts, func(s Shift) bool { return known.Before(s.Earliest) || known.After(s.Latest) }):
				misled += 1.0 / trendSeeds
			}
		}
		if t.Logf("%s: %.3f exact, %.3f missed, %.3f outside the stated dates", name, exact, missed, misled); exact < c.least || misled > 0.03 {
			t.Errorf("%s: too few are right", name)
		}
	}
}

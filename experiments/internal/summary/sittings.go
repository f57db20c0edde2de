package summary

import (
	"fmt"
	"maps"
	"slices"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
)

// Observation is one repetition's value of a metric: X for the baseline, and Y for the other.
type Observation struct {
	Sitting int
	X, Y    float64
}

// Observations from several sittings are not independent: those of one share its channel.
// So their statistics take each sitting's means as the unit.
type Observations []Observation

// SittingRatio compares two algorithms within one sitting.
type SittingRatio struct {
	Sitting int       `json:"sitting"`
	N       int       `json:"n"`
	Ratio   *float64  `json:"ratio"`
	CI95    *Interval `json:"ci95"`
	Reach   *Interval `json:"-"`
}

func (o Observations) values() (xs, ys []float64) {
	for _, pair := range o {
		xs, ys = append(xs, pair.X), append(ys, pair.Y)
	}
	return xs, ys
}

// bySitting returns nil if there is only one.
func (o Observations) bySitting() (sittings []Observations) {
	if !slices.ContainsFunc(o, func(pair Observation) bool { return pair.Sitting != o[0].Sitting }) {
		return nil
	}
	groups := map[int]Observations{}
	for _, pair := range o {
		groups[pair.Sitting] = append(groups[pair.Sitting], pair)
	}
	for _, sitting := range slices.Sorted(maps.Keys(groups)) {
		sittings = append(sittings, groups[sitting])
	}
	return sittings
}

// units returns the values that count as independent.
func (o Observations) units() (xs, ys []float64) {
	sittings := o.bySitting()
	if sittings == nil {
		return o.values()
	}
	for _, sitting := range sittings {
		x, y := sitting.values()
		xs, ys = append(xs, mean(x)), append(ys, mean(y))
	}
	return xs, ys
}

// Means are nil without observations.
func (o Observations) Means() (x, y *float64) {
	if len(o) == 0 {
		return nil, nil
	}
	xs, ys := o.units()
	return results.Finite(mean(xs)), results.Finite(mean(ys))
}

func (o Observations) meanInterval() (*float64, *Interval) {
	_, ys := o.units()
	return meanInterval(ys)
}

// Versus compares Y with X. Wins and the median are always over repetitions.
func (o Observations) Versus(metric results.Metric) Versus {
	xs, ys := o.values()
	v := versus(metric, xs, ys)
	sittings := o.bySitting()
	if sittings == nil {
		return v
	}
	xs, ys = o.units()
	across := versus(metric, xs, ys)
	v.Ratio, v.CI95, v.Difference, v.DifferenceCI95, v.Verdict = across.Ratio, across.CI95, across.Difference, across.DifferenceCI95, across.Verdict
	v.Reach = across.Reach
	for _, sitting := range sittings {
		within := sitting.Versus(metric)
		v.BySitting = append(v.BySitting, SittingRatio{sitting[0].Sitting, within.N, within.Ratio, within.CI95, within.Reach})
	}
	return v
}

// observe keeps the pairs in which the metric is defined for both.
func observe(metric results.Metric, pairs []Pair) (o Observations) {
	for _, pair := range pairs {
		if x, y := metric.Of(pair.Baseline), metric.Of(pair.Other); x != nil && y != nil {
			o = append(o, Observation{pair.Other.Sitting, *x, *y})
		}
	}
	return o
}

// Sittings lists those of the runs that count. Runs that name none are of sitting 0.
func (s *Summary) Sittings() []int {
	numbers := map[int]bool{}
	for i := range s.Runs {
		if run := &s.Runs[i]; run.Counts() {
			numbers[run.Sitting] = true
		}
	}
	return slices.Sorted(maps.Keys(numbers))
}

// UnitText says what the intervals take as independent.
func (s *Summary) UnitText() string {
	if sittings := len(s.Sittings()); sittings > 1 {
		return fmt.Sprintf("with the means of each of the %d sittings as the unit, since the runs of one share its channel", sittings)
	}
	return "with the repetition as the unit"
}

func (s *Summary) sittingRemarks() []string {
	const enough = 3
	sittings := len(s.Sittings())
	switch {
	case sittings >= enough:
		return []string{"Intervals are across sittings, " + s.UnitText() + "."}
	case sittings > 1:
		return []string{"Intervals are across the 2 sittings, since the runs of one share its channel. A third would make them about three times as narrow."}
	case slices.ContainsFunc(s.Runs, func(run results.Run) bool { return run.Sitting > 0 }) && s.campaign.Repetitions > 1:
		return []string{"All runs are from one sitting, so the intervals do not cover how the channel changes from day to day."}
	}
	return nil
}

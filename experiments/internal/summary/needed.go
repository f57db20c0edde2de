package summary

import (
	"fmt"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
)

// mostNeeded stands for itself and any larger number.
const mostNeeded = 10_000

// repetitionsNeeded is how many make an interval clear of a bound four times in five, if the truth is as estimated
// from so many pairs of the campaign's. It is 0 if the interval is clear already, or there is nothing to go by.
func repetitionsNeeded(used, pairs int, value *float64, ci95 *Interval, bound float64) int {
	const power = 0.8
	if value == nil || ci95 == nil || used < 2 || bound < ci95[0] || bound > ci95[1] {
		return 0
	}
	reach := *value - ci95[0]
	if bound > *value {
		reach = ci95[1] - *value
	}
	if reach == 0 {
		return 0
	}
	// The distance to the bound, in standard deviations of one repetition.
	effect := math.Abs(*value-bound) / reach * critical(used) / math.Sqrt(float64(used))
	n := used + 1 + sort.Search(mostNeeded, func(more int) bool {
		n := float64(used + 1 + more)
		t := distuv.StudentsT{Sigma: 1, Nu: n - 1}
		return t.CDF(effect*math.Sqrt(n)-critical(int(n))) >= power
	})
	return min((n*pairs+used-1)/used, mostNeeded)
}

// setNeeded takes all the pairs, of which the comparison may use only some. More repetitions do not make up for few sittings.
func (v *Versus) setNeeded(pairs int) {
	switch {
	case v.Verdict != Unclear || v.BySitting != nil:
	case v.Starved != nil:
		v.Needed = repetitionsNeeded(v.N, pairs, &v.Starved.Wins, v.Starved.WinsCI95, 0.5)
	default:
		v.Needed = repetitionsNeeded(v.N, pairs, v.Difference, v.DifferenceCI95, 0)
	}
}

func (f *Finding) setNeeded(pairs []Pair) {
	if f.Verdict != Inconclusive || f.mostlyUnstable() || observe(results.Throughput, pairs).bySitting() != nil {
		return
	}
	e := Estimate{f.N, f.Value, f.CI95}
	if f.Stable != nil {
		e = *f.Stable
	}
	for _, bound := range []*float64{f.Above, f.Below} {
		if bound != nil {
			f.Needed = max(f.Needed, repetitionsNeeded(e.N, len(pairs), e.Value, e.CI95, *bound))
		}
	}
}

// NeededText is such as "about 40 repetitions would settle it", or empty.
func NeededText(needed int) string {
	switch needed {
	case 0:
		return ""
	case mostNeeded:
		return fmt.Sprintf("%d repetitions would not settle it", mostNeeded)
	}
	return fmt.Sprintf("about %d repetitions would settle it", needed)
}

// caveats follow a verdict on a metric at some points. They are empty, or begin with a space.
func (s *Summary) caveats(algorithm int, metric results.Metric, points ...int) string {
	var needed []int
	for _, point := range points {
		if v := s.Row(point, algorithm, metric).Compared(); v != nil && v.Needed > 0 && s.campaign.Algorithms[algorithm] != s.campaign.Control {
			needed = append(needed, v.Needed)
		}
	}
	text := ""
	if len(needed) > 1 && slices.Min(needed) < mostNeeded {
		text = " If the differences are as they look, " + NeededText(slices.Min(needed)) + " at the first of the unclear points"
		if most := slices.Max(needed); most < mostNeeded {
			text += fmt.Sprintf(", and %d at all", most)
		}
		text += "."
	} else if len(needed) > 0 {
		text = " If the difference is as it looks, " + NeededText(needed[0]) + "."
	}
	return s.sensingText(algorithm, metric, points...) + text
}

package report

import (
	"fmt"
	"slices"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/show"
)

// A figure travels alone, so whatever it leaves out stands in its own caption.

// perAlgorithm gives a sentence with each algorithm's count over some points, or "" if all are 0.
func (r *campaignResults) perAlgorithm(subject string, points []int, count func(point, algorithm int) (n, of int)) string {
	return sentence(" "+subject+": ", r.Tally(len(r.keys), func(algorithm int) (n, of int) {
		for _, point := range points {
			more, among := count(point, algorithm)
			n, of = n+more, of+among
		}
		return n, of
	}), ".")
}

// sentence is empty if it has no middle.
func sentence(start, middle, end string) string {
	if middle == "" {
		return ""
	}
	return start + middle + end
}

// addAbsent tells every figure of the runs and algorithms that none of them has.
func (r *campaignResults) addAbsent(figures []figure, points ...int) []figure {
	absent := r.perAlgorithm("Runs that failed, are excluded or are missing", points, func(point, algorithm int) (int, int) {
		return r.campaign.Repetitions - len(r.Finished(point, algorithm)), r.campaign.Repetitions
	})
	if all := len(r.campaign.Algorithms); all > len(r.keys) {
		absent += fmt.Sprintf(" Charts show the first %d of the %d algorithms.", len(r.keys), all)
	}
	for i := range figures {
		figures[i].Caption += absent
	}
	return figures
}

// leftOut tells of the finished runs that a metric's means lack.
func (r *campaignResults) leftOut(metric results.Metric, points ...int) string {
	var unstable string
	if metric.Definition().StableOnly {
		unstable = r.instability("Unstable runs are left out, and where they are half or more there is no value", points...)
	}
	return unstable + r.perAlgorithm("Runs that have no such figure", points, func(point, algorithm int) (int, int) {
		row, runs := r.Row(point, algorithm, metric), len(r.Finished(point, algorithm))
		if row.Stable != nil {
			return runs - row.Stable.N - row.Stable.Unstable, runs
		}
		return runs - row.N, runs
	})
}

// sample says how many repetitions the estimates at some points rest on.
func (r *campaignResults) sample(metric results.Metric, read reading, points ...int) string {
	planned := r.campaign.Repetitions
	if planned == 1 {
		return "one repetition, so no intervals"
	}
	var used []int
	for _, point := range points {
		for algorithm := range r.keys {
			if e := read(r.Row(point, algorithm, metric)); e.n > 0 {
				used = append(used, e.n)
			}
		}
	}
	text := fmt.Sprintf("%s, 95%% intervals", someOf(used, planned, "repetition"))
	if sittings := len(r.Sittings()); sittings > 1 {
		text += fmt.Sprintf(" across %d sittings", sittings)
	}
	return text
}

// someOf writes "10 runs", "6 of 10 runs" or "6 to 9 of 10 runs".
func someOf(counts []int, all int, noun string) string {
	text := show.Count(all, noun)
	if len(counts) == 0 {
		return "none of " + text
	}
	switch fewest, most := slices.Min(counts), slices.Max(counts); {
	case fewest < most:
		return fmt.Sprintf("%d to %d of %s", fewest, most, text)
	case most < all:
		return fmt.Sprintf("%d of %s", most, text)
	}
	return text
}

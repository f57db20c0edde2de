package report

import (
	"slices"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/chart"
)

// objective is one that the multicast algorithm's nodes each report a part of.
type objective struct {
	name, gauge, title, caption string
	// overOptimum joins the parts, and returns 0 if there is no optimum to compare with.
	overOptimum func(parts []float64, optimum *results.CodedOptimum) float64
}

var objectives = []objective{
	{
		"objective-delay", results.PlannedQueue, "Planned delay against iterations",
		"The sum over links of f/(C − f) at the rates that nodes plan, over the least that a central solver finds.",
		func(parts []float64, optimum *results.CodedOptimum) (sum float64) {
			for _, part := range parts {
				if optimum.LeastQueue != nil {
					sum += part / *optimum.LeastQueue
				}
			}
			return sum
		},
	},
	{
		"objective-lifetime", results.PlannedDrain, "Planned lifetime against iterations",
		"The time to the first empty battery at the rates that nodes plan, over the longest that a linear program finds.",
		func(parts []float64, optimum *results.CodedOptimum) float64 {
			if fastest := slices.Max(parts); fastest > 0 && optimum.LongestLifetimeS != nil {
				return 1 / fastest / *optimum.LongestLifetimeS
			}
			return 0
		},
	},
}

// convergence charts each objective that some algorithm reported, in one repetition.
func (p pointResults) convergence(histories []history, repetition int, detail string) (figures []figure) {
	runs := p.allRuns()
	known := slices.IndexFunc(runs, func(run *results.Run) bool { return run.Repetition == repetition && run.CodedOptimum != nil })
	if known < 0 {
		return nil
	}
	for _, o := range objectives {
		xy := chart.XY{
			Heading: p.heading(o.title, detail), Level: "optimum",
			X: chart.Axis{Label: "Iterations since the start of the run", Include: fromZero},
			Y: chart.Axis{Label: "Planned / optimal", Include: []float64{0.95, 1.05}, LogPast: wideRange},
		}
		for algorithm, key := range p.keys {
			if data := o.curve(histories[algorithm].gauges, runs[known].CodedOptimum); len(data) > 0 {
				xy.Series = append(xy.Series, chart.Series{Key: key, Data: data})
			}
		}
		if len(xy.Series) > 0 {
			figures = append(figures, newFigure(o.name, xy, o.caption+" It is sampled each second, and not in the warmup. While a new plan spreads, part of the demand is missing from it."))
		}
	}
	return figures
}

func (o objective) curve(samples [][]results.Gauge, optimum *results.CodedOptimum) (data []chart.Datum) {
	for _, gauges := range samples {
		var parts []float64
		iteration := 0.0
		for _, gauge := range gauges {
			switch gauge.Name {
			case o.gauge:
				parts = append(parts, *gauge.Value)
			case results.Iteration:
				iteration = *gauge.Value
			}
		}
		if len(parts) == 0 || iteration == 0 {
			continue
		}
		if ratio := o.overOptimum(parts, optimum); ratio > 0 {
			data = append(data, chart.Datum{X: iteration, Estimate: chart.Estimate{Value: ratio}})
		}
	}
	return data
}

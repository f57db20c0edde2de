package report

import (
	"slices"
	"strings"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/chart"
	"github.com/overhear-testbed/overhear/internal/show"
)

// perSecond spreads an amount over the measured time of some runs.
func (p pointResults) perSecond(amount float64, runs []*results.Run) float64 {
	if len(runs) == 0 || p.settings().DurationS <= 0 {
		return 0
	}
	return amount / float64(len(runs)) / p.settings().DurationS
}

// bars gives each algorithm a bar of its amounts per second.
func (p pointResults) bars(parts int, amount func(run *results.Run, part int) float64, suffix string) []chart.Bar {
	var bars []chart.Bar
	for algorithm, key := range p.keys {
		runs, bar, total := p.Finished(p.index, algorithm), chart.Bar{Name: key.Name, Text: "no run"}, 0.0
		for part := range parts {
			var value float64
			for _, run := range runs {
				value += p.perSecond(amount(run, part), runs)
			}
			bar.Values, total = append(bar.Values, value), total+value
		}
		if len(runs) > 0 {
			bar.Text = show.Number(total) + suffix
		}
		bars = append(bars, bar)
	}
	return bars
}

func (p pointResults) channel() section {
	s := section{Title: "Airtime, cost and drops", Figures: []figure{p.airtime(), p.cost()}}
	if loss, found := p.loss(); found {
		s.Figures = append(s.Figures, loss)
	}
	if drops, found := p.drops(); found {
		s.Figures = append(s.Figures, drops)
	} else {
		s.Text = []string{"No algorithm dropped a packet, so there are no drop reasons to show. Frames lost on the air are not drops."}
	}
	return s
}

// uncounted reports whether the kernel forwarded in the runs, with no medium to count its frames.
func uncounted(runs []*results.Run) bool {
	return slices.ContainsFunc(runs, func(run *results.Run) bool { return run.Kernel != nil && run.Transmissions.Data == nil })
}

func (p pointResults) airtime() figure {
	bars := p.bars(3, func(run *results.Run, class int) float64 {
		seconds, _ := run.Airtime()
		return 100 * seconds[class]
	}, "%")
	var overheads []string
	for algorithm, bar := range bars {
		if uncounted(p.Finished(p.index, algorithm)) {
			bars[algorithm].Text = "not counted"
		} else if total := bar.Values[0] + bar.Values[1] + bar.Values[2]; total > bar.Values[0] {
			overheads = append(overheads, show.Percent(1-bar.Values[0]/total)+" for "+p.keys[algorithm].Name)
		}
	}
	caption := "Worked out from each frame's length and rate, and summed over nodes, so it can pass 100% where they send at once."
	if len(overheads) > 0 {
		caption += " Of this airtime, control and probes take " + strings.Join(overheads, "; ") + "."
	}
	return newFigure("airtime", chart.Bars{
		Heading: p.heading("Airtime by class of frame", "mean per run"),
		Axis:    chart.Axis{Label: "Airtime (% of the duration)"},
		Parts:   []string{"data", "control", "probe"}, Bars: bars,
	}, caption)
}

func (p pointResults) cost() figure {
	return p.means("cost", "Cost of a delivered packet", results.Cost, chart.Axis{Label: "Data frames per delivered packet", Include: fromZero}, "",
		"Data frames sent by all nodes, whether or not they were of use. Lower is better.")
}

func (p pointResults) drops() (f figure, found bool) {
	dropped := func(run *results.Run) bool {
		return slices.ContainsFunc(p.causes, func(c cause) bool { return c.sum(run.Drops) > 0 })
	}
	if !slices.ContainsFunc(p.allRuns(), dropped) {
		return figure{}, false
	}
	bars := p.bars(len(p.causes), func(run *results.Run, part int) float64 { return p.causes[part].sum(run.Drops) }, "")
	return newFigure("drops", chart.Bars{
		Heading: p.heading("Drops by reason", "mean per run"),
		Axis:    chart.Axis{Label: "Drops per second"}, Parts: namesOf(p.causes), Bars: bars,
	}, "Events at all nodes, even if another copy of the packet got through. Frames lost on the air are not drops."), true
}

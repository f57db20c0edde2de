package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/chart"
	"github.com/overhear-testbed/overhear/internal/show"
)

const lossCaption = "Packets that never arrived, by their last drop, over whole runs with their warmup. A packet that its source refused is a buffer overflow."

// plainReasons names the drop reasons of the shipped algorithms. Others appear as they are.
var plainReasons = map[string]string{
	results.QueueFull: "buffer overflow", "fo_lost": "forwarding order (FO) lost", "retry_limit": "retry limit reached",
	"ttl": "TTL expired", "generation_timeout": "generation timed out",
}

// cause is one part of a bar: a reason, or all that are too rare for a part of their own.
type cause struct {
	name    string
	reasons []string
}

func (c cause) sum(counts map[string]int64) (sum float64) {
	for _, reason := range c.reasons {
		sum += float64(counts[reason])
	}
	return sum
}

// rankCauses gives each reason one place, and so one fill, for all charts of a report.
func (r *campaignResults) rankCauses() (causes []cause) {
	var runs []*results.Run
	for point := range r.campaign.Points {
		runs = append(runs, pointResults{r, point}.allRuns()...)
	}
	totals, _ := losses(runs)
	for _, run := range runs {
		for reason, count := range run.Drops {
			totals[reason] += count
		}
	}
	reasons := slices.SortedFunc(maps.Keys(totals), func(a, b string) int { return cmp.Or(cmp.Compare(totals[b], totals[a]), cmp.Compare(a, b)) })
	reasons = slices.DeleteFunc(reasons, func(reason string) bool { return totals[reason] <= 0 })
	for i, reason := range reasons {
		if i == chart.MaxParts-1 && len(reasons) > chart.MaxParts {
			return append(causes, cause{"other reasons", reasons[i:]})
		}
		causes = append(causes, cause{cmp.Or(plainReasons[reason], reason), reasons[i : i+1]})
	}
	return causes
}

func namesOf(causes []cause) (names []string) {
	for _, c := range causes {
		names = append(names, c.name)
	}
	return names
}

// losses counts the packets of some runs: those lost, by reason, and all that sources made.
func losses(runs []*results.Run) (lost map[string]int64, made int64) {
	lost = map[string]int64{}
	for _, run := range runs {
		for i := range run.Flows {
			fates := &run.Flows[i].Fates
			made += fates.Accepted + fates.Refused
			lost[results.QueueFull] += fates.Refused
			for reason, count := range fates.Dropped {
				lost[reason] += count
			}
		}
	}
	return lost, made
}

func lossBar(name string, runs []*results.Run, causes []cause) (bar chart.Bar, percent float64) {
	lost, made := losses(runs)
	bar = chart.Bar{Name: name, Text: "no run"}
	for _, c := range causes {
		part := 100 * c.sum(lost) / float64(max(made, 1))
		bar.Values, percent = append(bar.Values, part), percent+part
	}
	if len(runs) > 0 {
		bar.Text = show.Number(percent) + "%"
	}
	return bar, percent
}

func lossChart(heading chart.Heading, causes []cause) chart.Bars {
	return chart.Bars{Heading: heading, Axis: chart.Axis{Label: "Packets lost (% of those offered)"}, Parts: namesOf(causes)}
}

func (p pointResults) loss() (f figure, found bool) {
	c := lossChart(p.heading("Loss by cause", "all finished runs"), p.causes)
	for algorithm, key := range p.keys {
		bar, percent := lossBar(key.Name, p.Finished(p.index, algorithm), p.causes)
		c.Bars, found = append(c.Bars, bar), found || percent > 0
	}
	if !found {
		return figure{}, false
	}
	return newFigure("loss", c, lossCaption), true
}

// lossFigures has a chart, on a common scale, for each of the first algorithms that lose packets.
func (s slice) lossFigures() (figures []figure) {
	const mostCharts, mostBars = 6, 10
	var places []int
	for _, place := range show.Spread(len(s.points), mostBars) {
		if s.points[place] >= 0 {
			places = append(places, place)
		}
	}
	var highest float64
	var charts []chart.Bars
	for algorithm := range s.keys {
		c, most := lossChart(s.heading("Loss by cause under "+s.shortLabel(algorithm), s.setting, "by "+s.key.Key), s.causes), 0.0
		for _, place := range places {
			bar, percent := lossBar(show.Value(s.key.Values[place]), s.Finished(s.points[place], algorithm), s.causes)
			c.Bars, most = append(c.Bars, bar), max(most, percent)
		}
		if most > 0 {
			charts, highest = append(charts, c), max(highest, most)
		}
	}
	caption := lossCaption
	if len(places) < len(s.points) {
		caption += fmt.Sprintf(" The chart shows %d of the %d values.", len(places), len(s.points))
	}
	if len(charts) > mostCharts {
		caption += fmt.Sprintf(" Of the %d algorithms that lose packets, the first %d have such a chart.", len(charts), mostCharts)
	}
	for _, c := range charts[:min(len(charts), mostCharts)] {
		c.Axis.Include = []float64{0, highest}
		figures = append(figures, newFigure("sweep-loss", c, caption))
	}
	return figures
}

package report

import (
	"maps"
	"slices"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/chart"
	"github.com/overhear-testbed/overhear/internal/show"
)

// maxGoalFigures bounds the charts of groups of flows, at a point or along a key.
const maxGoalFigures = 8

// charted returns the first goals, and with calls the share that is usable.
func charted(goals []results.Metric) []results.Metric {
	goals = slices.Clone(goals[:min(len(goals), maxGoalFigures)])
	if i := slices.IndexFunc(goals, func(goal results.Metric) bool { whole, _ := goal.Whole(); return whole == results.MOS }); i >= 0 {
		goals = slices.Insert(goals, i+1, results.UsableCalls)
	}
	return goals
}

// applications compares the algorithms by what their traffic asks for, if that is not packets and their delay.
func (r *campaignResults) applications() []section {
	if r.Goals == nil || r.Totals.OK == 0 {
		return nil
	}
	algorithms, points := len(r.campaign.Algorithms), len(r.campaign.Points)
	s := section{Title: "Applications", Table: &table{Head: r.versusHead("Algorithm", "Mean")}}
	shown := show.Spread(points, max(maxTableRows/algorithms, 1))
	for i, row := range r.GoalRows(shown) {
		if s.Table.Rows = append(s.Table.Rows, r.versusRow(row)); i%algorithms == 0 {
			s.Table.Rows[i].Group = r.GoalTitle(row)
		}
	}
	if s.Table.foldIfCut(len(shown), points); points == 1 {
		s.Figures = pointResults{r, 0}.goalFigures()
	}
	return []section{s}
}

func (p pointResults) goalFigures() (figures []figure) {
	for _, goal := range charted(p.GoalsAt(p.index)) {
		if plot := goal.Definition().Plot; len(p.marks(goal, meanOf)) > 0 {
			figures = append(figures, p.means(plot.File, plot.Title, goal, axisOf(goal), "", plot.Caption))
		}
	}
	return p.addAbsent(figures, p.index)
}

// packetDelays charts the delays of all packets, over all repetitions.
func (p pointResults) packetDelays() []figure {
	c := chart.XY{
		Heading: p.heading("Distribution of delay over packets", "all repetitions"), Form: chart.Steps,
		X: chart.Axis{Label: "Delay (ms)", LogPast: 10}, Y: chart.Axis{Label: "Share of offered packets at or below", Include: toOne},
	}
	for algorithm, key := range p.keys {
		var offered, sum int64
		packets := map[float64]int64{}
		for _, run := range p.Finished(p.index, algorithm) {
			h := run.DelayHistogram
			for i := range min(len(h.UpToMS), len(h.Packets)) {
				packets[h.UpToMS[i]] += h.Packets[i]
			}
			for i := range run.Flows {
				offered += max(run.Flows[i].Offered, run.Flows[i].Delivered)
			}
		}
		series := chart.Series{Key: key}
		for _, ms := range slices.Sorted(maps.Keys(packets)) {
			sum += packets[ms]
			series.Data = append(series.Data, chart.Datum{X: ms, Estimate: chart.Estimate{Value: float64(sum) / float64(max(offered, sum, 1))}})
		}
		if sum > 0 {
			c.Series = append(c.Series, series)
		}
	}
	if len(c.Series) == 0 {
		return nil
	}
	return []figure{newFigure("delay-packets", c, "A curve ends below 1 by the packets that did not arrive. Delays are rounded up, by at most a quarter.")}
}

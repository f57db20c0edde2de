package report

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/experiments/internal/summary"
	"github.com/overhear-testbed/overhear/internal/chart"
	"github.com/overhear-testbed/overhear/internal/show"
)

// everyPair compares the algorithms with each other, and not only with the baseline.
func (p pointResults) everyPair() []section {
	if len(p.keys) < 3 {
		return nil
	}
	metric := p.LeadAt(p.index)
	name := cmp.Or(leadNames[metric], metric.Definition().Plot.Title)
	t := &table{Head: []string{name + " of"}, Notes: []string{
		"The row's mean over the column's, with its 95% interval. Among many pairs, about 1 in 20 of equals will look different. " +
			`"overhear report --baseline" compares every metric with another algorithm.`,
	}}
	for row, key := range p.keys {
		t.Head = append(t.Head, "over "+p.shortLabel(row))
		cells := make([]cell, len(p.keys))
		for column := range p.keys {
			switch both := p.Between(p.index, column, row, metric); {
			case column == row:
			case both.Compared() == nil:
				cells[column].Aside = "unstable runs"
			default:
				if cells[column] = ratioCell(both.Compared()); both.StablePairs != nil {
					cells[column].Aside += "; " + show.Count(both.StablePairs.N, "stable pair")
				}
			}
		}
		t.Rows = append(t.Rows, tableRow{Name: key.Name, Cells: cells})
	}
	return []section{{Title: "Every pair", Table: t}}
}

// bySitting shows whether a gain came back each night.
func (p pointResults) bySitting() []section {
	const mostSittings = 30
	sittings := p.Sittings()
	if len(sittings) < 2 || len(p.keys) < 2 {
		return nil
	}
	metric := p.LeadAt(p.index)
	name := cmp.Or(leadNames[metric], metric.Definition().Plot.Title)
	var rows []chart.Row
	for _, i := range show.Spread(len(sittings), mostSittings) {
		row := chart.Row{Name: p.sittingName(sittings[i])}
		for algorithm, key := range p.keys[1:] {
			for _, within := range cmp.Or(p.Row(p.index, algorithm+1, metric).Compared(), &summary.Versus{}).BySitting {
				e := ratioEstimate(&summary.Versus{N: within.N, Ratio: within.Ratio, CI95: within.CI95, Reach: within.Reach})
				if e.n > 0 && within.Sitting == sittings[i] {
					row.Marks = append(row.Marks, chart.Mark{Key: key, Estimate: e.Estimate, Text: e.text})
				}
			}
		}
		rows = append(rows, row)
	}
	rows = append(rows, chart.Row{Name: "across sittings", Marks: p.marks(metric, ratioOf)})
	axis := p.ratioAxis()
	axis.Label = name + " / " + p.shortLabel(0)
	return []section{{Title: "Sittings", Figures: []figure{newFigure("sittings", chart.Intervals{
		Heading: p.heading(name+" relative to "+p.shortLabel(0)+", by sitting", someOf([]int{len(rows) - 1}, len(sittings), "sitting")+", 95% intervals"),
		Axis:    axis, Level: "equal to " + p.shortLabel(0), Rows: rows,
	}, "A sitting's own interval holds only for its channel. The last row takes each sitting as one observation, and is the one to quote."+p.ratioCaveat(metric, p.index)+p.leftOut(metric, p.index))}}}
}

func (r *campaignResults) sittingName(sitting int) string {
	name := "sitting " + strconv.Itoa(sitting)
	if i := slices.IndexFunc(r.Runs, func(run results.Run) bool { return run.Sitting == sitting && !run.Ended.IsZero() }); i >= 0 {
		name += r.Runs[i].Ended.UTC().Format(", 2 Jan MST")
	}
	return name
}

func (r *campaignResults) bestRates() []section {
	if !r.RateDecides() {
		return nil
	}
	t := &table{Head: []string{"Algorithm", "Best rate (Mb/s)", "Packets/s", "Ratio to " + r.shortLabel(0) + " at its best", "Verdict"}, Notes: []string{
		"The same runs choose a rate and measure it, which flatters an algorithm whose best rates are close. To confirm a result, run those rates again with another seed.",
	}}
	for _, best := range r.BestRate[:min(len(r.BestRate), maxTableRows)] {
		row := tableRow{Name: show.Text(best.Algorithm), Cells: []cell{
			{Text: show.Value(best.RateMbps)}, newCell((&summary.Row{Mean: best.Mean, CI95: best.CI95}).MeanText()),
			ratioCell(&best.VersusBaseline), {Text: verdictWords[best.VersusBaseline.Verdict]},
		}}
		if best.VersusBaseline.Verdict == summary.IsBaseline {
			row.Group, row.Cells[2], row.Cells[3] = show.Text(results.DescribePoint(best.Point)), cell{}, cell{Aside: "baseline"}
		}
		t.Rows = append(t.Rows, row)
	}
	t.foldIfCut(maxTableRows, len(r.BestRate))
	return []section{{Title: "Each at its best rate", Table: t}}
}

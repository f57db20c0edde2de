package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/overhear-testbed/overhear/experiments/internal/summary"
	"github.com/overhear-testbed/overhear/internal/chart"
	"github.com/overhear-testbed/overhear/internal/show"
)

// trend shows each algorithm by sitting, beside the links and the equipment.
func (r *campaignResults) trend() []section {
	const mostCharts, mostShifts = 5, 20
	t := r.Trend
	if t == nil {
		return nil
	}
	s := section{Title: "Trend"}
	for _, shift := range t.Shifts[:min(len(t.Shifts), mostShifts)] {
		s.Text = append(s.Text, r.ShiftText(shift))
	}
	switch sittings := len(t.Sittings); {
	case sittings < summary.FewestTested:
		s.Text = []string{fmt.Sprintf("It takes %d sittings to tell a shift from chance, and there are %d.", summary.FewestTested, sittings)}
	case len(t.Shifts) == 0:
		s.Text = []string{fmt.Sprintf("No lasting shift shows in %s.", someOf([]int{min(sittings, summary.MostTested)}, sittings, "sitting"))}
	case len(t.Shifts) > mostShifts:
		s.Text = append(s.Text, fmt.Sprintf("summary.json has all %d shifts.", len(t.Shifts)))
	}
	// Each group is one metric at one point. Those that shifted come first.
	groups := slices.Collect(slices.Chunk(t.Results, len(r.campaign.Algorithms)))
	slices.SortStableFunc(groups, func(a, b []summary.Course) int { return min(len(r.shiftsIn(b[0])), 1) - min(len(r.shiftsIn(a[0])), 1) })
	for _, group := range groups[:min(len(groups), mostCharts)] {
		metric := group[0].Metric
		heading := r.heading(metric.Definition().Plot.Title+" by sitting", r.PointName(group[0].PointIndex), show.Count(len(t.Sittings), "sitting"))
		s.Figures = append(s.Figures, newFigure("trend", r.courseChart(heading, axisOf(metric), r.keys, group),
			"Each sitting's mean, at the time when it began."+r.leftOut(metric, group[0].PointIndex)))
	}
	if len(groups) > mostCharts {
		s.Text = append(s.Text, fmt.Sprintf("The charts show %d of the %d metrics and points that were followed.", mostCharts, len(groups)))
	}
	if links := t.Links(); cmp.Or(links.Means...) != nil {
		heading, keys := r.heading("Link quality by sitting", "", "from the surveys"), []chart.Key{{Name: "all links", Style: chart.Reference}}
		s.Figures = append(s.Figures, newFigure("trend-links", r.courseChart(heading, chart.Axis{Label: "Mean p", Include: toOne}, keys, []summary.Course{links}),
			"The mean over the links that were ever heard, so one that dies counts as 0."))
	} else {
		s.Text = append(s.Text, "No repetition has a survey, so the quality of the links is not known.")
	}
	s.Table, s.Parts = r.sittingsTable(groups[0]), r.equipmentChanges()
	return []section{s}
}

// shiftsIn returns those of any algorithm in a course's metric and point. The links are shown with all.
func (r *campaignResults) shiftsIn(course summary.Course) []summary.Shift {
	if course.Subject == summary.LinkQuality {
		return r.Trend.Shifts
	}
	return slices.DeleteFunc(slices.Clone(r.Trend.Shifts), func(s summary.Shift) bool { return s.Metric != course.Metric || s.PointIndex != course.PointIndex })
}

func (r *campaignResults) courseChart(heading chart.Heading, y chart.Axis, keys []chart.Key, courses []summary.Course) chart.XY {
	c := chart.XY{Heading: heading, X: chart.Axis{Label: "Start of the sitting (UTC)", Dates: true}, Y: y}
	for i, key := range keys {
		series := chart.Series{Key: key}
		for j, mean := range courses[i].Means {
			if mean != nil {
				series.Data = append(series.Data, chart.Datum{X: float64(r.Trend.Sittings[j].Started.Unix()), Estimate: chart.Estimate{Value: *mean}})
			}
		}
		c.Series = append(c.Series, series)
	}
	shifts, changes := chart.Moments{Name: "shift"}, chart.Moments{Name: "change of equipment"}
	for _, shift := range r.shiftsIn(courses[0]) {
		shifts.X = append(shifts.X, float64(shift.Time.Unix()))
	}
	for _, change := range r.Trend.Changes {
		changes.X = append(changes.X, float64(change.Time.Unix()))
	}
	c.Moments = [2]chart.Moments{shifts, changes}
	return c
}

// sittingsTable has the figures of the first chart.
func (r *campaignResults) sittingsTable(group []summary.Course) *table {
	sittings := r.Trend.Sittings
	first := max(len(sittings)-maxTableRows, 0)
	t := &table{Head: []string{"Sitting"}, Folded: strings.TrimSpace(group[0].Metric.Definition().Label + " in each sitting " + r.PointName(group[0].PointIndex))}
	if first > 0 {
		t.Notes = []string{fmt.Sprintf("These are the last %d of %d; summary.json has all.", maxTableRows, len(sittings))}
	}
	for algorithm := range r.keys {
		t.Head = append(t.Head, r.shortLabel(algorithm))
	}
	t.Head = append(t.Head, "Links' mean p")
	courses := append(slices.Clone(group[:len(r.keys)]), r.Trend.Links())
	for i := first; i < len(sittings); i++ {
		row := tableRow{Name: sittings[i].Started.Format(summary.SittingTime)}
		for _, course := range courses {
			row.Cells = append(row.Cells, newCell((&summary.Row{Mean: course.Means[i]}).MeanText()))
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}

func (r *campaignResults) equipmentChanges() []section {
	const unfolded = 10
	changes := r.Trend.Changes
	if len(changes) == 0 {
		return nil
	}
	t := &table{Head: []string{"First seen", "Node", "What", "Before", "After"}, Prose: true}
	for _, c := range changes[:min(len(changes), maxTableRows)] {
		t.Rows = append(t.Rows, tableRow{Name: c.Time.Format(summary.SittingTime), Cells: []cell{
			{Text: show.Text(c.Node)}, {Text: c.What}, {Text: show.Short(c.Before, 200)}, {Text: show.Short(c.After, 200)},
		}})
	}
	if len(changes) > unfolded {
		t.Folded = fmt.Sprintf("All %d", len(changes))
	}
	t.foldIfCut(maxTableRows, len(changes))
	return []section{{Title: "Changes of equipment", Table: t}}
}

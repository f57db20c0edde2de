// Package report writes a campaign's results as one HTML page that fetches
// nothing and runs nothing. It chooses what each figure shows; package chart
// lays figures out, and package summary does the statistics.
package report

import (
	"fmt"
	"html/template"
	"io"
	"slices"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/experiments/internal/summary"
	"github.com/overhear-testbed/overhear/internal/chart"
	"github.com/overhear-testbed/overhear/internal/show"
)

// Limits that keep the report of any campaign quick to open. It says where they bite.
const (
	maxDetailedPoints = 6
	// figureBudget is the bytes of figures past which a sweep gets no optional ones,
	// once for its curves and once for its points.
	figureBudget = 1_500_000
	maxTableRows = 120
	maxSteps     = 200
	maxDots      = 500
)

// campaignResults is a campaign as the figures see it.
type campaignResults struct {
	*summary.Summary
	campaign *results.Campaign
	// keys are the algorithms that the charts show.
	keys   []chart.Key
	causes []cause
	maps   map[mapKey]*netMap
	series SeriesReader
}

// A SeriesReader passes on a run's samples, for as long as visit returns true. Without them, the report says which charts it lacks.
type SeriesReader func(id string, visit func(results.Sample) bool) error

// Report is a campaign's page, with its figures drawn.
type Report struct {
	source  *campaignResults
	page    page
	figures []*figure
}

// Write writes the page.
func (r *Report) Write(w io.Writer) error { return pageTemplate.Execute(w, r.page) }

// Build makes the report of a campaign. The summary must be the one built from it.
func Build(c *results.Campaign, s *summary.Summary, series SeriesReader) *Report {
	if c.OwnPoints() < len(c.Points) {
		s, c = s.Shown()
	}
	r := &campaignResults{Summary: s, campaign: c, maps: map[mapKey]*netMap{}, series: series}
	for i, label := range c.Algorithms[:min(len(c.Algorithms), chart.MaxStyles)] {
		r.keys = append(r.keys, chart.Key{Name: show.Text(label), Style: chart.Style(i)})
	}
	r.causes = r.rankCauses()
	p := r.page()
	return &Report{r, p, numberFigures(p.Sections, nil)}
}

func (r *campaignResults) page() page {
	c, s := r.campaign, r.Summary
	p := page{
		Name: show.Text(c.Name), Tier: tierLabel(s.Tier), Extent: s.Extent(), Notice: s.TierNotice(),
		Best: s.Best(), Verdicts: s.Verdicts(), Warnings: s.Warnings, Method: r.method(), Style: template.CSS(styleSheet),
	}
	switch {
	case s.Totals.OK == 0:
	case len(c.Points) == 1:
		only := pointResults{r, 0}
		p.Sections = slices.Concat([]section{r.comparison(only.headline()...)}, r.trend(), only.sections())
	default:
		p.Sections = slices.Concat([]section{r.comparison()}, r.trend(), r.bestRates(), r.sweepSections(), r.detailedPoints())
	}
	p.Sections = slices.Concat(r.claims(), r.applications(), p.Sections, r.external(), r.testbed())
	if s.Totals.Failed > 0 {
		p.Sections = append(p.Sections, r.failures())
	}
	return p
}

// pointsToDetail returns the points worth a section, the most informative first: the
// extremes that the verdict names, and then the ends of the sweep.
func (r *campaignResults) pointsToDetail() []int {
	var finished, chosen []int
	for point := range r.campaign.Points {
		if r.hasRuns(point) {
			finished = append(finished, point)
		}
	}
	if len(r.keys) > 1 {
		if lowest, highest := r.Extremes(1); lowest != highest {
			chosen = []int{lowest.PointIndex, highest.PointIndex}
		}
	}
	limit := maxDetailedPoints
	if len(finished) > limit {
		limit = 4
	}
	for _, i := range endsFirst(show.Spread(len(finished), limit)) {
		if len(chosen) < limit && !slices.Contains(chosen, finished[i]) {
			chosen = append(chosen, finished[i])
		}
	}
	return chosen
}

// detailedPoints gives as many points a section of their own as the budget allows.
func (r *campaignResults) detailedPoints() []section {
	var details []section
	left := figureBudget
	for _, point := range r.pointsToDetail() {
		p := pointResults{r, point}
		detail := section{
			Title: r.PointName(p.index), order: p.index,
			Parts: append([]section{{Title: "Comparison", Text: p.verdicts(), Figures: append(p.goalFigures(), p.headline()...)}}, p.sections()...),
		}
		if left -= detail.size(); left < 0 && len(details) > 0 {
			break
		}
		details = append(details, detail)
	}
	sortSections(details)
	if len(details) > 0 && len(details) < len(r.campaign.Points) {
		details[0].Lead = fmt.Sprintf("The sections below show %d of the %d points in detail. summary.json and flows.csv have them all.",
			len(details), len(r.campaign.Points))
	}
	return details
}

// endsFirst orders choices so that a budget which runs out still spans the range.
func endsFirst(indices []int) []int {
	if len(indices) < 3 {
		return indices
	}
	last := len(indices) - 1
	return append([]int{indices[0], indices[last]}, indices[1:last]...)
}

// heading says under each title how real the results are, since a saved chart travels alone.
func (r *campaignResults) heading(title, setting, detail string) chart.Heading {
	subtitle := tierLabel(r.Tier)
	for _, part := range []string{detail, setting} {
		if part != "" {
			subtitle += "; " + part
		}
	}
	return chart.Heading{Title: title, Subtitle: subtitle}
}

// pointResults is the results at one point of the sweep, or all of them if there is no sweep.
type pointResults struct {
	*campaignResults
	index int
}

func (p pointResults) settings() results.Point { return p.campaign.Points[p.index] }

func (p pointResults) heading(title, detail string) chart.Heading {
	return p.campaignResults.heading(title, p.PointName(p.index), detail)
}

func (r *campaignResults) hasRuns(point int) bool { return len(pointResults{r, point}.allRuns()) > 0 }

// allRuns returns the finished runs of the algorithms that charts show.
func (p pointResults) allRuns() (runs []*results.Run) {
	for algorithm := range p.keys {
		runs = append(runs, p.Finished(p.index, algorithm)...)
	}
	return runs
}

func (p pointResults) sections() []section {
	if !p.hasRuns(p.index) {
		return nil
	}
	sections := append(p.bySitting(), p.throughput(), p.delay(), p.overTime(), p.channel())
	// Under a given load, stable algorithms all deliver the same.
	if len(p.keys) > 1 && !p.Paced(p.index) {
		sections = append(sections, p.ceiling())
	}
	sections = append(sections, p.forwarding())
	for _, s := range sections {
		p.addAbsent(s.Figures, p.index)
	}
	return slices.Concat(sections, p.everyPair(), []section{p.allMetrics()})
}

// shortLabel is an algorithm's label where it shares a line with other words.
func (r *campaignResults) shortLabel(algorithm int) string {
	return show.Short(r.campaign.Algorithms[algorithm], 22)
}

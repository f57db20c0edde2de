package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/experiments/internal/summary"
	"github.com/overhear-testbed/overhear/internal/chart"
	"github.com/overhear-testbed/overhear/internal/show"
)

var columnNames = map[results.Metric]string{
	results.Throughput: "Packets/s", results.MeanDelay: "Delay (ms)", results.Loss: "Lost", results.OptimumShare: "Of optimum",
}

var leadNames = map[results.Metric]string{results.Throughput: "Throughput", results.MeanDelay: "Delay"}

// axisOf is the axis of a metric's means.
func axisOf(metric results.Metric) chart.Axis {
	axis := chart.Axis{Label: metric.Definition().Label, Include: fromZero, LogPast: metric.Definition().LogPast}
	if whole, _ := metric.Whole(); whole == results.MOS {
		axis.Include = []float64{1, 4.5}
	}
	return axis
}

var (
	fromZero    = []float64{0}
	toOne       = []float64{0, 1}
	optimumAxis = chart.Axis{Label: "Throughput / optimal rate", Include: toOne}
)

// estimate is what a chart takes from a row of the comparison. It rests on n repetitions, and has no mark if n is 0.
type estimate struct {
	chart.Estimate
	n          int
	text, note string
}

type reading func(*summary.Row) estimate

func meanOf(row *summary.Row) estimate {
	e := estimate{n: row.N}
	if row.Stable != nil {
		e.n, e.note = row.Stable.N, fmt.Sprintf("unstable in %d of %s", row.Stable.Unstable, show.Count(row.Stable.N+row.Stable.Unstable, "run"))
	}
	mean, ci95 := row.Shown()
	if mean == nil {
		return estimate{note: e.note}
	}
	e.Estimate, e.text = chart.Estimate{Value: *mean, Bounds: (*[2]float64)(ci95)}, show.Number(*mean)
	return e
}

var unboundedNotes = map[summary.Verdict]string{summary.Better: ", but clearly better", summary.Worse: ", but clearly worse"}

func ratioOf(row *summary.Row) estimate { return ratioEstimate(row.Compared()) }

func ratioEstimate(v *summary.Versus) estimate {
	if v == nil || v.Ratio == nil || v.Verdict == summary.IsBaseline {
		return estimate{}
	}
	e := estimate{Estimate: chart.Estimate{Value: *v.Ratio, Bounds: (*[2]float64)(cmp.Or(v.CI95, v.Reach))}, n: v.N}
	if e.text, _ = v.RatioText(); v.Unbounded() {
		e.note = "unbounded" + unboundedNotes[v.Verdict]
	}
	return e
}

// ratioCaveat explains the unbounded ratios at some points, if there are any.
func (r *campaignResults) ratioCaveat(metric results.Metric, points ...int) string {
	for _, point := range points {
		for algorithm := 1; algorithm < len(r.keys); algorithm++ {
			if v := r.Row(point, algorithm, metric).Compared(); v != nil && v.Unbounded() {
				return " Where the baseline's mean cannot be told from zero, a ratio is unbounded, and its bar is the part of Fieller's set around it."
			}
		}
	}
	return ""
}

// marks returns a mark for each algorithm that has the estimate.
func (p pointResults) marks(metric results.Metric, read reading) []chart.Mark {
	var marks []chart.Mark
	for algorithm, key := range p.keys {
		if e := read(p.Row(p.index, algorithm, metric)); e.n > 0 {
			marks = append(marks, chart.Mark{Key: key, Estimate: e.Estimate, Text: e.text})
		}
	}
	return marks
}

// rowEach gives every algorithm a row of its own, which needs no legend.
func (p pointResults) rowEach(metric results.Metric, read reading) []chart.Row {
	rows := make([]chart.Row, len(p.keys))
	for algorithm, key := range p.keys {
		rows[algorithm] = chart.Row{Name: key.Name, Note: read(p.Row(p.index, algorithm, metric)).note}
	}
	for _, mark := range p.marks(metric, read) {
		mark.Name = ""
		rows[mark.Style].Marks = []chart.Mark{mark}
	}
	return rows
}

// means charts a metric for every algorithm.
func (p pointResults) means(name, title string, metric results.Metric, axis chart.Axis, level, caption string) figure {
	return newFigure(name, chart.Intervals{
		Heading: p.heading(title, p.sample(metric, meanOf, p.index)), Axis: axis, Level: level, Rows: p.rowEach(metric, meanOf),
	}, caption+p.leftOut(metric, p.index))
}

func (r *campaignResults) ratioAxis() chart.Axis {
	return chart.Axis{Label: "Throughput / " + r.shortLabel(0), Include: []float64{0.9, 1.1}}
}

// headline has the figures that the verdict is about.
func (p pointResults) headline() []figure {
	figures := p.programFigures()
	if p.Paced(p.index) {
		figures = append(figures, p.meanDelay(), p.means("lost", "Loss", results.Loss, axisOf(results.Loss), "", results.Loss.Definition().Plot.Caption))
	}
	figures = append(figures, p.means("throughput", "Mean throughput", results.Throughput, axisOf(results.Throughput), "",
		"Summed over flows. The intervals include the spread between repetitions, so they can overlap where the paired ratio is clear."))
	if len(p.marks(results.Throughput, ratioOf)) > 0 {
		figures = append(figures, newFigure("ratio", chart.Intervals{
			Heading: p.heading("Throughput relative to "+p.shortLabel(0), p.sample(results.Throughput, ratioOf, p.index)),
			Axis:    p.ratioAxis(), Level: "equal to " + p.shortLabel(0),
			Rows: p.rowEach(results.Throughput, ratioOf)[1:],
		}, "Ratio of means, paired by repetition. An interval that crosses the line at 1 shows no clear difference; one without a cap goes on past the axis."+p.ratioCaveat(results.Throughput, p.index)))
	}
	if len(p.marks(results.OptimumShare, meanOf)) > 0 {
		figures = append(figures, p.means("optimum", results.OptimumShare.Definition().Label, results.OptimumShare,
			optimumAxis, "optimum", p.optimumCaption()))
	}
	return p.addAbsent(figures, p.index)
}

func (p pointResults) optimumCaption() string {
	caption := "Geometric mean over flows. The optimum maximises the sum of ln(rate), with perfect scheduling and free signalling."
	if p.settings().MAC == "dcf" {
		caption += " Under DCF it also loses no frame to a collision, so it may lie well above what any algorithm can reach."
	}
	return caption
}

func (p pointResults) verdicts() []string {
	var verdicts []string
	for algorithm := 1; algorithm < len(p.keys); algorithm++ {
		verdicts = append(verdicts, p.VerdictAt(p.index, algorithm))
	}
	return verdicts
}

func (r *campaignResults) versusHead(first, mean string) []string {
	if len(r.campaign.Algorithms) == 1 {
		return []string{first, "n", mean}
	}
	return []string{first, "n", mean, "Ratio to " + r.shortLabel(0), "Difference", "Median ratio", "Wins", "Verdict"}
}

var verdictWords = map[summary.Verdict]string{
	summary.Better: "better", summary.Worse: "worse", summary.Higher: "higher", summary.Lower: "lower", summary.Unclear: "no clear difference", summary.Untested: "no interval",
}

func (r *campaignResults) versusRow(row *summary.Row) tableRow {
	cells := []cell{newCell(row.SampleText()), newCell(row.MeanText())}
	switch v := row.Compared(); {
	case len(r.campaign.Algorithms) == 1:
	case row.VersusBaseline.Verdict == summary.IsBaseline:
		cells = append(cells, cell{}, cell{}, cell{}, cell{}, cell{Aside: "baseline"})
	case v == nil:
		cells = append(cells, cell{}, cell{}, cell{}, cell{}, cell{Aside: "unstable runs"})
	case v.N == 0:
		cells = append(cells, cell{}, cell{}, cell{}, cell{}, cell{Aside: "no pairs"})
	default:
		asides := []string{row.SensingText(), summary.NeededText(v.Needed)}
		if row.StablePairs != nil {
			asides = append(asides, show.Count(v.N, "stable pair"))
		}
		verdict := cell{verdictWords[v.Verdict], strings.Join(slices.DeleteFunc(asides, func(text string) bool { return text == "" }), "; ")}
		cells = append(cells, ratioCell(v), newCell(v.DifferenceText()), cell{Text: v.MedianText()}, cell{Text: show.Percent(*v.Wins)}, verdict)
	}
	return tableRow{Name: show.Text(row.Algorithm), Cells: cells}
}

func ratioCell(v *summary.Versus) cell {
	ratio := newCell(v.RatioText())
	if v.Unbounded() {
		ratio.Aside = "unbounded"
	}
	return ratio
}

func (r *campaignResults) comparison(figures ...figure) section {
	// A longer table would push a sweep's curves off the first screens.
	const unfolded = 16
	algorithms, points := len(r.campaign.Algorithms), len(r.campaign.Points)
	// The ratios are of the lead, and the means stand before them.
	lead, means := r.Lead(), []results.Metric{results.Throughput}
	loaded := r.Loaded()
	if loaded {
		means = []results.Metric{results.MeanDelay, results.Loss, results.Throughput}
	}
	if r.HasOptimum() {
		means = append(means, results.OptimumShare)
	}
	var heads []string
	if loaded {
		heads = []string{"Stable"}
	}
	for _, metric := range means {
		heads = append(heads, columnNames[metric])
	}
	t := &table{Head: slices.Replace(r.versusHead("Algorithm", ""), 2, 3, heads...), Notes: r.Remarks()}
	if lead == results.MeanDelay && algorithms > 1 {
		t.Head[2+len(heads)] = "Delay / " + r.shortLabel(0)
	}
	shown := show.Spread(points, max(maxTableRows/algorithms, 1))
	for _, point := range shown {
		for algorithm := range algorithms {
			cells := []cell{newCell(r.Row(point, algorithm, results.Throughput).SampleText())}
			if loaded {
				cells = append(cells, cell{Text: r.StableText(point, algorithm)})
			}
			for _, metric := range means {
				cells = append(cells, newCell(r.Row(point, algorithm, metric).MeanText()))
			}
			row := r.versusRow(r.Row(point, algorithm, lead))
			row.Cells = append(cells, row.Cells[2:]...)
			t.Rows = append(t.Rows, row)
		}
		t.Rows[len(t.Rows)-algorithms].Group = r.PointName(point)
	}
	if points > 1 && len(t.Rows) > unfolded {
		t.Folded = fmt.Sprintf("All %d points", points)
	}
	if r.Goals != nil {
		t.Folded = "By packets, and not by what the applications need"
	}
	if len(shown) < points {
		t.Folded = fmt.Sprintf("%d of the %d points (summary.json has all)", len(shown), points)
	}
	if (loaded || r.Goals != nil) && algorithms > 1 {
		t.Notes = append([]string{"Ratios, wins and verdicts in this table are about " + strings.ToLower(leadNames[lead]) + "."}, t.Notes...)
	}
	if r.campaign.Repetitions > 1 {
		t.Notes = append([]string{"Small figures are 95% intervals. Wins is the share of repetitions in which an algorithm beat the baseline."}, t.Notes...)
	}
	s := section{Title: "Comparison", Table: t, Figures: figures}
	if algorithms > len(r.keys) {
		s.Text = []string{fmt.Sprintf("Beyond this table, the report shows the first %d of the %d algorithms.", len(r.keys), algorithms)}
	}
	return s
}

func (p pointResults) allMetrics() section {
	t := &table{Head: p.versusHead("Algorithm", "Mean")}
	for _, metric := range p.RelevantMetrics() {
		for algorithm := range p.keys {
			t.Rows = append(t.Rows, p.versusRow(p.Row(p.index, algorithm, metric)))
		}
		first := &t.Rows[len(t.Rows)-len(p.keys)]
		if first.Group = metric.Definition().Label; metric.Definition().LowerIsBetter {
			first.Group += "; lower is better"
		}
	}
	t.Notes = []string{"A run that delivered nothing has no delay or cost, and is not counted in their n."}
	if i := slices.IndexFunc(p.Runs, func(run results.Run) bool { return run.Energy != nil }); i >= 0 {
		t.Notes = append(t.Notes, energySource(p.Runs[i].Energy.Meter))
	}
	return section{Title: "All metrics", Table: t}
}

func (r *campaignResults) failures() section {
	const listed = 20
	t := &table{Head: []string{"Run", "Cause"}, Prose: true}
	for _, run := range r.Runs {
		if run.Status != results.OK && len(t.Rows) < listed {
			t.Rows = append(t.Rows, tableRow{Name: show.Short(run.ID, 100), Cells: []cell{{Text: show.Short(run.Cause, 400)}}})
		}
	}
	if r.Totals.Failed > listed {
		t.Notes = []string{fmt.Sprintf("These are the first %d of %d; summary.json has all.", listed, r.Totals.Failed)}
	}
	return section{
		Title: "Failed runs", Table: t,
		Text: []string{"These enter no average. If an algorithm fails where the task is hardest, its means flatter it."},
	}
}

func energySource(meter string) string {
	switch meter {
	case "model":
		return "Energy is modelled from the frames; no instrument measured it."
	case "emulated":
		return "Energy comes from emulated meters; no instrument measured it."
	}
	return "Energy was measured by " + meter + " meters, and includes what the nodes draw when idle."
}

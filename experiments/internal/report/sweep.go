package report

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/experiments/internal/summary"
	"github.com/overhear-testbed/overhear/internal/chart"
	"github.com/overhear-testbed/overhear/internal/show"
)

const (
	// maxSlices is how many settings of the other keys a key's curves are shown at.
	maxSlices = 3
	// maxCurvePoints and maxMarks bound a chart over numbers and one over names.
	maxCurvePoints = 120
	maxMarks       = 48
)

// slice is the points along one key, while the other keys stay as they are.
type slice struct {
	*campaignResults
	key     results.SweepKey
	setting string
	// points has an index for each of the key's values, or -1.
	points []int
}

func (r *campaignResults) slices(key results.SweepKey) []slice {
	// As JSON, the text "2" and the number 2 stay apart.
	identity := func(value any) string { return show.Value([]any{value}) }
	places := map[string]int{}
	for i, value := range key.Values {
		places[identity(value)] = i
	}
	var all []slice
	found := map[string]int{}
	for index, point := range r.campaign.Points {
		var id, setting []string
		for _, other := range r.campaign.Sweep {
			if value := point.Values[other.Key]; other.Key != key.Key {
				id = append(id, identity(value))
				setting = append(setting, show.Text(other.Key)+" = "+show.Short(show.Value(value), 60))
			}
		}
		name := fmt.Sprintf("%q", id)
		if _, seen := found[name]; !seen {
			found[name] = len(all)
			all = append(all, slice{r, key, strings.Join(setting, ", "), slices.Repeat([]int{-1}, len(key.Values))})
		}
		if place, known := places[identity(point.Values[key.Key])]; known && r.hasRuns(index) {
			all[found[name]].points[place] = index
		}
	}
	return slices.DeleteFunc(all, func(s slice) bool { return !slices.ContainsFunc(s.points, func(i int) bool { return i >= 0 }) })
}

func (r *campaignResults) sweepSections() []section {
	var sections []section
	relevant := r.RelevantMetrics()
	for _, key := range r.campaign.Sweep {
		all := r.slices(key)
		if len(key.Values) < 2 || len(all) == 0 {
			continue
		}
		s := section{Title: "Sweep of " + show.Text(key.Key)}
		left := figureBudget / len(r.campaign.Sweep)
		for _, i := range endsFirst(show.Spread(len(all), maxSlices)) {
			part := section{Title: "With " + all[i].setting, Figures: all[i].figures(relevant), order: i}
			if left -= part.size(); left < 0 && len(s.Parts) > 0 {
				break
			}
			s.Parts = append(s.Parts, part)
		}
		sortSections(s.Parts)
		if len(s.Parts) < len(all) {
			s.Text = []string{fmt.Sprintf("Shown at %d of the %d settings of the rest of the sweep. summary.json has all.", len(s.Parts), len(all))}
		}
		if len(r.campaign.Sweep) == 1 {
			s.Figures, s.Parts = s.Parts[0].Figures, nil
		}
		sections = append(sections, s)
	}
	return sections
}

// view is one thing to chart along a key.
type view struct {
	name, title, caption, level string
	metric                      results.Metric
	read                        reading
	axis                        chart.Axis
	againstLoad                 bool
	guide                       *chart.Guide
}

func meansOf(metric results.Metric) view {
	plot := metric.Definition().Plot
	return view{name: plot.File, title: plot.Title, caption: plot.Caption, metric: metric, read: meanOf, axis: axisOf(metric)}
}

func (s slice) figures(relevant []results.Metric) []figure {
	throughput, optimum, delay, last := meansOf(results.Throughput), meansOf(results.OptimumShare), meansOf(results.MeanDelay), meansOf(results.Cost)
	optimum.level, optimum.axis, last.axis.Label = "optimum", optimumAxis, "Data frames per packet"
	if slices.Contains(relevant, results.DeliveryRatio) {
		last = meansOf(results.DeliveryRatio)
	}
	ratio := view{
		name: "ratio", title: "Throughput relative to " + s.shortLabel(0), caption: "Ratio of means, paired by repetition." + s.ratioCaveat(results.Throughput, s.finished()...),
		level: "equal to " + s.shortLabel(0), metric: results.Throughput, read: ratioOf, axis: s.ratioAxis(),
	}
	views := []view{throughput, ratio, optimum, delay, last}
	if s.sweepsLoad() {
		guide, sentence := s.capacityGuide()
		delay.againstLoad, delay.guide, delay.caption = true, guide, delay.caption+sentence
		views = []view{delay, throughput, last}
	}
	for _, metric := range relevant {
		switch metric {
		case results.Throughput, results.OptimumShare, results.MeanDelay, results.Cost, results.DeliveryRatio: // placed above
		case results.Goodput: // it follows the throughput, unless it is a goal
		case results.Loss:
			afterDelay := 1 + slices.IndexFunc(views, func(v view) bool { return v.metric == results.MeanDelay })
			views = slices.Insert(views, afterDelay, meansOf(metric))
		default:
			if v := meansOf(metric); v.title != "" {
				views = append(views, v)
			}
		}
	}
	for _, goal := range slices.Backward(charted(s.Goals)) {
		views = slices.Insert(slices.DeleteFunc(views, func(v view) bool { return v.metric == goal && v.level == "" }), 0, meansOf(goal))
	}
	var figures []figure
	for _, v := range views {
		if f, found := s.figure(v); found {
			figures = append(figures, f)
		}
	}
	return s.addAbsent(append(figures, s.lossFigures()...), s.finished()...)
}

func (s slice) figure(v view) (f figure, found bool) {
	build := s.byName
	if _, _, numeric := numbers(s.key.Values); numeric {
		build = s.curves
	}
	c, shown := build(v)
	if shown == 0 {
		return figure{}, false
	}
	if shown < len(s.key.Values) {
		v.caption += fmt.Sprintf(" The chart shows %d of the %d values.", shown, len(s.key.Values))
	}
	return newFigure("sweep-"+v.name, c, v.caption+s.leftOut(v.metric, s.finished()...)), true
}

// finished returns the points that have runs.
func (s slice) finished() []int {
	return slices.DeleteFunc(slices.Clone(s.points), func(point int) bool { return point < 0 })
}

// unstableAt returns the algorithms that have no figure at one of the key's values because they are unstable.
func (s slice) unstableAt(place int, v view) (keys []chart.Key) {
	for algorithm := 0; algorithm < len(s.keys) && s.points[place] >= 0; algorithm++ {
		row := s.Row(s.points[place], algorithm, v.metric)
		if mean, _ := row.Shown(); mean == nil && row.Stable != nil {
			keys = append(keys, s.keys[algorithm])
		}
	}
	return keys
}

// marksAt returns the marks at one of the key's values.
func (s slice) marksAt(place int, v view) []chart.Mark {
	if s.points[place] < 0 {
		return nil
	}
	return pointResults{s.campaignResults, s.points[place]}.marks(v.metric, v.read)
}

// curves returns a chart over a numeric key, and how many of its values have a figure there.
func (s slice) curves(v view) (chart.Chart, int) {
	xs, unit, _ := numbers(s.key.Values)
	order := show.Spread(len(xs), len(xs))
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(xs[a], xs[b]) })
	c := chart.XY{
		Heading: s.heading(v.title+" by "+s.key.Key, s.setting, s.sample(v.metric, v.read, s.finished()...)),
		X:       chart.Axis{Label: s.key.Key + unit}, Y: v.axis, Level: v.level,
		Series:   make([]chart.Series, len(s.keys)),
		Vertical: v.guide, Flag: "unstable",
	}
	if places, loads := s.loads(); v.againstLoad {
		c.Heading = s.heading(v.title+" against load", s.setting, s.sample(v.metric, v.read, s.finished()...))
		c.X.Label += fmt.Sprintf(" (%s offers %s packets/s)", show.Value(s.key.Values[places[0]]), show.Number(loads[0]))
	}
	for _, i := range show.Spread(len(order), maxCurvePoints) {
		x, marks := xs[order[i]], s.marksAt(order[i], v)
		unstable := s.unstableAt(order[i], v)
		if len(marks)+len(unstable) > 0 {
			c.X.Ticks = append(c.X.Ticks, x)
		}
		for _, key := range unstable {
			series := &c.Series[key.Style]
			series.Key, series.Flagged = key, append(series.Flagged, x)
		}
		for _, mark := range marks {
			series := &c.Series[mark.Style]
			series.Key, series.Data = mark.Key, append(series.Data, chart.Datum{X: x, Estimate: mark.Estimate})
		}
	}
	// Values that were chosen by doubling, or the like, crowd at the low end of a linear axis.
	if ticks := c.X.Ticks; len(ticks) > 2 && summary.Quantile(ticks, 0.5)-ticks[0] < (ticks[len(ticks)-1]-ticks[0])/4 {
		c.X.LogPast = 16
	}
	return c, len(c.X.Ticks)
}

// byName is curves for values that have no order, and so must not be joined by lines.
func (s slice) byName(v view) (chart.Chart, int) {
	c := chart.Intervals{Heading: s.heading(v.title+" by "+s.key.Key, s.setting, s.sample(v.metric, v.read, s.finished()...)), Axis: v.axis, Level: v.level}
	for _, place := range show.Spread(len(s.points), maxMarks/max(len(s.keys), 2)) {
		row, unstable := chart.Row{Name: show.Value(s.key.Values[place]), Marks: s.marksAt(place, v)}, s.unstableAt(place, v)
		if len(unstable) > 0 {
			var names []string
			for _, key := range unstable {
				names = append(names, key.Name)
			}
			row.Note = fmt.Sprintf("%d unstable: %s", len(names), strings.Join(names, ", "))
		}
		if len(row.Marks)+len(unstable) > 0 {
			c.Rows = append(c.Rows, row)
		}
	}
	return c, len(c.Rows)
}

// numbers reads swept values as numbers, and lengths of time as seconds.
func numbers(values []any) (xs []float64, unit string, numeric bool) {
	for _, value := range values {
		if text, isText := value.(string); isText {
			length, err := time.ParseDuration(text)
			if err != nil || text == "0" {
				return nil, "", false
			}
			xs, unit = append(xs, length.Seconds()), " (s)"
			continue
		}
		text, _ := json.Marshal(value)
		x, err := strconv.ParseFloat(string(text), 64)
		if err != nil {
			return nil, "", false
		}
		xs = append(xs, x)
	}
	return xs, unit, true
}

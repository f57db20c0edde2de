package results

import (
	"iter"
	"math"

	"github.com/overhear-testbed/overhear/experiments/series"
	"github.com/overhear-testbed/overhear/internal/show"
)

// Metric names a figure of a run or of a flow, the same in every output.
type Metric string

// Definition is a row of the table of metrics.
type Definition struct {
	Key Metric
	// Label is its name in the report, and Heading that above a column of the terminal.
	// Only a metric that has them is compared between algorithms, and can be claimed.
	Label, Heading string
	// Phrase names it in a sentence, if it can be a flow's goal.
	Phrase        string
	LowerIsBetter bool
	// StableOnly leaves out unstable runs, whose figure tells only how long they ran.
	StableOnly bool
	// Signed figures have differences, but no ratios.
	Signed bool
	// LogPast, if not 0, is the ratio of largest to smallest from which an axis is logarithmic.
	LogPast float64
	// Plot, if set, gives it a chart along each swept key.
	Plot Plot

	// run is nil if the run's figure comes from its flows': their sum if summed, and otherwise
	// their mean. That is weighted by delivered packets, unless there is another weight.
	run    func(*Run) *float64
	summed bool
	weight func(*Flow) int64
	// flow, if set, makes a column of flows.csv and a field in InfluxDB. It returns a float64,
	// int64 or bool, or a pointer to one. Only float64 figures are averaged.
	flow func(*Run, *Flow) any
}

// Plot has the words of a chart. File is a lower-case word for its file's name.
type Plot struct{ File, Title, Caption string }

// Compared and FlowMetrics list the metrics of runs and of flows, in the table's order.
var (
	Compared    = metricsWith(func(d Definition) bool { return d.Label != "" })
	FlowMetrics = metricsWith(func(d Definition) bool { return d.flow != nil })
)

func metricsWith(has func(Definition) bool) (metrics []Metric) {
	for _, d := range metricTable {
		if has(d) {
			metrics = append(metrics, d.Key)
		}
	}
	return metrics
}

// Definition is empty for a metric that this version does not know.
func (m Metric) Definition() *Definition {
	for i := range metricTable {
		if metricTable[i].Key == m {
			return &metricTable[i]
		}
	}
	if whole, group := m.Whole(); group != "" {
		return whole.Definition().in(group)
	} else if m.IsOfProgram() {
		return m.programDefinition()
	}
	return &Definition{}
}

// in narrows a definition to one group of flows.
func (d *Definition) in(group string) *Definition {
	narrow, name := *d, show.Short(group, 40)
	narrow.Key, narrow.run = d.Key.In(group), func(r *Run) *float64 { return d.ofFlows(r, group) }
	narrow.Label, narrow.Phrase, narrow.Plot.Title = d.Label+", "+name, d.Phrase+" for "+name, d.Plot.Title+", "+name
	return &narrow
}

// Choices are the metrics that a spec may name.
func (Metric) Choices() (names []string) {
	for _, m := range Compared {
		names = append(names, string(m))
	}
	return names
}

// Of returns a finished run's figure, or nil if it has none.
func (m Metric) Of(r *Run) *float64 {
	d := m.Definition()
	if d.run != nil {
		return d.run(r)
	}
	return d.ofFlows(r, "")
}

// ofFlows joins the figures of a group's flows, or with "" of all.
func (d *Definition) ofFlows(r *Run, group string) *float64 {
	var sum, weights float64
	for i := 0; i < len(r.Flows) && d.flow != nil; i++ {
		f := &r.Flows[i]
		value, defined := series.Value(d.flow(r, f)).(float64)
		switch weight := f.Delivered; {
		case !defined || group != "" && f.Group() != group:
		case d.summed:
			sum, weights = sum+value, 1
		default:
			if d.weight != nil {
				weight = d.weight(f)
			}
			sum, weights = sum+float64(value*float64(weight)), weights+float64(weight)
		}
	}
	return Finite(sum / weights)
}

// FlowFigures yields the [FlowMetrics] of a flow: each a float64, int64 or bool, or nil if it is undefined.
func (r *Run) FlowFigures(f *Flow) iter.Seq2[Metric, any] {
	return func(yield func(Metric, any) bool) {
		for i := range metricTable {
			if d := &metricTable[i]; d.flow != nil && !yield(d.Key, series.Value(d.flow(r, f))) {
				return
			}
		}
	}
}

func (r *Run) total(count func(*Flow) int64) (sum int64) {
	for i := range r.Flows {
		sum += count(&r.Flows[i])
	}
	return sum
}

func (r *Run) ofOffered(packets int64) *float64 {
	return Finite(float64(packets) / float64(r.total(func(f *Flow) int64 { return f.Offered })))
}

// Finite returns nil for a number that JSON cannot hold.
func Finite(x float64) *float64 {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return nil
	}
	return &x
}

package results

import (
	"iter"
	"math"

	"github.com/overhear-testbed/overhear/experiments/series"
)

// Metric names a figure of a run or of a flow, the same in every output.
type Metric string

// Definition is a row of the table of metrics.
type Definition struct {
	Key Metric
	// Label is its name in the report, and Heading that above a column of the terminal.
	// Only a metric that has them is compared between algorithms, and can be claimed.
	Label, Heading string
	LowerIsBetter  bool
	// StableOnly leaves out unstable runs, whose figure tells only how long they ran.
	StableOnly bool
	// Signed figures have differences, but no ratios.
	Signed bool
	// LogPast, if not 0, is the ratio of largest to smallest from which an axis is logarithmic.
	LogPast float64
	// Plot, if set, gives it a chart along each swept key.
	Plot Plot

	// run is nil if the run's figure is the mean of its flows', weighted by their delivered packets.
	run func(*Run) *float64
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
	if m.IsOfProgram() {
		return m.programDefinition()
	}
	return &Definition{}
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
	var sum, packets float64
	for i := 0; i < len(r.Flows) && d.flow != nil; i++ {
		if value, defined := series.Value(d.flow(r, &r.Flows[i])).(float64); defined {
			sum += float64(value * float64(r.Flows[i].Delivered))
			packets += float64(r.Flows[i].Delivered)
		}
	}
	return Finite(sum / packets)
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

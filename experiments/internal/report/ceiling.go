package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/experiments/internal/summary"
	"github.com/overhear-testbed/overhear/internal/chart"
	"github.com/overhear-testbed/overhear/internal/show"
)

// hopGroups is the most rows of path lengths.
const hopGroups = 6

// gain is what a flow could and did gain over the baseline.
type gain struct {
	hops           int
	ceiling, ratio float64
}

func ceilingOf(flow *results.Flow) (float64, bool) {
	return flow.ETX / flow.EOTX, flow.EOTX > 0 && flow.ETX > 0
}

// gains leaves out the flows that the baseline starved, which have no ratio.
func (p pointResults) gains(algorithm int) []gain {
	var gains []gain
	for baseline, other := range p.flowPairs(algorithm) {
		if ceiling, found := ceilingOf(baseline); found && baseline.ThroughputPPS > 0 {
			gains = append(gains, gain{baseline.Hops, ceiling, other.ThroughputPPS / baseline.ThroughputPPS})
		}
	}
	return gains
}

func quartiles(key chart.Key, values []float64) chart.Mark {
	slices.Sort(values)
	median := summary.Quantile(values, 0.5)
	mark := chart.Mark{Key: key, Estimate: chart.Estimate{Value: median}, Text: show.Fixed(median, 2) + "x"}
	if low, high := summary.Quantile(values, 0.25), summary.Quantile(values, 0.75); low < high {
		mark.Bounds = &[2]float64{low, high}
	}
	return mark
}

func (p pointResults) ceiling() section {
	s := section{Title: "Gain against the ceiling"}
	gains := make([][]gain, len(p.keys))
	for algorithm := range gains {
		gains[algorithm] = p.gains(algorithm)
	}
	if !slices.ContainsFunc(gains[1:], func(g []gain) bool { return len(g) > 0 }) {
		s.Text = []string{"No flow has a ratio to the baseline."}
		return s
	}
	s.Text = []string{"A flow's ETX/EOTX is the most that overhearing can gain over the best single path, " +
		"if the flow is alone and saturated, one node sends at a time and signalling is free. " +
		"Headers, acknowledgements and collisions lower the measured ratio. " +
		"It can pass the ceiling where the baseline falls short of its own best, or flows compete." + p.tableCaveat()}
	s.Figures = []figure{p.gainByHops(gains)}
	if scatter, found := p.gainScatter(gains); found {
		s.Figures = append(s.Figures, scatter)
	}
	return s
}

func (p pointResults) gainByHops(gains [][]gain) figure {
	lengths := map[int]bool{}
	for _, g := range gains[0] {
		lengths[g.hops] = true
	}
	sorted := slices.Sorted(maps.Keys(lengths))
	var rows []chart.Row
	if len(sorted) > 1 {
		rows = append(rows, p.gainRow("all", gains, sorted[0], sorted[len(sorted)-1]))
	}
	// Many algorithms make each row tall, so they get fewer.
	groups := min(len(sorted), hopGroups, 24/len(p.keys))
	for i := 0; i < groups && (groups > 1 || len(sorted) == 1); i++ {
		low, high := sorted[i*len(sorted)/groups], sorted[(i+1)*len(sorted)/groups-1]
		name := show.Count(high, "hop")
		if low < high {
			name = strconv.Itoa(low) + " to " + name
		}
		rows = append(rows, p.gainRow(name, gains, low, high))
	}
	return newFigure("gain-by-hops", chart.Intervals{
		Heading: p.heading("Possible and measured gain, by path length", "medians and quartiles over flows"),
		Axis:    p.ratioAxis(), Level: "equal to " + p.shortLabel(0), Rows: rows,
	}, "Hops are those of the best ETX path, with the number of flows in brackets. The bars span the middle half of the flows; they are not confidence intervals."+p.withoutRatio())
}

func (p pointResults) gainRow(name string, gains [][]gain, lowHops, highHops int) chart.Row {
	var row chart.Row
	for algorithm, key := range p.keys {
		var values []float64
		for _, g := range gains[algorithm] {
			switch {
			case g.hops < lowHops || g.hops > highHops:
			case algorithm == 0:
				values = append(values, g.ceiling)
			default:
				values = append(values, g.ratio)
			}
		}
		if algorithm == 0 {
			key = chart.Key{Name: "ceiling, ETX/EOTX", Style: chart.Reference}
			row.Name = fmt.Sprintf("%s (%d)", name, len(values))
		}
		if len(values) > 0 {
			row.Marks = append(row.Marks, quartiles(key, values))
		}
	}
	return row
}

// gainScatter is worth showing only if the flows' ceilings differ.
func (p pointResults) gainScatter(gains [][]gain) (f figure, found bool) {
	byCeiling := func(a, b gain) int { return cmp.Compare(a.ceiling, b.ceiling) }
	highest := slices.MaxFunc(gains[0], byCeiling).ceiling
	if highest-slices.MinFunc(gains[0], byCeiling).ceiling < 0.01 {
		return figure{}, false
	}
	c := chart.XY{
		Form: chart.Dots, Diagonal: "ceiling", Level: "equal to " + p.shortLabel(0),
		X: chart.Axis{Label: "Ceiling, ETX/EOTX", Include: []float64{1}}, Y: p.ratioAxis(),
	}
	c.Y.LogPast, c.Y.Include = wideRange, []float64{0, 1, highest}
	detail, most := "", 0
	for algorithm := 1; algorithm < len(p.keys); algorithm++ {
		var data []chart.Datum
		for _, g := range gains[algorithm] {
			data = append(data, chart.Datum{X: g.ceiling, Estimate: chart.Estimate{Value: g.ratio}})
		}
		dots, count := thin(data, maxDots/(len(p.keys)-1))
		if len(data) > most {
			detail, most = count, len(data)
		}
		c.Series = append(c.Series, chart.Series{Key: p.keys[algorithm], Data: dots})
	}
	c.Heading = p.heading("Gain of each flow against its ceiling", detail)
	return newFigure("gain-scatter", c, "A mark is one flow in one repetition."+p.withoutRatio()), true
}

func (p pointResults) withoutRatio() string {
	return p.flowsWithout("Flows of the baseline that delivered nothing give no ratio, and are left out", func(run *results.Run, f *results.Flow) bool {
		return run.Algorithm == p.Baseline && f.ThroughputPPS == 0
	})
}

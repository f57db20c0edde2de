package report

import (
	"fmt"
	"iter"
	"math"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/chart"
	"github.com/overhear-testbed/overhear/internal/show"
)

// wideRange is the ratio of largest to smallest at which a linear axis hides the small values.
const wideRange = 100

// flowPairs yields each flow under the baseline and under another algorithm, in the same repetition.
func (p pointResults) flowPairs(algorithm int) iter.Seq2[*results.Flow, *results.Flow] {
	return func(yield func(baseline, other *results.Flow) bool) {
		for _, pair := range p.Pairs(p.index, algorithm) {
			for i := range min(len(pair.Baseline.Flows), len(pair.Other.Flows)) {
				baseline, other := &pair.Baseline.Flows[i], &pair.Other.Flows[i]
				if sameEnds(*baseline, *other) && !yield(baseline, other) {
					return
				}
			}
		}
	}
}

func sameEnds(a, b results.Flow) bool { return a.From == b.From && a.To == b.To }

// distribution charts a figure over every flow of every repetition, if any flow has it.
func (p pointResults) distribution(title string, x chart.Axis, figure func(*results.Run, *results.Flow) *float64) (c chart.XY, found bool) {
	c = chart.XY{Form: chart.Steps, X: x, Y: chart.Axis{Label: "Share of flows at or below", Include: toOne}}
	fewest, most := math.MaxInt, 0
	for algorithm, key := range p.keys {
		var values []float64
		for _, run := range p.Finished(p.index, algorithm) {
			for i := range run.Flows {
				if value := figure(run, &run.Flows[i]); value != nil {
					values = append(values, *value)
				}
			}
		}
		if len(values) > 0 {
			fewest, most = min(fewest, len(values)), max(most, len(values))
		}
		c.Series = append(c.Series, chart.Series{Key: key, Data: chart.ECDF(values, maxSteps)})
	}
	detail := show.Count(most, "flow") + " per algorithm"
	if fewest < most {
		detail = fmt.Sprintf("%d to %s", fewest, detail)
	}
	if most > maxSteps {
		detail += fmt.Sprintf(", thinned to %d steps", maxSteps)
	}
	c.Heading = p.heading(title, detail)
	return c, most > 0
}

// thin keeps at most limit dots, and says how many of how many that is. It picks
// by the golden ratio, since a fixed stride could hit the same flow of every run.
func thin(data []chart.Datum, limit int) ([]chart.Datum, string) {
	if len(data) <= limit {
		return data, show.Count(len(data), "flow")
	}
	kept := make([]chart.Datum, limit)
	for i := range kept {
		from, to := i*len(data)/limit, (i+1)*len(data)/limit
		kept[i] = data[from+int(uint64(uint32(i)*0x9e3779b9)*uint64(to-from)>>32)]
	}
	return kept, fmt.Sprintf("a sample of %d of %d flows", limit, len(data))
}

func (p pointResults) throughput() section {
	s := section{Title: "Throughput per flow"}
	axis := chart.Axis{Label: results.Throughput.Definition().Label, Include: fromZero, LogPast: wideRange}
	c, found := p.distribution("Distribution of throughput per flow", axis, func(run *results.Run, f *results.Flow) *float64 {
		if run.Idle(f) {
			return nil
		}
		return &f.ThroughputPPS
	})
	if found {
		s.Figures = append(s.Figures, newFigure("throughput-cdf", c,
			"The flows of all repetitions. Further right is better; a curve that rises at 0 has starved flows."+
				p.flowsWithout("Flows that had nothing to deliver are left out", (*results.Run).Idle)))
	}
	for algorithm := 1; algorithm < len(p.keys); algorithm++ {
		var data []chart.Datum
		gains := 0
		for baseline, other := range p.flowPairs(algorithm) {
			data = append(data, chart.Datum{X: baseline.ThroughputPPS, Estimate: chart.Estimate{Value: other.ThroughputPPS}})
			if other.ThroughputPPS > baseline.ThroughputPPS {
				gains++
			}
		}
		if len(data) == 0 {
			continue
		}
		dots, detail := thin(data, maxDots)
		axis.Label = p.shortLabel(0) + " (packets/s)"
		s.Figures = append(s.Figures, newFigure("throughput-scatter", chart.XY{
			Heading: p.heading("Throughput of each flow against "+p.shortLabel(0), detail),
			Form:    chart.Dots, SameScale: true, Diagonal: "equal throughput",
			X: axis, Y: chart.Axis{Label: show.Short(p.keys[algorithm].Name, 48) + " (packets/s)"},
			Series: []chart.Series{{Key: p.keys[algorithm], Data: dots}},
		}, fmt.Sprintf("A mark is one flow in one repetition. Marks above the line favour %s: %d of %s.",
			p.keys[algorithm].Name, gains, show.Count(len(data), "flow"))))
	}
	return s
}

// flowsWithout counts the flows that a chart lacks.
func (p pointResults) flowsWithout(subject string, lacks func(*results.Run, *results.Flow) bool) string {
	return p.perAlgorithm(subject, []int{p.index}, func(point, algorithm int) (n, of int) {
		for _, run := range p.Finished(point, algorithm) {
			for i := range run.Flows {
				if of++; lacks(run, &run.Flows[i]) {
					n++
				}
			}
		}
		return n, of
	})
}

func (p pointResults) delayCaption() string {
	caption := "From acceptance at the source to delivery, with flows weighted by their packets."
	if !p.Paced(p.index) {
		caption += " A saturated flow's delay mostly measures queues."
	}
	return caption
}

func (p pointResults) meanDelay() figure {
	return p.means("delay", "Mean delay of delivered packets", results.MeanDelay, axisOf(results.MeanDelay), "", p.delayCaption())
}

func (p pointResults) delay() section {
	s := section{Title: "Delay"}
	c, found := p.distribution("Distribution of mean delay per flow", axisOf(results.MeanDelay), func(_ *results.Run, f *results.Flow) *float64 { return f.DelayMS.Mean })
	if !found {
		s.Text = []string{"No packet was delivered, so there is no delay to show."}
		return s
	}
	s.Figures = []figure{newFigure("delay-cdf", c, "Further left is better."+
		p.flowsWithout("Flows that delivered nothing have no delay, and are left out", func(_ *results.Run, f *results.Flow) bool { return f.DelayMS.Mean == nil })+
		p.instability("Unstable runs are included, though their delay tells how long they ran or how large their buffers are", p.index))}
	if !p.Paced(p.index) {
		s.Figures = append(s.Figures, p.meanDelay())
	}
	s.Figures = append(s.Figures, p.means("delay-tail", "95th percentile of delay", results.P95Delay, axisOf(results.P95Delay), "", p.delayCaption()))
	s.Figures = append(s.Figures, p.packetDelays()...)
	return s
}

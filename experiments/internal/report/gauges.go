package report

import (
	"maps"
	"slices"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/chart"
	"github.com/overhear-testbed/overhear/internal/show"
)

// maxGauges bounds the names that are charted, and maxGaugeCurves the nodes that have a curve of their own.
const maxGauges, maxGaugeCurves = 6, 8

// gaugeFigures charts what the algorithms have reported in one repetition: a curve for each node if they are few, and otherwise their range.
func (p pointResults) gaugeFigures(histories []history, detail string) (figures []figure) {
	for algorithm, key := range p.keys {
		gauges := histories[algorithm].otherGauges
		for _, name := range slices.Sorted(maps.Keys(gauges)) {
			if len(figures) == maxGauges {
				figures[maxGauges-1].Caption += " The folder series has more gauges."
				return figures
			}
			figures = append(figures, newFigure("gauge", chart.XY{
				Heading: p.heading(show.Short(name, 40)+" under "+show.Short(key.Name, 30), detail),
				X:       timeAxis, Y: chart.Axis{Label: show.Short(name, 40)}, Series: gauges[name].curves(),
			}, "A gauge that the algorithm's nodes report, sampled each second."))
		}
	}
	return figures
}

// gaugeHistory is one gauge at the times that are drawn.
type gaugeHistory []gaugeSample

type gaugeSample struct {
	timeS            float64
	least, sum, most float64
	count            int
	// first has those of the first few nodes.
	first []results.Gauge
}

func (h gaugeHistory) with(timeS float64, g results.Gauge) gaugeHistory {
	if len(h) == 0 || h[len(h)-1].timeS != timeS {
		h = append(h, gaugeSample{timeS: timeS, least: *g.Value, most: *g.Value})
	}
	s := &h[len(h)-1]
	if s.least, s.sum, s.most, s.count = min(s.least, *g.Value), s.sum+*g.Value, max(s.most, *g.Value), s.count+1; s.count <= maxGaugeCurves+1 {
		s.first = append(s.first, g)
	}
	return h
}

func (h gaugeHistory) curves() (curves []chart.Series) {
	add := func(name string, timeS, value float64) {
		i := slices.IndexFunc(curves, func(c chart.Series) bool { return c.Name == name })
		if i < 0 {
			i, curves = len(curves), append(curves, chart.Series{Key: chart.Key{Name: name, Style: chart.Style(len(curves))}})
		}
		curves[i].Data = append(curves[i].Data, chart.Datum{X: timeS, Estimate: chart.Estimate{Value: value}})
	}
	for _, s := range h {
		for _, g := range s.first {
			add(show.Text(g.Node), s.timeS, *g.Value)
		}
	}
	if len(curves) <= maxGaugeCurves {
		return curves
	}
	curves = nil
	for _, s := range h {
		add("mean of the nodes", s.timeS, s.sum/float64(s.count))
		add("highest", s.timeS, s.most)
		add("lowest", s.timeS, s.least)
	}
	return curves
}

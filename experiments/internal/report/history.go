package report

import (
	"math"
	"slices"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/show"
)

// maxTimes bounds the places along a time axis.
const maxTimes = 120

// history is what charts draw of one run's series. Its size does not grow with the run's length.
type history struct {
	samples int
	bins    []bin
	// gauges are those about an objective, from evenly spread samples. otherGauges are by name.
	gauges      [][]results.Gauge
	otherGauges map[string]gaugeHistory
	preferences map[choice]*preference
}

// bin sums the samples that share a place on a time axis.
type bin struct {
	toS                         float64
	samples, backlog, delivered float64
}

// choice is a node's decision on the way to one sink.
type choice struct{ node, sink string }

// preference follows one choice. Its maps are by neighbour.
type preference struct {
	next           *string
	since, changes int
	seconds        map[string]int
	spans          map[string][][2]float64
}

// readHistory returns nil unless the series has a sample for each second of the duration.
func readHistory(read SeriesReader, id string, durationS float64) *history {
	const pastAnyRun = 1e7
	want := int(min(max(math.Ceil(durationS), 1), pastAnyRun))
	c := &history{bins: make([]bin, min(want, maxTimes)), otherGauges: map[string]gaugeHistory{}, preferences: map[choice]*preference{}}
	drawn, place, drawnUpToS := show.Spread(want, maxTimes), 0, 0.0
	err := read(id, func(sample results.Sample) bool {
		if c.samples == (place+1)*want/len(c.bins) && c.samples < want {
			place++
		}
		c.bins[place].add(sample)
		c.follow(sample.NextHops)
		if _, isDrawn := slices.BinarySearch(drawn, c.samples); isDrawn {
			c.draw(sample, drawnUpToS)
			drawnUpToS = sample.TimeS
		}
		c.samples++
		return c.samples <= want
	})
	if err != nil || c.samples != want {
		return nil
	}
	for _, p := range c.preferences {
		p.turn(c.samples, nil)
	}
	return c
}

func (s *bin) add(sample results.Sample) {
	if s.toS, s.samples = sample.TimeS, s.samples+1; sample.Backlog != nil {
		s.backlog += float64(*sample.Backlog)
	} else {
		s.backlog = math.NaN()
	}
	for _, packets := range sample.Delivered {
		s.delivered += float64(max(packets, 0))
	}
}

func (c *history) follow(hops []results.NextHop) {
	for _, hop := range hops {
		p := c.preferences[choice{hop.Node, hop.Sink}]
		if p == nil {
			p = &preference{seconds: map[string]int{}, spans: map[string][][2]float64{}}
			c.preferences[choice{hop.Node, hop.Sink}] = p
		} else {
			p.changes++
		}
		p.turn(c.samples, hop.Next)
	}
}

func (p *preference) turn(sample int, next *string) {
	if p.next != nil && sample > p.since {
		p.seconds[*p.next] += sample - p.since
	}
	p.next, p.since = next, sample
}

// draw lets a sample stand for the time since the last one that was drawn.
func (c *history) draw(sample results.Sample, fromS float64) {
	var objectives []results.Gauge
	for _, g := range sample.Gauges {
		switch known := c.otherGauges[g.Name]; {
		case g.Value == nil || math.Abs(*g.Value) >= 1e30:
		case g.Name == results.Iteration || g.Name == results.PlannedQueue || g.Name == results.PlannedDrain:
			if *g.Value >= 0 {
				objectives = append(objectives, g)
			}
		case known != nil || len(c.otherGauges) <= maxGauges:
			c.otherGauges[g.Name] = known.with(sample.TimeS, g)
		}
	}
	c.gauges = append(c.gauges, objectives)
	for _, p := range c.preferences {
		if p.next != nil {
			p.spans[*p.next] = extend(p.spans[*p.next], fromS, sample.TimeS)
		}
	}
}

func extend(spans [][2]float64, from, to float64) [][2]float64 {
	if last := len(spans) - 1; last >= 0 && spans[last][1] == from {
		spans[last][1] = to
		return spans
	}
	return append(spans, [2]float64{from, to})
}

// joined sums each bin over runs of one length.
func joined(runs []*history) []bin {
	sums := slices.Clone(runs[0].bins)
	for _, run := range runs[1:] {
		for i, s := range run.bins {
			sum := &sums[i]
			sum.samples, sum.backlog, sum.delivered = sum.samples+s.samples, sum.backlog+s.backlog, sum.delivered+s.delivered
		}
	}
	return sums
}

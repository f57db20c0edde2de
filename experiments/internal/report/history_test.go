package report

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
)

// ramp has a backlog of t in second t, delivers 7 a second, and turns from b to c after a quarter of an hour.
func ramp(seconds int) SeriesReader {
	return func(_ string, visit func(results.Sample) bool) error {
		turns := map[int]string{1: "b", 901: "c"}
		for t := 1; t <= seconds; t++ {
			sample := results.Sample{TimeS: float64(t), Backlog: new(int64(t)), Delivered: []int64{3, 4}}
			if next, turned := turns[t]; turned {
				sample.NextHops = []results.NextHop{{Node: "a", Sink: "z", Next: &next}}
			}
			if !visit(sample) {
				break
			}
		}
		return nil
	}
}

func TestAnHourIsDrawnInStretchesOfHalfAMinute(t *testing.T) {
	c := readHistory(ramp(3600), "", 3600)
	backlog, throughput := meanBacklog([]*history{c, c}), meanThroughput([]*history{c, c})
	if len(backlog) != 120 || len(throughput) != 120 || len(c.gauges) != 120 {
		t.Fatalf("%d, %d and %d places", len(backlog), len(throughput), len(c.gauges))
	}
	for i := range backlog {
		if end := float64(30 * (i + 1)); backlog[i].X != end || backlog[i].Value != end-14.5 || throughput[i].Value != 7 {
			t.Errorf("up to %g s: backlog %+v, throughput %+v", end, backlog[i], throughput[i])
		}
	}
	p := c.preferences[choice{"a", "z"}]
	if !reflect.DeepEqual(p.seconds, map[string]int{"b": 900, "c": 2700}) || p.changes != 1 {
		t.Errorf("%v, with %d changes", p.seconds, p.changes)
	}
	turn := p.spans["b"][0][1]
	if spans := slices.Concat(p.spans["b"], p.spans["c"]); !slices.Equal(spans, [][2]float64{{0, turn}, {turn, 3600}}) || math.Abs(turn-900) > 30 {
		t.Errorf("the lanes are %v", spans)
	}
}

func TestASeriesOfAnotherLengthIsNotDrawn(t *testing.T) {
	for durationS, fits := range map[float64]bool{0: false, 9: false, 9.5: true, 10: true, 11: false, 1e300: false} {
		if c := readHistory(ramp(10), "", durationS); (c != nil) != fits {
			t.Errorf("ten samples for %g s give %v", durationS, c)
		}
	}
}

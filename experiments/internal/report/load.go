package report

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/overhear-testbed/overhear/experiments/internal/summary"
	"github.com/overhear-testbed/overhear/internal/chart"
	"github.com/overhear-testbed/overhear/internal/show"
)

// instability counts the unstable runs at some points, if there are any.
func (r *campaignResults) instability(subject string, points ...int) string {
	return r.perAlgorithm(subject, points, func(point, algorithm int) (unstable, of int) {
		for _, run := range r.Finished(point, algorithm) {
			if of++; run.Unstable() {
				unstable++
			}
		}
		return unstable, of
	})
}

// loads returns the offered load at each of the key's values that has runs, or nil if one has none.
func (s slice) loads() (places []int, loadsPPS []float64) {
	for place, point := range s.points {
		if point < 0 {
			continue
		}
		load := pointResults{s.campaignResults, point}.allRuns()[0].LoadPPS
		if load == nil {
			return nil, nil
		}
		places, loadsPPS = append(places, place), append(loadsPPS, *load)
	}
	return places, loadsPPS
}

// sweepsLoad reports whether the key is a number that the offered load follows.
func (s slice) sweepsLoad() bool {
	_, _, numeric := numbers(s.key.Values)
	_, loads := s.loads()
	return numeric && len(loads) > 1 && slices.Max(loads) > 1.001*slices.Min(loads) &&
		(s.key.Key == "load" || strings.HasSuffix(s.key.Key, "rate_pps") || strings.HasSuffix(s.key.Key, "rate_kbps"))
}

// capacities returns the key's value at the largest stable load, in each repetition that
// knows it. There is none unless the key multiplies the rates of all flows.
func (s slice) capacities() (values []float64, note string) {
	xs, _, _ := numbers(s.key.Values)
	places, loads := s.loads()
	byRepetition := map[int]float64{}
	for i, place := range places {
		if math.Abs(loads[i]/xs[place]*xs[places[0]]/loads[0]-1) > 1e-6 {
			return nil, "the key does not multiply every flow's rate, as load does"
		}
		for _, run := range (pointResults{s.campaignResults, s.points[place]}).allRuns() {
			if note = cmp.Or(note, run.MaxLoadNote); run.MaxLoadScale != nil {
				byRepetition[run.Repetition] = xs[place] * *run.MaxLoadScale
			}
		}
	}
	return slices.Sorted(maps.Values(byRepetition)), note
}

// capacityGuide returns a line for a chart against load, unless it lies far outside, and a sentence on it.
func (s slice) capacityGuide() (*chart.Guide, string) {
	values, note := s.capacities()
	if note = show.Short(note, 300); len(values) == 0 {
		return nil, " The largest stable load is not shown: " + cmp.Or(note, "none was stored") + "."
	}
	median := summary.Quantile(values, 0.5)
	text := fmt.Sprintf(" The bound on stable load, for routing without XOR, lies at %s = %s", show.Text(s.key.Key), show.Number(median))
	if low, high := values[0], values[len(values)-1]; high > 1.01*low {
		text += fmt.Sprintf(", the median of repetitions from %s to %s", show.Number(low), show.Number(high))
	}
	if s.campaign.Points[slices.Max(s.points)].MAC == "dcf" {
		text += ". It loses no frame to a collision"
	}
	if note != "" {
		text += ". Note that " + note
	}
	if xs, _, _ := numbers(s.key.Values); median > 2*slices.Max(xs) || median <= 0 {
		return nil, text + "."
	}
	return &chart.Guide{Name: "bound without XOR", X: median}, text + "."
}

package tune

import (
	"math"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
)

// faults counts what makes a run's figure flatter it, or leaves it without one.
func faults(metric results.Metric, r *results.Run) (count int) {
	if r.Status != results.OK {
		return math.MaxInt
	}
	for _, flow := range r.Flows {
		if flow.Starved {
			count++
		}
	}
	if r.Unstable() {
		count++
	}
	if metric.Of(r) == nil {
		count++
	}
	return count
}

// gain is the logarithm of the factor by which a run beats that of the defaults, on the same network and traffic.
// With more faults it is a loss, whatever its figure. faulty is then 1, and -1 if it has fewer.
func gain(metric results.Metric, defaults, other *results.Run) (gain float64, faulty int) {
	// Dropping packets is a cheap way to lower the delay or cost of the rest.
	const toleratedLoss = 0.01
	before, after := faults(metric, defaults), faults(metric, other)
	lower := metric.Definition().LowerIsBetter
	if x, y := results.Loss.Of(defaults), results.Loss.Of(other); lower && metric != results.Loss && after <= before && x != nil && y != nil && *y > *x+toleratedLoss {
		after = before + 1
	}
	if metric.Definition().StableOnly && defaults.Unstable() && other.Unstable() {
		metric = results.Throughput
	}
	gain, known := logRatio(metric, defaults, other)
	switch {
	case after > before:
		return min(gain, 0) - 1, 1
	case after < before && (lower || !known):
		return max(gain, 0) + 1, -1
	case after < before:
		return gain, -1
	}
	return gain, 0
}

func logRatio(metric results.Metric, defaults, other *results.Run) (gain float64, known bool) {
	// Something against nothing counts as this much.
	const most = 7
	x, y := metric.Of(defaults), metric.Of(other)
	switch {
	case defaults.Status != results.OK || other.Status != results.OK || x == nil || y == nil:
		return 0, false
	case *x == *y:
		return 0, true
	case metric == results.Utility:
		return (*y - *x) / float64(len(other.Flows)), true
	case metric.Definition().LowerIsBetter:
		x, y = y, x
	}
	return min(max(math.Log(*y / *x), -most), most), true
}

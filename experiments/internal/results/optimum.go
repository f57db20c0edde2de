package results

import (
	"cmp"
	"math"
)

// CodedOptimum is the best that coded multicast could do on links that do not interfere.
type CodedOptimum struct {
	// MaxFlowPPS has, for each flow of the spec, the smallest of the max-flows to its receivers.
	MaxFlowPPS []float64 `json:"max_flow_pps"`
	// MaxLoadScale is the largest factor on all demands, and LeastQueue the least sum over links of f/(C − f).
	MaxLoadScale     *float64 `json:"max_load_scale"`
	LeastQueue       *float64 `json:"least_queue"`
	LongestLifetimeS *float64 `json:"longest_lifetime_s"`
	// Note says why a figure is nil, unless the spec has no batteries.
	Note string `json:"note,omitempty"`
}

// FewPackets is the number below which a flow's 95th percentile is simply its slowest, and one lost packet is a large share.
const FewPackets = 20

// shareOfOptimum is the geometric mean of throughput over optimal rate. One flow
// or the total can pass its optimum at the cost of fairness, but this cannot.
// Flows that the medium cannot serve at all are left out.
func shareOfOptimum(run *Run) *float64 {
	var logs, flows float64
	// Sparse flows share one ratio, since the loss of a flow's only packet would decide the whole run.
	var sparse struct{ flows, delivered, due float64 }
	for i := range run.Flows {
		flow := &run.Flows[i]
		if flow.OptimumPPS == nil || *flow.OptimumPPS <= 0 || run.Idle(flow) {
			continue
		}
		flows++
		share := flow.ThroughputPPS / *flow.OptimumPPS
		// The optimum is for the mean rate, but nothing can deliver packets that never came.
		ofArrivals := min(float64(flow.Delivered)/float64(run.Due(flow)), 1)
		switch {
		case !run.Paced(flow):
		case !carriedInFull(run, flow):
			share = max(share, ofArrivals)
		case run.Due(flow) < FewPackets:
			sparse.flows, sparse.delivered, sparse.due = sparse.flows+1, sparse.delivered+float64(flow.Delivered), sparse.due+float64(run.Due(flow))
			continue
		default:
			share = ofArrivals
		}
		logs += math.Log(share)
	}
	if sparse.flows > 0 {
		logs += float64(sparse.flows * math.Log(min(sparse.delivered/sparse.due, 1)))
	}
	// Processors differ in the last digits of Exp.
	return Finite(math.Round(math.Exp(logs/flows)*1e9) / 1e9)
}

// carriedInFull reports whether the optimum gives a paced flow its whole rate.
func carriedInFull(run *Run, flow *Flow) bool {
	const solverPrecision = 0.999
	if flow.RatePPS > 0 {
		return *flow.OptimumPPS >= solverPrecision*flow.RatePPS
	}
	// A run that was stored without its flows' rates can tell only for all of them.
	if coded := run.CodedOptimum; coded != nil && len(coded.MaxFlowPPS) < len(run.Flows) {
		return coded.MaxLoadScale != nil && *coded.MaxLoadScale >= 1
	}
	var total float64
	for _, flow := range run.Flows {
		total += *cmp.Or(flow.OptimumPPS, new(0.0))
	}
	return total >= solverPrecision**run.LoadPPS
}

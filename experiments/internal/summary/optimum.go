package summary

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/overhear-testbed/overhear/experiments/internal/record"
	"github.com/overhear-testbed/overhear/internal/show"
)

// shareOfOptimum is the geometric mean of throughput over optimal rate. One flow
// or the total can pass its optimum at the cost of fairness, but this cannot.
// Flows that the medium cannot serve at all are left out.
func shareOfOptimum(run *record.Run) *float64 {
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
		case run.Due(flow) < fewPackets:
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
	return finite(math.Round(math.Exp(logs/flows)*1e9) / 1e9)
}

// carriedInFull reports whether the optimum gives a paced flow its whole rate.
func carriedInFull(run *record.Run, flow *record.Flow) bool {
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

// HasOptimum reports whether any run has a share of the optimum.
func (s *Summary) HasOptimum() bool {
	return slices.ContainsFunc(s.Comparison, func(row Row) bool { return row.Metric == OptimumShare && row.N > 0 })
}

// optimumRemarks explains the share, and says which runs lack one and why.
func (s *Summary) optimumRemarks() (remarks []string) {
	const mostNotes = 4
	shown := s.HasOptimum()
	if shown {
		remarks = append(remarks, "Of optimum is the geometric mean over flows of throughput / optimal rate; a starved flow makes it 0.")
	}
	if shown && s.Loaded() {
		remarks = append(remarks, "A paced flow's optimal rate is at most that of the packets that came to its source.")
	}
	if shown && slices.ContainsFunc(s.campaign.Points, func(point record.Point) bool { return point.MAC == "dcf" }) {
		remarks = append(remarks, "Under dcf the optimum loses no frame to a collision, so it may be far out of reach.")
	}
	type note struct {
		text    string
		lacking bool
	}
	var notes []note
	runs := map[note]int{}
	for _, run := range slices.Concat(s.groups...) {
		n := note{run.OptimumNote, shareOfOptimum(run) == nil}
		if n.text == "" && (!n.lacking || !shown) {
			continue
		}
		if runs[n]++; runs[n] == 1 {
			notes = append(notes, n)
		}
	}
	for _, n := range notes[:min(len(notes), mostNotes)] {
		text, count := show.Short(cmp.Or(n.text, "none was stored"), 400), show.Count(runs[n], "run")
		if n.lacking {
			remarks = append(remarks, fmt.Sprintf("No optimum for %s: %s.", count, text))
		} else {
			remarks = append(remarks, fmt.Sprintf("On the optimum of %s: %s.", count, text))
		}
	}
	if len(notes) > mostNotes {
		remarks = append(remarks, "summary.json has more notes on the optimum.")
	}
	return remarks
}

package summary

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/show"
)

// HasOptimum reports whether any run has a share of the optimum.
func (s *Summary) HasOptimum() bool {
	return slices.ContainsFunc(s.Comparison, func(row Row) bool { return row.Metric == results.OptimumShare && row.N > 0 })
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
	if shown && slices.ContainsFunc(s.campaign.Points, func(point results.Point) bool { return point.MAC == "dcf" }) {
		remarks = append(remarks, "Under dcf the optimum loses no frame to a collision, so it may be far out of reach.")
	}
	type note struct {
		text    string
		lacking bool
	}
	var notes []note
	runs := map[note]int{}
	for _, run := range slices.Concat(s.groups...) {
		n := note{run.OptimumNote, results.OptimumShare.Of(run) == nil}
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

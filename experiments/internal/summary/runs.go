package summary

import (
	"cmp"
	"slices"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
)

// arrange returns the runs that the campaign calls for, once each, in order and fit for JSON.
func arrange(c *results.Campaign, runs []results.Run) []results.Run {
	place := make(map[string]int, len(c.Algorithms))
	for i, label := range c.Algorithms {
		place[label] = i
	}
	kept := make([]results.Run, 0, len(runs))
	for _, run := range runs {
		_, known := place[run.Algorithm]
		if known && run.PointIndex >= 0 && run.PointIndex < len(c.Points) && run.Repetition >= 0 && run.Repetition < c.Repetitions {
			kept = append(kept, tidy(run).Judged(c.Points[run.PointIndex].DurationS))
		}
	}
	bySlot := func(a, b results.Run) int {
		return cmp.Or(a.PointIndex-b.PointIndex, a.Repetition-b.Repetition, place[a.Algorithm]-place[b.Algorithm])
	}
	// Of two runs in one slot, one that finished beats one that failed.
	rank := map[string]int{results.OK: -1}
	slices.SortFunc(kept, func(a, b results.Run) int {
		return cmp.Or(bySlot(a, b), rank[a.Status]-rank[b.Status], cmp.Compare(a.ID, b.ID))
	})
	return slices.CompactFunc(kept, func(a, b results.Run) bool { return bySlot(a, b) == 0 })
}

// tidy returns a copy with no nil collection, and no number that JSON lacks.
func tidy(run results.Run) results.Run {
	// A figure that may not be null has no honest stand-in.
	airtime, _ := run.Airtime()
	sum := run.ThroughputPPS + airtime[0] + airtime[1] + airtime[2]
	for _, flow := range run.Flows {
		sum += flow.ThroughputPPS + flow.ETX + flow.EOTX + flow.LongestGapS
	}
	if results.Finite(sum) == nil {
		run = results.Run{
			Format: run.Format, ID: run.ID, Tier: run.Tier, Algorithm: run.Algorithm, Repetition: run.Repetition,
			Point: run.Point, PointIndex: run.PointIndex, Status: results.Failed, Cause: "one of its figures is not a finite number",
		}
	}
	run.Point, run.Drops = orEmpty(run.Point), orEmpty(run.Drops)
	run.Flows = append([]results.Flow{}, run.Flows...)
	if run.Nodes == nil {
		run.Nodes = []results.Node{}
	}
	undefineInfinite(&run.Utility, &run.Jain, &run.Cost, &run.MeanHops, &run.XORShare, &run.LoadPPS, &run.MaxLoadScale,
		&run.Backlog.Mean, &run.Backlog.SecondQuarter, &run.Backlog.LastQuarter)
	for i := range run.Flows {
		flow := &run.Flows[i]
		flow.Fates.Dropped = orEmpty(flow.Fates.Dropped)
		undefineInfinite(&flow.DelayMS.Mean, &flow.DelayMS.P50, &flow.DelayMS.P95, &flow.DelayMS.P99, &flow.MeanHops,
			&flow.GoodputKbps, &flow.JitterMS, &flow.OnTime, &flow.MOS, &flow.StallShare, &flow.CompletionMS.Mean, &flow.CompletionMS.P50, &flow.CompletionMS.P95)
	}
	return run
}

func undefineInfinite(figures ...**float64) {
	for _, figure := range figures {
		if *figure != nil {
			*figure = results.Finite(**figure)
		}
	}
}

func orEmpty[V any](m map[string]V) map[string]V {
	if m == nil {
		return map[string]V{}
	}
	return m
}

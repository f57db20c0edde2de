package summary

import (
	"slices"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
)

// Lead is the metric that ratios and verdicts are about, over the whole campaign.
func (s *Summary) Lead() results.Metric {
	if s.allPaced() {
		return results.MeanDelay
	}
	return results.Throughput
}

// LeadAt is the lead at one point.
func (s *Summary) LeadAt(point int) results.Metric {
	if goals := s.GoalsAt(point); len(goals) > 0 {
		return goals[0]
	} else if s.Paced(point) {
		return results.MeanDelay
	}
	return results.Throughput
}

// LeadOf is the lead at the point of a finished run.
func LeadOf(run *results.Run) results.Metric {
	s := &Summary{campaign: &results.Campaign{Algorithms: []string{""}, Points: []results.Point{{}}}, groups: [][]*results.Run{{run}}}
	s.findGoals()
	return s.LeadAt(0)
}

// RelevantMetrics returns those that say something about this campaign, in the order in which to show them.
func (s *Summary) RelevantMetrics() (relevant []results.Metric) {
	nonzero := func(metric results.Metric) bool {
		return slices.ContainsFunc(s.Comparison, func(row Row) bool { return row.Metric == metric && row.Mean != nil && *row.Mean != 0 })
	}
	defined := func(metric results.Metric) bool {
		return slices.ContainsFunc(s.Comparison, func(row Row) bool { return row.Metric == metric && row.N > 0 })
	}
	// Fairness needs several flows.
	shared := slices.ContainsFunc(s.Runs, func(run results.Run) bool { return len(run.Flows) > 1 })
	// A saturated source offers only what the protocol takes, so its loss tells nothing unless packets are dropped.
	lossy := s.anyFlow(func(run *results.Run, flow *results.Flow) bool {
		return !run.Saturated(flow) || len(flow.Fates.Dropped) > 0
	})
	// Queues and hops explain delay, which only a given load makes comparable.
	loaded := s.Loaded()
	// Those of groups have a table of their own.
	rest := slices.DeleteFunc(slices.Clone(s.metrics), func(metric results.Metric) bool { _, group := metric.Whole(); return group != "" })
	for _, rule := range []struct {
		metric results.Metric
		holds  bool
	}{
		{results.Throughput, true}, {results.Goodput, nonzero(results.Goodput)}, {results.OptimumShare, s.HasOptimum()}, {results.MeanDelay, true}, {results.P95Delay, true}, {results.Cost, true},
		{results.Utility, shared}, {results.Jain, shared}, {results.Loss, lossy}, {results.DeliveryRatio, lossy},
		{results.MeanBacklog, loaded && nonzero(results.MeanBacklog)}, {results.MeanHops, loaded && nonzero(results.MeanHops)},
		{results.P99Delay, s.Goals != nil}, {results.Jitter, s.Goals != nil},
		{results.OnTime, defined(results.OnTime)}, {results.UsableCalls, defined(results.UsableCalls)}, {results.StallShare, defined(results.StallShare)},
	} {
		if rule.holds {
			relevant = append(relevant, rule.metric)
		}
		rest = slices.DeleteFunc(rest, func(metric results.Metric) bool { return metric == rule.metric })
	}
	// A metric without a rule is shown if it is ever other than 0, or is a program's.
	return append(relevant, slices.DeleteFunc(rest, func(metric results.Metric) bool { return !nonzero(metric) && !metric.IsOfProgram() })...)
}

func (s *Summary) anyFlow(is func(*results.Run, *results.Flow) bool) bool {
	for i := range s.Runs {
		for j := range s.Runs[i].Flows {
			if is(&s.Runs[i], &s.Runs[i].Flows[j]) {
				return true
			}
		}
	}
	return false
}

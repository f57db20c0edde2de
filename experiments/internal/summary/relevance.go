package summary

import (
	"slices"

	"github.com/overhear-testbed/overhear/experiments/internal/record"
)

// Lead is the metric that ratios and verdicts are about, over the whole campaign.
func (s *Summary) Lead() record.Metric {
	if s.allPaced() {
		return record.MeanDelay
	}
	return record.Throughput
}

// LeadAt is the lead at one point.
func (s *Summary) LeadAt(point int) record.Metric {
	if s.Paced(point) {
		return record.MeanDelay
	}
	return record.Throughput
}

// RelevantMetrics returns those that say something about this campaign, in the order in which to show them.
func (s *Summary) RelevantMetrics() (relevant []record.Metric) {
	nonzero := func(metric record.Metric) bool {
		return slices.ContainsFunc(s.Comparison, func(row Row) bool { return row.Metric == metric && row.Mean != nil && *row.Mean != 0 })
	}
	// Fairness needs several flows.
	shared := slices.ContainsFunc(s.Runs, func(run record.Run) bool { return len(run.Flows) > 1 })
	// A saturated source offers only what the protocol takes, so its loss tells nothing unless packets are dropped.
	lossy := s.anyFlow(func(run *record.Run, flow *record.Flow) bool {
		return !run.Saturated(flow) || len(flow.Fates.Dropped) > 0
	})
	// Queues and hops explain delay, which only a given load makes comparable.
	loaded := s.Loaded()
	rest := slices.Clone(record.Compared)
	for _, rule := range []struct {
		metric record.Metric
		holds  bool
	}{
		{record.Throughput, true}, {record.OptimumShare, s.HasOptimum()}, {record.MeanDelay, true}, {record.P95Delay, true}, {record.Cost, true},
		{record.Utility, shared}, {record.Jain, shared}, {record.Loss, lossy}, {record.DeliveryRatio, lossy},
		{record.MeanBacklog, loaded && nonzero(record.MeanBacklog)}, {record.MeanHops, loaded && nonzero(record.MeanHops)},
	} {
		if rule.holds {
			relevant = append(relevant, rule.metric)
		}
		rest = slices.DeleteFunc(rest, func(metric record.Metric) bool { return metric == rule.metric })
	}
	// A metric without a rule is shown if it is ever other than 0.
	return append(relevant, slices.DeleteFunc(rest, func(metric record.Metric) bool { return !nonzero(metric) })...)
}

func (s *Summary) anyFlow(is func(*record.Run, *record.Flow) bool) bool {
	for i := range s.Runs {
		for j := range s.Runs[i].Flows {
			if is(&s.Runs[i], &s.Runs[i].Flows[j]) {
				return true
			}
		}
	}
	return false
}

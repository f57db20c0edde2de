package summary

import (
	"fmt"
	"maps"
	"slices"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
)

const rateKey = "medium.rate_mbps"

// BestRate is an algorithm at the swept rate at which it delivered most, against the baseline at its own.
type BestRate struct {
	// Point has the other swept values, and PointIndex is that of the point with the rate.
	Point          map[string]any `json:"point"`
	PointIndex     int            `json:"point_index"`
	Algorithm      string         `json:"algorithm"`
	RateMbps       float64        `json:"rate_mbps"`
	Mean           *float64       `json:"mean"`
	CI95           *Interval      `json:"ci95"`
	VersusBaseline Versus         `json:"versus_baseline"`
}

func (s *Summary) bestRates() (best []BestRate) {
	if !slices.ContainsFunc(s.campaign.Sweep, func(swept results.SweepKey) bool { return swept.Key == rateKey && len(swept.Values) > 1 }) {
		return nil
	}
	var settings []map[string]any
	points := map[string][]int{}
	for index, point := range s.campaign.Points {
		others := maps.Clone(point.Values)
		delete(others, rateKey)
		id := results.PointID(others)
		if points[id] = append(points[id], index); len(points[id]) == 1 {
			settings = append(settings, others)
		}
	}
	for _, others := range settings {
		candidates := points[results.PointID(others)]
		baseline := s.bestAmong(candidates, 0)
		for algorithm := 0; algorithm < len(s.campaign.Algorithms) && baseline != nil; algorithm++ {
			row := s.bestAmong(candidates, algorithm)
			if row == nil {
				continue
			}
			v := row.VersusBaseline
			if algorithm > 0 {
				v = observe(results.Throughput, pairUp(s.Finished(baseline.PointIndex, 0), s.Finished(row.PointIndex, algorithm))).Versus(results.Throughput)
			}
			best = append(best, BestRate{others, row.PointIndex, row.Algorithm, s.campaign.Points[row.PointIndex].RateMbps, row.Mean, row.CI95, v})
		}
	}
	return best
}

func (s *Summary) bestAmong(points []int, algorithm int) (best *Row) {
	for _, point := range points {
		if row := s.Row(point, algorithm, results.Throughput); row.Mean != nil && (best == nil || *row.Mean > *best.Mean) {
			best = row
		}
	}
	return best
}

// RateDecides reports whether a best rate means anything. Where every load is carried, chance picks it.
func (s *Summary) RateDecides() bool {
	return len(s.BestRate) > 0 && (!s.allPaced() || s.Totals.Unstable > 0)
}

// bestRateVerdicts leaves a sweep of more than the rate to the report.
func (s *Summary) bestRateVerdicts() (verdicts []string) {
	if len(s.campaign.Sweep) > 1 || !s.RateDecides() {
		return nil
	}
	for _, best := range s.BestRate[1:] {
		ratio, bounds := best.VersusBaseline.RatioText()
		if bounds != "" {
			bounds = ", 95% CI " + bounds
		}
		verdicts = append(verdicts, fmt.Sprintf("Each at its best rate: %s at %g Mb/s delivers %s %s at %g Mb/s%s.",
			s.label(slices.Index(s.campaign.Algorithms, best.Algorithm)), best.RateMbps, ratio, s.label(0), s.BestRate[0].RateMbps, bounds))
	}
	return verdicts
}

package summary

import (
	"math"
	"slices"
	"testing"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
)

// sharing makes eight repetitions in which flows get these rates, and a starved one counts as the floor.
func sharing(algorithm string, floorPPS float64, ratesPPS ...float64) (runs []results.Run) {
	for repetition := range 8 {
		run := results.Run{Algorithm: algorithm, Repetition: repetition, Status: results.OK, Utility: new(0.0)}
		for _, pps := range ratesPPS {
			run.Flows = append(run.Flows, results.Flow{Offered: 1, Delivered: int64(pps * seconds), ThroughputPPS: pps, Starved: pps == 0})
			*run.Utility += math.Log(max(pps, floorPPS))
		}
		runs = append(runs, run)
	}
	return runs
}

func TestTheFloorForStarvedFlowsDecidesNothing(t *testing.T) {
	study := campaign(8, "fair", "greedy", "fairer")
	claim := func(statistic string, above, below *float64) results.Claim {
		return results.Claim{Statistic: statistic, Metric: results.Utility, Of: "greedy", Against: "fair", Above: above, Below: below, Points: []int{0}}
	}
	study.Claims = []results.Claim{
		claim(results.Difference, nil, new(0.0)), claim(results.Difference, new(0.0), nil), claim(results.Difference, nil, new(-1.0)),
		claim(results.Wins, nil, new(0.5)), claim(results.Mean, new(-100.0), nil),
	}
	// With the first floor, greedy's sum of logarithms is the higher.
	for _, floor := range []float64{1.0 / seconds, 1e-9} {
		s := Build(study, slices.Concat(sharing("fair", floor, 1, 1), sharing("greedy", floor, 900, 0), sharing("fairer", floor, 2, 1)))
		if v := s.Row(0, 1, results.Utility).VersusBaseline; v.Difference != nil || v.Verdict != Worse || *v.Wins != 0 || v.Starved.Flows != 8 || v.Starved.BaselineFlows != 0 {
			t.Errorf("floor %g: %s", floor, asJSON(t, v))
		}
		if v := s.Row(0, 2, results.Utility).VersusBaseline; v.Starved != nil || math.Abs(*v.Difference-math.Ln2) > 1e-9 {
			t.Errorf("with no starved flow: %s", asJSON(t, v))
		}
		for i, want := range []Verdict{Reproduced, NotReproduced, Inconclusive, Reproduced, Inconclusive} {
			if f := s.Claims[i]; f.Verdict != want || (f.Value != nil) != (f.Statistic == results.Wins) {
				t.Errorf("floor %g, want %s: %s", floor, want, asJSON(t, f))
			}
		}
		// R: prop.test(0, 8, correct = FALSE) ends at 0.324.
		says(t, table(t, s), "8 starved", "greedy has 8 starved flows against 0 for fair, and the higher utility in 0% of 8 pairs", "wins 0.00 (0.00 to 0.32; 8 starved flows against 0)")
	}
}

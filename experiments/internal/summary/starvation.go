package summary

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/show"
)

// Starvation compares utilities that have no size: ln 0 is infinite, and a floor in its place
// would set the difference. The run with fewer starved flows wins, and with as many, the floor cancels.
type Starvation struct {
	Flows         int `json:"flows"`
	BaselineFlows int `json:"baseline_flows"`
	// Wins is the share of the pairs that the algorithm won.
	Wins     float64   `json:"wins"`
	WinsCI95 *Interval `json:"wins_ci95"`
}

func starvedFlows(run *results.Run) (starved int) {
	for _, flow := range run.Flows {
		if flow.Starved {
			starved++
		}
	}
	return starved
}

func anyStarved(pairs []Pair) bool {
	return slices.ContainsFunc(pairs, func(pair Pair) bool { return starvedFlows(pair.Baseline)+starvedFlows(pair.Other) > 0 })
}

// utilityOrder has 1 for each pair that the other algorithm wins, -1 for a loss and 0 for a tie.
func utilityOrder(pairs []Pair) (o Observations) {
	for _, pair := range pairs {
		if x, y := pair.Baseline.Utility, pair.Other.Utility; x != nil && y != nil {
			order := cmp.Or(cmp.Compare(starvedFlows(pair.Baseline), starvedFlows(pair.Other)), cmp.Compare(*y, *x))
			o = append(o, Observation{Sitting: pair.Other.Sitting, Y: float64(order)})
		}
	}
	return o
}

func compareStarved(pairs []Pair) Versus {
	// With fewer pairs, a fair coin wins all or none more than once in 20.
	const fewestPairs = 6
	o := utilityOrder(pairs)
	ranked := o.Versus(results.Utility)
	v := Versus{N: ranked.N, Wins: ranked.Wins, Ties: ranked.Ties, Verdict: Untested}
	if v.N == 0 {
		return v
	}
	v.Starved = &Starvation{}
	for _, pair := range pairs {
		v.Starved.Flows += starvedFlows(pair.Other)
		v.Starved.BaselineFlows += starvedFlows(pair.Baseline)
	}
	reversed := slices.Clone(o)
	for i := range reversed {
		reversed[i].Y = -o[i].Y
	}
	share, wins := winShare(results.Utility, o)
	_, losses := winShare(results.Utility, reversed)
	switch v.Starved.Wins, v.Starved.WinsCI95 = *share, wins; {
	case v.N == 1:
	case v.N >= fewestPairs && wins[0] > 0.5:
		v.Verdict = Better
	case v.N >= fewestPairs && losses[0] > 0.5:
		v.Verdict = Worse
	default:
		v.Verdict = Unclear
	}
	return v
}

// Text gives both counts.
func (s *Starvation) Text() string {
	return fmt.Sprintf("%s against %d", show.Count(s.Flows, "starved flow"), s.BaselineFlows)
}

// utilityVerdicts stand in for the utilities that the table cannot show. A sweep's are left to the report.
func (s *Summary) utilityVerdicts() (verdicts []string) {
	if len(s.campaign.Points) != 1 || !slices.Contains(s.RelevantMetrics(), results.Utility) {
		return nil
	}
	for algorithm := 1; algorithm < len(s.campaign.Algorithms); algorithm++ {
		if v := s.Row(0, algorithm, results.Utility).VersusBaseline; v.Starved != nil {
			verdicts = append(verdicts, fmt.Sprintf("%s has %s for %s, and the higher utility in %s of %s.",
				s.label(algorithm), v.Starved.Text(), s.label(0), show.Percent(*v.Wins), show.Count(v.N, "pair"))+s.caveats(algorithm, results.Utility, 0))
		}
	}
	return verdicts
}

package summary

import (
	"math"
	"slices"
	"testing"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
)

func TestAVerdictFollowsTheInterval(t *testing.T) {
	// more wins nine times in ten, by 1 on average with a standard error of 1/3. t with nine degrees of freedom is 2.262.
	runs := slices.Concat(series("etx", 0, slices.Repeat([]float64{10}, 10)...), series("more", 0, append(slices.Repeat([]float64{10 + 4.0/3}, 9), 8)...))
	for _, c := range []struct {
		statistic    string
		metric       results.Metric
		above, below *float64
		low, high    float64
		want         Verdict
	}{
		{results.Difference, results.Throughput, new(0.0), nil, 0.246, 1.754, Reproduced},
		{results.Difference, results.Throughput, nil, new(0.0), 0.246, 1.754, NotReproduced},
		{results.Ratio, results.Throughput, new(0.9), new(1.1), 1.025, 1.175, Inconclusive},
		{results.Mean, results.Throughput, new(12.0), nil, 10.246, 11.754, NotReproduced},
		// R: prop.test(9, 10, correct = FALSE). Less delay is a win.
		{results.Wins, results.MeanDelay, new(0.5), nil, 0.596, 0.982, Reproduced},
		{results.Wins, results.Throughput, new(0.8), nil, 0.596, 0.982, Inconclusive},
		{results.FlowWins, results.Throughput, new(0.5), nil, 0.596, 1, Reproduced},
	} {
		study := campaign(10, "etx", "more")
		study.Claims = []results.Claim{{Says: "It is so", Statistic: c.statistic, Metric: c.metric, Of: "more", Against: "etx", Above: c.above, Below: c.below, Points: []int{0, 7}}}
		s := Build(study, runs)
		if f := s.Claims[0]; len(s.Claims) != 1 || f.N != 10 || f.Verdict != c.want || math.Abs(f.CI95[0]-c.low) > 1e-3 || math.Abs(f.CI95[1]-c.high) > 1e-3 {
			t.Errorf("%+v: got %s", c, asJSON(t, s.Claims))
		}
		says(t, table(t, s), "claim: It is so", string(c.want))
		if f := Build(study, nil).Claims[0]; f.Verdict != Inconclusive || f.Value != nil {
			t.Errorf("with no runs: %+v", f)
		}
	}
}

func TestManyClaimsComeWithWhatChanceDecides(t *testing.T) {
	study := campaign(2, "etx")
	study.Claims = slices.Repeat([]results.Claim{{Statistic: results.Mean, Metric: results.Throughput, Of: "etx", Above: new(1.0), Points: []int{0}}}, 30)
	says(t, table(t, Build(study, nil)), "These 30 tests are not adjusted", "about 1.5 of them")
}

func TestAClaimDoesNotRestOnUnstableDelays(t *testing.T) {
	for name, c := range map[string]struct {
		delays   []float64
		unstable int
		want     Verdict
	}{
		"all stable":                    {[]float64{20, 21, 22, 20, 21, 22}, 0, Reproduced},
		"one unstable":                  {[]float64{20, 21, 22, 20, 21, 9000}, 1, Reproduced},
		"half unstable":                 {[]float64{20, 21, 22, 9000, 9001, 9002}, 3, Inconclusive},
		"all unstable":                  {[]float64{9000, 9001, 9002, 9000, 9001, 9002}, 6, Inconclusive},
		"most deliver nothing":          {[]float64{20, 20, 0, 0, 0, 0}, 4, Inconclusive},
		"only more where it's unstable": {[]float64{5, 6, 5, 6, 9000, 9001}, 2, Inconclusive},
		"less":                          {[]float64{5, 6, 5, 6, 5, 6}, 0, NotReproduced},
	} {
		study := campaign(6, "a", "b")
		study.Claims = []results.Claim{{Statistic: results.Ratio, Metric: results.MeanDelay, Of: "b", Against: "a", Above: new(1.0), Points: []int{0}}}
		s := Build(study, slices.Concat(paced("a", 0, 0, 10, 10, 10, 10, 10, 10), paced("b", 0, 0, c.delays...)))
		if f := s.Claims[0]; f.Verdict != c.want || f.Unstable != c.unstable {
			t.Errorf("%s: %s", name, asJSON(t, f))
		}
	}
}

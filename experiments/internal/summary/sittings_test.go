package summary

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
)

// inSittings puts each so many repetitions into a sitting.
func inSittings(each int, runs ...[]results.Run) []results.Run {
	all := slices.Concat(runs...)
	for i := range all {
		all[i].Sitting = 1 + all[i].Repetition/each
	}
	return all
}

// Each night has a channel and a gain of its own. Every factor has mean 1, so the true ratio is known.
func TestCoverageAcrossSittings(t *testing.T) {
	t.Parallel()
	const campaigns, perNight, gain = 2000, 10, 1.3
	rng := rand.New(rand.NewPCG(11, 0))
	factor := func(sigma float64) float64 { return math.Exp(sigma*rng.NormFloat64() - sigma*sigma/2) }
	for _, nights := range []int{3, 6} {
		var across, pooled float64
		for range campaigns {
			var o Observations
			for night := range nights {
				channel, tonight := 100*factor(0.15), gain*factor(0.1)
				for range perNight {
					flows := channel * factor(0.2)
					o = append(o, Observation{night, flows * factor(0.05), flows * tonight * factor(0.05)})
				}
			}
			covers := func(v Versus) float64 {
				if v.CI95 != nil && (v.CI95[0] > gain || v.CI95[1] < gain) {
					return 0
				}
				return 100.0 / campaigns
			}
			xs, ys := o.values()
			across, pooled = across+covers(o.Versus(results.Throughput)), pooled+covers(versus(results.Throughput, xs, ys))
		}
		t.Logf("%d sittings: %.1f%% across them, %.1f%% pooled", nights, across, pooled)
		if across < 93 || across > 98 || pooled > 80 {
			t.Error("want 93% to 98% across them, and far less pooled")
		}
	}
}

func TestEachSittingWeighsTheSame(t *testing.T) {
	s := Build(campaign(5, "etx", "more"), inSittings(2, series("etx", 0, 9, 11, 19, 21, 30), series("more", 0, 11, 13, 25, 25, 38)))
	// The sittings' differences are 2, 5 and 8, and t with two degrees of freedom is 0.95·√(2/0.0975).
	row, half := s.Row(0, 1, results.Throughput), 0.95*math.Sqrt(2/0.0975)*3/math.Sqrt(3)
	v := row.VersusBaseline
	near(t, "the mean", row.Mean, 25)
	near(t, "the ratio", v.Ratio, 1.25)
	near(t, "the first sitting's", v.BySitting[0].Ratio, 1.2)
	spans(t, "the difference", v.DifferenceCI95, 5-half, 5+half)
	if row.N != 5 || row.Sittings != 3 || v.Verdict != Unclear || len(v.BySitting) != 3 {
		t.Errorf("got %+v", row)
	}
	says(t, table(t, s), "5 repetitions in 3 sittings", "Intervals are across sittings")
}

func TestRunsOfDifferentSittingsOrExcludedOnesAreNeverPaired(t *testing.T) {
	runs := inSittings(9, series("etx", 0, 10, 10, 10), series("more", 0, 20, 99, 99))
	runs[4].Sitting, runs[5].Excluded = 2, []string{"pi-03: throttled"}
	s := Build(campaign(3, "etx", "more"), runs)
	if v := s.Row(0, 1, results.Throughput).VersusBaseline; v.N != 1 || *v.Ratio != 2 || s.Health[1].Excluded != 1 || s.Totals.OK != 5 {
		t.Errorf("got %+v and %+v", v, s.Health)
	}
	says(t, table(t, s), "1 excluded", "1 of 3 for more", "pi-03: throttled")
}

func TestEachAlgorithmAtItsBestRate(t *testing.T) {
	c := swept(campaign(2, "etx", "more"), "medium.rate_mbps", 2.0, 11.0)
	c.Points[0].RateMbps, c.Points[1].RateMbps = 2, 11
	s := Build(c, slices.Concat(series("etx", 0, 40, 60), series("etx", 1, 10, 20), series("more", 0, 30, 50), series("more", 1, 60, 90)))
	near(t, "the ratio", s.BestRate[1].VersusBaseline.Ratio, 1.5)
	near(t, "etx over more at 11 Mb/s", s.Between(1, 1, 0, results.Throughput).VersusBaseline.Ratio, 0.2)
	says(t, table(t, s), "more at 11 Mb/s delivers 1.50x etx at 2 Mb/s")
}

package summary

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
)

func TestTheRepetitionsNeededSettleAVerdictFourTimesInFive(t *testing.T) {
	// The differences have the mean 1 and the deviation 2. R: power.t.test(delta = 1, sd = 2, power = 0.8, type = "paired") gives 33.4.
	s := Build(campaign(5, "etx", "more"), slices.Concat(series("etx", 0, 10, 10, 10, 10, 10), series("more", 0, 9, 9, 11, 13, 13)))
	needed := s.Row(0, 1, results.Throughput).VersusBaseline.Needed
	says(t, table(t, s), "about 34 repetitions would settle it")

	const campaigns = 2000
	rng, settled := rand.New(rand.NewPCG(1, 2)), 0.0
	for range campaigns {
		o := make(Observations, needed)
		for i := range o {
			o[i] = Observation{X: 10, Y: 11 + 2*rng.NormFloat64()}
		}
		if o.Versus(results.Throughput).Verdict == Better {
			settled++
		}
	}
	if share := settled / campaigns; share < 0.77 || share > 0.84 {
		t.Errorf("%d repetitions settle %v of the campaigns", needed, share)
	}
}

func TestAVerdictHoldsOnEveryMediumOrSaysSo(t *testing.T) {
	c := campaign(3, "etx", "always", "sometimes")
	c.Points[0].Sensing = "typical"
	for _, sensing := range []string{"near", "far"} {
		c.Points = append(c.Points, results.Point{Values: map[string]any{results.SensingKey: sensing}, Sensing: sensing, Repeats: new(0), DurationS: seconds})
	}
	var runs []results.Run
	for point, sometimes := range []float64{20, 20, 5} {
		runs = slices.Concat(runs, series("etx", point, 10, 10, 10), series("always", point, 20, 21, 22), series("sometimes", point, sometimes, sometimes+1, sometimes))
	}
	for _, label := range c.Algorithms[1:] {
		c.Claims = append(c.Claims, results.Claim{Says: label, Statistic: results.Ratio, Metric: results.Throughput, Of: label, Against: "etx", Above: new(1.0), Points: []int{0}})
	}
	s := Build(c, runs)
	says(t, table(t, s), "27 of 27 runs ok", "2.35. This holds under near, typical and far sensing.", "This depends on the medium (near: better, typical: better, far: worse).",
		"reproduced 2.10 (1.85 to 2.35); the verdict holds under", "depends on the medium 2.03 (1.89 to 2.18); near: reproduced, typical: reproduced, far: not reproduced")
	says(t, asJSON(t, s), `"robust":true`, `"robust":false,"by_sensing":{"far":"worse","near":"better","typical":"better"}`)
	if partial := Build(c, runs[:18]); partial.Claims[0].Robust != nil || partial.Row(0, 1, results.Throughput).Robust != nil {
		t.Error("a verdict on robustness needs all three")
	}
}

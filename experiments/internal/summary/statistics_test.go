package summary

import (
	"math"
	"math/rand/v2"
	"testing"

	"pgregory.net/rapid"

	"gonum.org/v1/gonum/stat"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
)

func near(t *testing.T, what string, got *float64, want float64) {
	t.Helper()
	if got == nil {
		t.Errorf("%s is null, want %v", what, want)
	} else if math.Abs(*got-want) > 1e-7 {
		t.Errorf("%s is %v, want %v", what, *got, want)
	}
}

func spans(t *testing.T, what string, got *Interval, low, high float64) {
	t.Helper()
	if got == nil {
		t.Fatalf("%s is null, want %v to %v", what, low, high)
	}
	near(t, what+"'s lower bound", &got[0], low)
	near(t, what+"'s upper bound", &got[1], high)
}

// The expected values are from R 4.2.2: qt, t.test, median and quantile. Fieller's
// bounds are the roots, by uniroot, of t.test(y - r*x)$p.value - 0.05.
func TestAgainstR(t *testing.T) {
	for n, want := range map[int]float64{2: 12.70620473617, 3: 4.30265272975, 10: 2.2621571628, 30: 2.04522964213, 1000: 1.96234146113, 100000: 1.95998770777} {
		near(t, "the critical value", new(critical(n)), want)
	}
	x := []float64{41.2, 180.5, 12.9, 95.0, 66.3, 240.1, 30.4, 120.8}
	y := []float64{35.0, 110.2, 14.1, 70.7, 66.3, 150.9, 18.8, 99.5}
	centre, bounds := meanInterval(x)
	near(t, "the mean", centre, 98.4)
	spans(t, "the mean", bounds, 32.4435123949, 164.3564876051)

	v := versus(results.Throughput, x, y)
	near(t, "the ratio", v.Ratio, 0.718368902439)
	spans(t, "the ratio", v.CI95, 0.628304945360, 1.014202155037)
	near(t, "the difference", v.Difference, -27.7125)
	spans(t, "the difference", v.DifferenceCI95, -55.928296784375, 0.503296784375)
	near(t, "the median ratio", v.MedianRatio, 0.783943011502)
	near(t, "wins", v.Wins, 1.0/8)
	near(t, "ties", v.Ties, 1.0/8)
	if v.Verdict != Unclear {
		t.Errorf("the verdict is %s at p = 0.053", v.Verdict)
	}
	near(t, "wins on delay", versus(results.MeanDelay, x, y).Wins, 6.0/8)

	sorted := []float64{12.9, 30.4, 41.2, 66.3, 95.0, 120.8, 180.5, 240.1}
	near(t, "the lower quartile", new(Quantile(sorted, 0.25)), 38.5)
	near(t, "the upper quartile", new(Quantile(sorted, 0.75)), 135.725)
}

// Each repetition has a log-normal difficulty that both algorithms share, and
// each run its own noise. A ratio that has no bounds excludes nothing.
func TestCoverageOnSkewedPairs(t *testing.T) {
	t.Parallel()
	const trials, truth = 4000, 0.7
	for _, c := range []struct {
		n     int
		sigma float64
	}{{5, 0.5}, {10, 0.5}, {30, 0.5}, {10, 1}, {30, 1}} {
		random := rand.New(rand.NewPCG(1, uint64(c.n)))
		unit := func(sigma float64) float64 { return math.Exp(sigma*random.NormFloat64() - sigma*sigma/2) }
		var ratios, differences, means float64
		count := func(tally *float64, ci *Interval, value float64) {
			if ci == nil || ci[0] <= value && value <= ci[1] {
				*tally += 1.0 / trials
			}
		}
		for range trials {
			x, y := make([]float64, c.n), make([]float64, c.n)
			for i := range x {
				shared := unit(c.sigma)
				x[i], y[i] = shared*unit(0.2), truth*shared*unit(0.3)
			}
			v := versus(results.Throughput, x, y)
			_, ci := meanInterval(x)
			count(&ratios, v.CI95, truth)
			count(&differences, v.DifferenceCI95, truth-1)
			count(&means, ci, 1)
		}
		t.Logf("n = %d, sigma = %v: ratio %.1f%%, difference %.1f%%, mean %.1f%%", c.n, c.sigma, 100*ratios, 100*differences, 100*means)
		// Student's interval is known to fall short under strong skew; docs/report.md quotes by how much.
		if c.sigma < 1 && min(differences, means) < 0.9 {
			t.Errorf("n = %d: the t intervals cover only %.1f%%", c.n, 100*min(differences, means))
		}
		if ratios < 0.93 || ratios > 0.975 {
			t.Errorf("n = %d, sigma = %v: the ratio's interval covers %.1f%%", c.n, c.sigma, 100*ratios)
		}
	}
}

func TestRatioAndDifferenceAgree(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var x, y []float64
		for range rapid.IntRange(2, 12).Draw(t, "n") {
			x = append(x, float64(rapid.IntRange(50, 200).Draw(t, "x")))
			y = append(y, float64(rapid.IntRange(0, 400).Draw(t, "y")))
		}
		v := versus(results.Throughput, x, y)
		if v.CI95 == nil {
			return
		}
		low, high := v.CI95[0], v.CI95[1]
		if low > *v.Ratio || high < *v.Ratio {
			t.Fatalf("%v lies outside %v", *v.Ratio, *v.CI95)
		}
		if (low > 1) != (v.Verdict == Better) || (high < 1) != (v.Verdict == Worse) {
			t.Fatalf("the verdict is %s with a ratio in %v", v.Verdict, *v.CI95)
		}
	})
}

func TestEdgesOfTheRatio(t *testing.T) {
	exact := versus(results.Throughput, []float64{10, 11, 12}, []float64{20, 22, 24})
	spans(t, "an exact ratio", exact.CI95, 2, 2)

	if v := versus(results.Throughput, []float64{0, 0, 30}, []float64{5, 6, 7}); !v.Unbounded() || v.MedianRatio != nil {
		t.Errorf("a baseline that may be zero gives %+v", v)
	}
	if v := versus(results.Throughput, []float64{0, 0}, []float64{5, 5.1}); v.Ratio != nil || v.Verdict != Better {
		t.Errorf("a baseline of zero gives %+v", v)
	}
	near(t, "the median with a starved baseline", versus(results.Throughput, []float64{0, 0, 1, 1}, []float64{0, 9, 2, 3}).MedianRatio, 3)

	if v := versus(results.Utility, []float64{-3, -4, -5}, []float64{-1, -2.1, -3}); v.Ratio != nil || v.MedianRatio != nil || v.Verdict != Better {
		t.Errorf("utility gives %+v", v)
	}
	if v := versus(results.Cost, []float64{5, 6, 7}, []float64{3, 4.1, 5}); v.Verdict != Better {
		t.Errorf("a lower cost is %s", v.Verdict)
	}
}

// At a finite end of its reach, the t statistic of y − r·x is the critical value, 3.182 for four pairs.
func TestAnUnboundedRatioReachesAsFarAsATTestAccepts(t *testing.T) {
	xs, ys := []float64{0, 0, 1, 7}, []float64{50, 52, 49, 51}
	v := versus(results.Throughput, xs, ys)
	if !v.Unbounded() || v.Verdict != Better || v.Reach[0] <= 1 || !math.IsInf(v.Reach[1], 1) {
		t.Fatalf("%+v reaches %v", v, v.Reach)
	}
	for i := range ys {
		ys[i] -= v.Reach[0] * xs[i]
	}
	if centre, deviation := stat.MeanStdDev(ys, nil); math.Abs(centre/(deviation/2)-3.182) > 1e-3 {
		t.Errorf("t is %v at %v", centre/(deviation/2), v.Reach[0])
	}
	if v := versus(results.Throughput, xs, []float64{9, 0, 0, 0}); *v.Reach != (Interval{0, math.Inf(1)}) {
		t.Errorf("with both means near zero: %v", v.Reach)
	}
}

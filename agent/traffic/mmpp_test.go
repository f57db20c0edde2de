package traffic

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/internal/run"
)

// Fischer and Meier-Hellstern, "The Markov-modulated Poisson process (MMPP) cookbook": over a long time t the
// count's variance is t·(rate + 2·r₁·r₂·(λ₁ − λ₂)²/(r₁ + r₂)³), where r are the rates of leaving the states.
func TestModulatedArrivalsHaveTheMeanAndVarianceOfTheory(t *testing.T) {
	const windows, windowS = 4000, 10.0
	// Bursts take a quarter of the time, so λ₁ = 125 and λ₂ = 25 give a mean of 50.
	next := mmpp(bursty(50, 50*time.Millisecond, 150*time.Millisecond, 0.2), time.Hour, rand.New(rand.NewPCG(1, 2)))
	counts := make([]float64, windows)
	for at := next(); at < windows*windowS; at += next() {
		counts[int(at/windowS)]++
	}
	var mean, squares float64
	for _, count := range counts {
		mean, squares = mean+count/windows, squares+count*count/windows
	}
	const r1, r2 = 20.0, 20.0 / 3
	variance := windowS * (50 + 2*r1*r2*100*100/((r1+r2)*(r1+r2)*(r1+r2)))
	if got := squares - mean*mean; math.Abs(mean/500-1) > 0.01 || math.Abs(got/variance-1) > 0.08 {
		t.Errorf("mean %.1f and variance %.0f, want 500 and %.0f", mean, got, variance)
	}
}

func TestATinyModulatedRateLooksNoFurtherThanTheRun(t *testing.T) {
	if gap := mmpp(bursty(1e-30, time.Millisecond, time.Millisecond, 0), time.Second, rand.New(rand.NewPCG(1, 2)))(); gap <= 1 || gap > 2 {
		t.Errorf("the gap is %v s", gap)
	}
}

func bursty(ratePPS float64, burst, lull time.Duration, lullRatio float64) run.Flow {
	return run.Flow{RatePPS: ratePPS, TrafficOptions: run.TrafficOptions{Burst: run.Duration(burst), Lull: run.Duration(lull), LullRatio: &lullRatio}}
}

package summary

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
)

// Interval is a lower and an upper bound.
type Interval [2]float64

func interval(low, high float64) *Interval {
	if results.Finite(low) == nil || results.Finite(high) == nil {
		return nil
	}
	return &Interval{low, high}
}

// Verdict says on which side of zero the interval of the paired difference lies.
type Verdict string

// The verdicts.
const (
	Better Verdict = "better"
	Worse  Verdict = "worse"
	// Nothing says which way a program's metric is better.
	Higher  Verdict = "higher"
	Lower   Verdict = "lower"
	Unclear Verdict = "unclear"
	// Untested means that there are fewer than two pairs, and so no interval.
	Untested   Verdict = "untested"
	IsBaseline Verdict = "baseline"
)

// critical is the two-sided 95% point of Student's t for a sample of n. It is
// rounded to the digits that are the same on every processor.
func critical(n int) float64 {
	t := distuv.StudentsT{Sigma: 1, Nu: float64(n - 1)}.Quantile(0.975)
	return math.Round(t*1e9) / 1e9
}

// mean and covariance add in order and forbid fused multiply-add, which gonum's
// do not: its vector sums group their terms by the slice's address, and the same
// runs must give the same bytes. Counting from the first value keeps a constant
// sample exact.
func mean(values []float64) float64 {
	var sum float64
	for _, value := range values {
		sum += value - values[0]
	}
	return values[0] + sum/float64(len(values))
}

func covariance(xs, ys []float64) float64 {
	meanX, meanY := mean(xs), mean(ys)
	var sum float64
	for i, x := range xs {
		sum += float64((x - meanX) * (ys[i] - meanY))
	}
	return sum / float64(len(xs)-1)
}

// meanInterval returns the mean and Student's t interval for it.
func meanInterval(values []float64) (*float64, *Interval) {
	n := len(values)
	if n == 0 {
		return nil, nil
	}
	centre := mean(values)
	if n == 1 {
		return results.Finite(centre), nil
	}
	half := float64(critical(n) * math.Sqrt(covariance(values, values)/float64(n)))
	return results.Finite(centre), interval(centre-half, centre+half)
}

// ratioInterval returns mean(ys)/mean(xs) for pairs that are not negative, and
// every ratio r for which a t test accepts that y - r·x has mean zero (Fieller,
// "Some Problems in Interval Estimation"). That set has no upper bound when the mean
// of xs cannot be told from zero. It may then have a gap, and reach is the part around the ratio.
func ratioInterval(xs, ys []float64) (ratio *float64, ci95, reach *Interval) {
	n, meanX := len(xs), mean(xs)
	ratio = results.Finite(mean(ys) / meanX)
	if ratio == nil || n == 1 {
		return ratio, nil, nil
	}
	// Solving a·d² + 2b·d = c for the distance d from the estimate avoids the
	// cancellation that the usual form suffers when the pairs agree closely.
	residuals := make([]float64, n)
	for i, x := range xs {
		residuals[i] = ys[i] - float64(*ratio*x)
	}
	t := critical(n)
	k := t * t / float64(n)
	a := float64(meanX*meanX) - float64(k*covariance(xs, xs))
	b := float64(k * covariance(xs, residuals))
	c := k * covariance(residuals, residuals)
	root := math.Sqrt(float64(b*b) + float64(a*c))
	low, high := max(*ratio-(b+root)/a, 0), *ratio+(root-b)/a
	switch {
	case a > 0:
		return ratio, interval(low, high), nil
	case a == 0 || !(root > 0):
		return ratio, nil, &Interval{0, math.Inf(1)}
	case b > 0:
		return ratio, nil, &Interval{0, high}
	}
	return ratio, nil, &Interval{low, math.Inf(1)}
}

// Quantile interpolates between sorted values as R and NumPy do by default.
func Quantile(sorted []float64, p float64) float64 {
	whole, part := math.Modf(p * float64(len(sorted)-1))
	low := sorted[int(whole)]
	if part == 0 {
		return low
	}
	return float64(low*(1-part)) + float64(sorted[int(whole)+1]*part)
}

// medianRatio counts something over nothing as infinite, and skips nothing over nothing.
func medianRatio(xs, ys []float64) *float64 {
	var ratios []float64
	for i, x := range xs {
		if ratio := ys[i] / x; !math.IsNaN(ratio) {
			ratios = append(ratios, ratio)
		}
	}
	if len(ratios) == 0 {
		return nil
	}
	slices.Sort(ratios)
	return results.Finite(Quantile(ratios, 0.5))
}

func versus(metric results.Metric, baseline, other []float64) Versus {
	v := Versus{N: len(baseline), Verdict: Untested}
	if v.N == 0 {
		return v
	}
	gain := 1.0
	if metric.Definition().LowerIsBetter {
		gain = -1
	}
	differences := make([]float64, v.N)
	var wins, ties float64
	for i := range differences {
		differences[i] = other[i] - baseline[i]
		if differences[i] == 0 {
			ties++
		} else if gain*differences[i] > 0 {
			wins++
		}
	}
	v.Wins, v.Ties = new(wins/float64(v.N)), new(ties/float64(v.N))
	v.Difference, v.DifferenceCI95 = meanInterval(differences)
	if !metric.Definition().Signed {
		v.Ratio, v.CI95, v.Reach = ratioInterval(baseline, other)
		v.MedianRatio = medianRatio(baseline, other)
	}
	switch ci := v.DifferenceCI95; {
	case ci == nil:
	case ci[0] <= 0 && ci[1] >= 0:
		v.Verdict = Unclear
	case metric.IsOfProgram() && ci[0] > 0:
		v.Verdict = Higher
	case metric.IsOfProgram():
		v.Verdict = Lower
	case gain*ci[0] > 0:
		v.Verdict = Better
	default:
		v.Verdict = Worse
	}
	return v
}

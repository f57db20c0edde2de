// Package steps finds lasting changes in the level of a series: its change points. It knows nothing of what was measured, or when.
package steps

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/combin"
	"gonum.org/v1/gonum/stat/distuv"
)

const (
	mostSteps = 4
	// falseAlarms bounds the chance that any of the steady series gets a step, if their values are independent and normal.
	falseAlarms = 0.01
)

// Series is values in order. The zero Series is empty.
type Series struct {
	// sums and squares are cumulative, and start at 0.
	sums, squares []float64
}

// Add appends a value, which should be of the order of 1.
func (s *Series) Add(value float64) {
	if s.sums == nil {
		s.sums, s.squares = []float64{0}, []float64{0}
	}
	n := s.Len()
	s.sums, s.squares = append(s.sums, s.sums[n]+value), append(s.squares, s.squares[n]+float64(value*value))
}

// Len counts the values.
func (s *Series) Len() int { return max(len(s.sums)-1, 0) }

// Mean is that of the values from one index up to another.
func (s *Series) Mean(from, to int) float64 { return (s.sums[to] - s.sums[from]) / float64(to-from) }

// misfit is the sum of squares about the mean.
func (s *Series) misfit(from, to int) float64 {
	sum := s.sums[to] - s.sums[from]
	return max(s.squares[to]-s.squares[from]-sum*sum/float64(to-from), 0)
}

// BestCut is where one step fits a stretch best.
func (s *Series) BestCut(from, to int) (best int) {
	least := math.Inf(1)
	for cut := from + 1; cut < to; cut++ {
		if misfit := s.misfit(from, cut) + s.misfit(cut, to); misfit < least {
			best, least = cut, misfit
		}
	}
	return best
}

// Rule says which steps count.
type Rule struct {
	// A step is at least Smallest, and the levels beside it have at least Shortest values, which is 2 or more.
	Smallest float64
	Shortest int
	// Series counts all that are tested together.
	Series int
	// Correlated allows for noise that carries over from one value to the next, as far as the residuals show it.
	Correlated bool
}

// Step begins a new level.
type Step struct {
	// At is the index of its first value. With 99% confidence, that lies from Earliest to Latest.
	At, Earliest, Latest int
	Before, After        float64
	// T is its size in standard errors.
	T float64
}

// Steps returns the most that the values support. Each number of them is fitted exactly, by dynamic programming.
func (s *Series) Steps(rule Rule) (best []Step) {
	n, shortest := s.Len(), rule.Shortest
	// No two stretches can then differ by enough.
	if n <= 2*shortest || s.misfit(0, n) < rule.Smallest*rule.Smallest {
		return nil
	}
	// least[j] is the misfit of the best fit to the first j values, and edges[j] the bounds of its levels.
	least, edges := make([]float64, n+1), make([][]int, n+1)
	for j := shortest; j <= n; j++ {
		least[j], edges[j] = s.misfit(0, j), []int{0, j}
	}
	for steps := 1; steps <= mostSteps && (steps+1)*shortest < n; steps++ {
		for j := n; j >= (steps+1)*shortest; j-- {
			cut, misfit := 0, math.Inf(1)
			for i := steps * shortest; i <= j-shortest; i++ {
				if m := least[i] + s.misfit(i, j); m < misfit {
					cut, misfit = i, m
				}
			}
			least[j], edges[j] = misfit, append(slices.Clone(edges[cut]), j)
		}
		if found := s.credible(edges[n], least[n], rule); found != nil {
			best = found
		}
	}
	return best
}

// credible puts each step to Student's test, with Bonferroni's correction for all series and all places that were tried. It returns all or none.
func (s *Series) credible(edges []int, misfit float64, rule Rule) (found []Step) {
	n, steps := s.Len(), len(edges)-2
	freedom := float64(n - steps - 1)
	variance := misfit/freedom + 1e-12
	if rule.Correlated {
		variance *= s.inflation(edges, misfit)
	}
	tried := float64(rule.Series*mostSteps) * combin.GeneralizedBinomial(float64(n-1), float64(steps))
	lastSize := 0.0
	for i := 1; i <= steps; i++ {
		from, to := edges[i-1], edges[i+1]
		step := Step{At: edges[i], Before: s.Mean(from, edges[i]), After: s.Mean(edges[i], to)}
		size := step.After - step.Before
		step.T = math.Abs(size) / math.Sqrt(variance*(1/float64(step.At-from)+1/float64(to-step.At)))
		// A value during which the level changed lies between the two, and is no level of its own.
		halfway := step.At-from == rule.Shortest && size*lastSize > 0
		if math.Abs(size) < rule.Smallest || halfway || 2*(distuv.StudentsT{Sigma: 1, Nu: freedom}).Survival(step.T)*tried > falseAlarms {
			return nil
		}
		step.Earliest, step.Latest = s.plausibleCuts(from, step.At, to, variance)
		found, lastSize = append(found, step), size
	}
	return found
}

// inflation is the factor by which first-order autoregression raises the variance of a mean. Fitting
// levels biases the residuals' correlation downwards, which is made up for to first order.
func (s *Series) inflation(edges []int, misfit float64) float64 {
	var products, last float64
	for level := range len(edges) - 1 {
		for i := edges[level]; i < edges[level+1]; i++ {
			residual := s.Mean(i, i+1) - s.Mean(edges[level], edges[level+1])
			products, last = products+float64(residual*last), residual
		}
	}
	levels, rho := float64(len(edges)-1), products/(misfit+1e-12)
	rho = min(max(rho+(levels+float64((levels+2)*rho))/float64(s.Len()), 0), 0.9)
	return (1 + rho) / (1 - rho)
}

// plausibleCuts spans those that a likelihood ratio test accepts: Siegmund, "Confidence Sets in Change-Point Problems".
func (s *Series) plausibleCuts(from, at, to int, variance float64) (earliest, latest int) {
	const critical = 10.59 // -2 ln(1 - √0.99)
	earliest, latest = at, at
	for cut := from + 1; cut < to; cut++ {
		if s.misfit(from, cut)+s.misfit(cut, to)-s.misfit(from, at)-s.misfit(at, to) <= critical*variance {
			earliest, latest = min(earliest, cut), max(latest, cut)
		}
	}
	return earliest, latest
}

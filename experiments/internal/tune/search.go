// Package tune searches an algorithm's parameters within a budget of runs, and writes
// the spec that has the result. It knows nothing of how a run is made or kept.
//
// Runs come in blocks, each a network and traffic of its own, on which every setting is held against the defaults.
// CMA-ES explores, its best settings race on new blocks, and the winner must beat the defaults on yet others.
package tune

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/experiments/internal/summary"
	"github.com/overhear-testbed/overhear/internal/stream"
)

// LeastBudget is the fewest runs that allow one generation and a test.
const LeastBudget = 10

const finalists = 3

// Schedule divides a budget. It does not depend on the algorithm, so all get the same runs on the same blocks.
type Schedule struct {
	population, generations int
	// These count blocks: of each generation, of the race and of the test.
	each, race, test int
}

// NewSchedule gives a quarter to the test, a fifth to the race, and the rest to exploring.
func NewSchedule(budget int) Schedule {
	const mostGenerations = 20
	s := Schedule{population: min(max(budget/20, 4), 8), race: budget / 5 / (finalists + 1), test: max(min(budget/5, 5), budget/8)}
	blocks := (budget - s.race*(finalists+1) - 2*s.test) / (s.population + 1)
	s.each = (blocks + mostGenerations - 1) / mostGenerations
	s.generations = blocks / s.each
	s.test += (budget - s.Runs()) / 2
	return s
}

// Blocks counts those that a search uses.
func (s Schedule) Blocks() int { return s.generations*s.each + s.race + s.test }

// Runs is the most that a search makes. A setting that comes up twice on a block needs only one.
func (s Schedule) Runs() int {
	return s.generations*s.each*(s.population+1) + s.race*(finalists+1) + 2*s.test
}

// Search is that of one algorithm. The same runs always give the same result.
type Search struct {
	Space    Space
	Schedule Schedule
	Seed     uint64
	// Run is called from many goroutines, and again for runs that it has made. With no values it runs the defaults.
	Run func(values Values, block int) (*results.Run, error)
	// Metric names the figure by which to judge a run that has not failed.
	Metric func(*results.Run) results.Metric
}

// Result is the best setting, and how it fared in the final test.
type Result struct {
	// Values is empty if the defaults are kept.
	Values Values `json:"parameters"`
	// Gain is the factor by which the best setting beat the defaults: a geometric mean, in which each further fault costs a factor of e.
	Gain *float64          `json:"gain"`
	CI95 *summary.Interval `json:"ci95"`
}

// trial is a setting on some blocks.
type trial struct {
	x      []float64
	gains  summary.Observations
	mean   float64
	faulty int
}

// Best keeps the defaults unless something is clearly better.
func (s *Search) Best() (Result, error) {
	generations, err := s.explore()
	if err != nil {
		return Result{}, err
	}
	block, entries := s.Schedule.generations*s.Schedule.each, shortlist(generations)
	if s.Schedule.race > 0 {
		var race errgroup.Group
		for i, entry := range entries {
			race.Go(func() (err error) {
				entries[i], err = s.try(entry.x, block, s.Schedule.race)
				return err
			})
		}
		if err := race.Wait(); err != nil {
			return Result{}, err
		}
		slices.SortStableFunc(entries, func(a, b trial) int { return cmp.Compare(b.mean, a.mean) })
	}
	winner, err := s.try(entries[0].x, block+s.Schedule.race, s.Schedule.test)
	if err != nil {
		return Result{}, err
	}
	// Like utility, a gain is a logarithm, and more is better.
	v := winner.gains.Versus(results.Utility)
	result := Result{Values: Values{}, Gain: new(math.Exp(*v.Difference)), CI95: &summary.Interval{math.Exp(v.DifferenceCI95[0]), math.Exp(v.DifferenceCI95[1])}}
	if v.Verdict == summary.Better && winner.faulty <= 0 {
		result.Values = s.Space.at(winner.x)
	}
	return result, nil
}

func (s *Search) try(x []float64, first, blocks int) (trial, error) {
	runs := make([][2]*results.Run, blocks)
	var all errgroup.Group
	for block := range runs {
		for side, values := range []Values{{}, s.Space.at(x)} {
			all.Go(func() (err error) {
				runs[block][side], err = s.Run(values, first+block)
				return err
			})
		}
	}
	t := trial{x: x}
	if err := all.Wait(); err != nil {
		return t, err
	}
	for _, pair := range runs {
		metric := results.Throughput
		if i := slices.IndexFunc(pair[:], func(r *results.Run) bool { return r.Status == results.OK }); i >= 0 {
			metric = s.Metric(pair[i])
		}
		gain, faulty := gain(metric, pair[0], pair[1])
		t.gains, t.mean, t.faulty = append(t.gains, summary.Observation{Y: gain}), t.mean+gain/float64(blocks), t.faulty+faulty
	}
	return t, nil
}

// explore returns each generation's trials, the best first. Gonum's method hardly narrows within
// so few generations, so it begins again in stages, each around the last one's best.
func (s *Search) explore() (generations [][]trial, err error) {
	deviations, centre := []float64{0.3, 0.2, 0.12, 0.07}, s.Space.start()
	stages := min(len(deviations), s.Schedule.generations)
	for stage, deviation := range deviations[:stages] {
		count := (s.Schedule.generations - len(generations)) / (stages - stage)
		more, err := s.evolve(centre, deviation, len(generations), count)
		if err != nil {
			return nil, err
		}
		generations, centre = append(generations, more...), centreOf(more[count/2:])
	}
	return generations, nil
}

// evolve makes some generations, after so many earlier ones.
func (s *Search) evolve(centre []float64, deviation float64, earlier, count int) (generations [][]trial, failure error) {
	// Outside the cube there is a slope that leads back.
	const slope = 0.1
	var spread mat.Cholesky
	spread.Factorize(mat.NewDiagDense(len(s.Space), slices.Repeat([]float64{deviation * deviation}, len(s.Space))))
	population := s.Schedule.population
	method := &optimize.CmaEsChol{InitStepSize: 1, InitCholesky: &spread, Population: population, StopLogDet: math.NaN(), Src: stream.New(s.Seed, "search", earlier)}

	var mu sync.Mutex
	calls := 0
	generations = make([][]trial, count)
	loss := func(x []float64) float64 {
		// The method asks for a generation only when it has all of the last.
		mu.Lock()
		generation, stopped := calls/population, failure != nil
		calls++
		mu.Unlock()
		if stopped || generation >= len(generations) {
			return 0
		}
		within := make([]float64, len(x))
		for i := range x {
			within[i] = inside(x[i])
		}
		t, err := s.try(within, (earlier+generation)*s.Schedule.each, s.Schedule.each)
		mu.Lock()
		defer mu.Unlock()
		generations[generation], failure = append(generations[generation], t), cmp.Or(failure, err)
		return slope*floats.Distance(x, within, 1) - t.mean
	}
	settings := &optimize.Settings{Concurrent: population, MajorIterations: len(generations), Converger: optimize.NeverTerminate{}}
	_, err := optimize.Minimize(optimize.Problem{Func: loss}, centre, settings, method)
	for _, trials := range generations {
		slices.SortFunc(trials, func(a, b trial) int { return cmp.Or(cmp.Compare(b.mean, a.mean), slices.Compare(a.x, b.x)) })
	}
	return generations, cmp.Or(failure, err)
}

// centreOf averages the best quarter of each generation, in which luck cancels.
func centreOf(generations [][]trial) []float64 {
	centre := make([]float64, len(generations[0][0].x))
	for _, trials := range generations {
		best := trials[:len(trials)/4]
		for _, t := range best {
			floats.AddScaled(centre, 1/float64(len(best)*len(generations)), t.x)
		}
	}
	return centre
}

// shortlist has the centres of the last quarter and the last half of the generations, and the best of all, which may only have been lucky.
func shortlist(generations [][]trial) []trial {
	best := slices.MaxFunc(generations, func(a, b []trial) int { return cmp.Compare(a[0].mean, b[0].mean) })[0]
	return []trial{{x: centreOf(generations[3*len(generations)/4:])}, {x: centreOf(generations[len(generations)/2:])}, best}
}

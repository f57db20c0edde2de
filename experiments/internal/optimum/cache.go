package optimum

import (
	"context"
	"errors"
	"strings"
	"sync"

	"github.com/overhear-testbed/overhear/agent"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh/bound"
)

// Cache finds each optimum of a campaign once. It is safe for concurrent use.
type Cache struct {
	varies  []bool
	byPlace sync.Map
	// loads is by place, and scalings by a digest of the problem.
	loads, scalings sync.Map
	// coded is by place.
	coded sync.Map
}

const tooSlow = "finding it would slow the campaign; try overhear bound, or a longer duration"

type place struct {
	point, repetition int
	anyRate           bool
}

// NewCache takes, for each point, whether its repetitions differ in topology or flows.
func NewCache(varies []bool) *Cache { return &Cache{varies: varies} }

// steps is the work that one optimum may take: less in each later repetition, so that nobody notices it in a campaign of
// many, and more where runs are long. Neither the machine, the shard nor the rest of the campaign decides whether it is found.
func (at place) steps(s run.Scenario) int64 {
	const (
		first, least, most = 25e7, 1e5, 1e9
		perSecond          = 5e6
		// Shorter runs get less for each second, since campaigns have many of them.
		longRunS = 20
	)
	seconds := (s.Warmup + s.Duration).Seconds()
	return min(max(first/int64(at.repetition+1), least)+int64(perSecond*seconds*min(seconds/longRunS, 1)), most)
}

// Fill gives a finished run the optimum of its scenario, or the reason for none.
// Real radios have one only if the scenario's links were surveyed for the run.
func (c *Cache) Fill(run *results.Run, scenario run.Scenario, surveyed bool) {
	if run.Tier == drivers.Hardware && !surveyed {
		run.OptimumNote = "real radios do not follow the spec's link table and medium"
		if Paced(scenario) {
			run.MaxLoadNote = run.OptimumNote
		}
		return
	}
	if run.Tier == drivers.Hardware && run.Kernel != nil && scenario.Algorithm.ChoosesRate() && len(agent.SendingRates(&scenario)) < len(scenario.Medium.PHY.RatesMbps()) {
		run.OptimumNote = "the kernel may use rates that the link table lacks; survey with --rates all, or set fixed_rate"
		return
	}
	at := place{point: run.PointIndex, anyRate: AtAnyRate(scenario)}
	if c.varies[run.PointIndex] || surveyed {
		at.repetition = run.Repetition
	}
	if scenario.Algorithm.Algorithm().Multicast {
		c.fillCoded(run, scenario, at)
	}
	if Paced(scenario) && !Multicast(scenario) {
		c.fillMaxLoad(run, scenario, at)
	}
	found, err := findOnce(&c.byPlace, at, func() (Optimum, error) {
		// The work is short, and cancelling it would lose a finished run.
		return Of(context.Background(), scenario, at.steps(scenario))
	})
	switch {
	case errors.Is(err, bound.ErrWork):
		run.OptimumNote = tooSlow
	case err != nil:
		run.OptimumNote = err.Error()
	case len(found.Rates) != len(run.Flows):
		run.OptimumNote = "the run's flows are not those of the spec"
	default:
		run.OptimumNote = strings.Join(found.Notes, "; ")
		for i, rates := range found.Rates {
			run.Flows[i].OptimumPPS, run.Flows[i].SinglePathOptimumPPS = new(rates.OpportunisticPPS), new(rates.SinglePathPPS)
		}
	}
}

// fillCoded leaves it to the optimum's note to say why a scenario has none at all.
func (c *Cache) fillCoded(run *results.Run, s run.Scenario, at place) {
	run.CodedOptimum, _ = findOnce(&c.coded, at, func() (*results.CodedOptimum, error) {
		return Coded(context.Background(), s, at.steps(s))
	})
	if run.CodedOptimum != nil && Multicast(s) && Paced(s) {
		run.MaxLoadScale, run.MaxLoadNote = run.CodedOptimum.MaxLoadScale, run.CodedOptimum.Note
	}
}

func (c *Cache) fillMaxLoad(run *results.Run, s run.Scenario, at place) {
	// Runs with many flows are slow themselves, so they can wait longer.
	const flowsPerShare, mostShares, most = 8, 32, 1e10
	steps := min(at.steps(s)*int64(min(1+len(s.Flows)/flowsPerShare, mostShares)), most)
	found, err := findOnce(&c.loads, at, func() (MaxLoad, error) {
		return maxLoadBy(s, func(p bound.Problem) (bound.Scaling, error) {
			return findOnce(&c.scalings, results.Digest([]any{s.Topology, s.Medium, p.Frame, p.Flows, at.anyRate, steps}), func() (bound.Scaling, error) {
				return bound.Scale(context.Background(), p, steps)
			})
		})
	})
	switch {
	case errors.Is(err, bound.ErrWork):
		run.MaxLoadNote = tooSlow
	case err != nil:
		run.MaxLoadNote = err.Error()
	default:
		run.MaxLoadScale, run.MaxLoadNote = new(found.Scales().Opportunistic), strings.Join(found.Notes, "; ")
	}
}

func findOnce[T any](known *sync.Map, key any, find func() (T, error)) (T, error) {
	once, _ := known.LoadOrStore(key, sync.OnceValues(find))
	return once.(func() (T, error))()
}

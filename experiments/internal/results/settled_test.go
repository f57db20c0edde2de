package results

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// second makes up the flows' deliveries and the backlog, from the last backlog.
type second func(t, backlog float64) (delivered []float64, next float64)

func judgeDrift(s run.Scenario, r Run, next second) Run {
	s.Topology, _ = mesh.Line(2, 1, 0)
	s.Warmup, s.Duration = 10*time.Second, 30*time.Second
	drift, backlog := NewDrift(s), 200.0
	for t := 1; t <= 30; t++ {
		var delivered []float64
		delivered, backlog = next(float64(t), backlog)
		sample := run.Sample{At: time.Duration(t) * time.Second, Backlog: int64(backlog)}
		for _, packets := range delivered {
			sample.Delivered = append(sample.Delivered, int64(max(packets, 0)))
		}
		drift.Add(sample)
	}
	drift.Judge(&r)
	return r
}

func TestDriftIsFoundAndNoiseIsNot(t *testing.T) {
	const runs = 1000
	rng := rand.New(rand.NewPCG(1, 2))
	count := func(mean float64) float64 { return distuv.Poisson{Lambda: mean, Src: rng}.Rand() }
	memory := 0.0
	for name, c := range map[string]struct {
		drifts bool
		next   second
	}{
		"light load":       {false, func(_, _ float64) ([]float64, float64) { return []float64{count(0.3), count(5)}, count(1) }},
		"rare generations": {false, func(_, _ float64) ([]float64, float64) { return []float64{32 * count(0.1), 32 * count(3)}, 64 }},
		"a wandering queue": {false, func(_, q float64) ([]float64, float64) {
			return []float64{count(300)}, math.Abs(q + 50*rng.NormFloat64())
		}},
		"bursts": {false, func(_, q float64) ([]float64, float64) {
			memory = memory/3 + rng.NormFloat64()
			return []float64{300 + 80*memory}, q
		}},
		"a change of route": {false, func(t, q float64) ([]float64, float64) {
			return []float64{count(100 + 100*float64(min(int(t)/12, 1)))}, q
		}},
		"a slow start":     {true, func(t, q float64) ([]float64, float64) { return []float64{count(300 * -math.Expm1(-t/5))}, q }},
		"a building queue": {true, func(_, q float64) ([]float64, float64) { return []float64{count(300)}, q + 30 + 20*rng.NormFloat64() }},
		"shifting shares":  {true, func(t, q float64) ([]float64, float64) { return []float64{count(200 - 4*t), count(100 + 4*t)}, q }},
	} {
		alarms := 0
		for range runs {
			if r := judgeDrift(run.Scenario{}, Run{}, c.next); !*r.Settled {
				alarms++
			}
		}
		if t.Log(name, alarms); c.drifts && alarms < 0.95*runs || !c.drifts && alarms > 0.005*runs {
			t.Errorf("%s: %d of %d runs have not settled", name, alarms, runs)
		}
	}
}

func TestWhatTheScenarioChangesIsNoDrift(t *testing.T) {
	stepAt := func(at, before, after float64) second {
		return func(t, q float64) ([]float64, float64) {
			if t <= at {
				return []float64{before + math.Mod(t, 2)}, q
			}
			return []float64{after + math.Mod(t, 2)}, q
		}
	}
	if r := judgeDrift(run.Scenario{}, Run{}, stepAt(6, 0, 100)); !r.Unsettled() || r.WarmupNeededS < 16 || r.WarmupNeededS > 30 {
		t.Errorf("6 s of silence after a warmup of 10 s give %v and %v", r.Settled, r.WarmupNeededS)
	}
	event := func(at time.Duration) run.Scenario { return run.Scenario{Events: []run.Event{{At: at * time.Second}}} }
	if r := judgeDrift(event(12), Run{}, stepAt(12, 100, 0)); r.Settled == nil || !*r.Settled {
		t.Error("a run that is steady until its event has not settled")
	}
	for name, r := range map[string]Run{
		"an early event":   judgeDrift(event(5), Run{}, stepAt(5, 100, 0)),
		"a transfer":       judgeDrift(run.Scenario{Flows: []run.Flow{{TrafficOptions: run.TrafficOptions{Bytes: 1}}}}, Run{}, stepAt(5, 100, 0)),
		"an empty battery": judgeDrift(run.Scenario{}, Run{Energy: &Energy{FirstEmpty: new("a")}}, stepAt(5, 100, 0)),
		"overload":         judgeDrift(run.Scenario{}, Run{Stable: new(false)}, func(_, q float64) ([]float64, float64) { return []float64{100}, q + 50 }),
	} {
		if r.Settled != nil {
			t.Errorf("%s: settled is %v", name, *r.Settled)
		}
	}
}

package experiments

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/experiments/internal/optimum"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/experiments/internal/store"
	"github.com/overhear-testbed/overhear/experiments/internal/summary"
	"github.com/overhear-testbed/overhear/experiments/internal/tune"
)

// searches makes the runs of a [Tuner]. All algorithms search at once, and share the processors.
type searches struct {
	*Tuner
	options Options
	optima  *optimum.Cache
	places  chan struct{}
	// made has a function that returns each run, by its algorithm, values and block.
	made sync.Map

	mu       sync.Mutex
	tuning   *Tuning
	progress Progress
	// measured is set once some run has had the metric.
	measured bool
}

func newSearches(t *Tuner, options Options) *searches {
	return &searches{
		Tuner: t, options: options, optima: optimum.NewCache(t.plan.Varies()), places: make(chan struct{}, options.Jobs),
		tuning: &Tuning{Format: results.Format, Spec: t.request.Out, Budget: t.request.Budget, Algorithms: make([]Tuned, len(t.spaces))},
	}
}

func (s *searches) run(ctx context.Context) (*Tuning, error) {
	var own []int
	for i, space := range s.spaces {
		tuned := Tuned{Label: s.file.Points[0].Algorithms[i].Label, Searched: []string{}, Result: tune.Result{Values: tune.Values{}}}
		for _, parameter := range space {
			tuned.Searched = append(tuned.Searched, parameter.Name)
		}
		if shard := s.options.Shard; len(space) > 0 && (shard.Count < 2 || i%shard.Count == shard.Index-1) {
			own = append(own, i)
		}
		s.tuning.Algorithms[i] = tuned
	}
	s.progress.Runs = len(own) * s.schedule.Runs()
	all, ctx := errgroup.WithContext(ctx)
	for _, i := range own {
		all.Go(func() error { return s.search(ctx, i) })
	}
	if err := all.Wait(); err != nil {
		return nil, err
	}
	if slices.Sort(s.tuning.Metrics); len(own) > 0 && !s.measured {
		return nil, fmt.Errorf("no run has a figure for %s; choose a --metric that suits the spec's traffic, and the runs are used again as far as they go", s.tuning.MetricsText())
	}
	return s.tuning, nil
}

func (s *searches) search(ctx context.Context, algorithm int) (err error) {
	tuned := &s.tuning.Algorithms[algorithm]
	search := tune.Search{Space: s.spaces[algorithm], Schedule: s.schedule, Seed: s.plan.Seed(), Metric: s.metric}
	search.Run = func(values tune.Values, block int) (*results.Run, error) {
		once, _ := s.made.LoadOrStore(results.Digest([]any{algorithm, values, block}), sync.OnceValues(func() (*results.Run, error) {
			made, err := s.trial(ctx, algorithm, values, block)
			if err == nil {
				s.count(tuned, made)
			}
			return made, err
		}))
		return once.(func() (*results.Run, error))()
	}
	if tuned.Result, err = search.Best(); err == nil && tuned.Failed == tuned.Runs {
		return fmt.Errorf("every run of %s failed: %s", tuned.Label, tuned.cause)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if err == nil {
		s.advance(0, s.schedule.Runs()-tuned.Runs)
	}
	return err
}

func (s *searches) metric(r *results.Run) results.Metric {
	return cmp.Or(results.Metric(s.request.Metric), summary.LeadOf(r))
}

func (s *searches) count(tuned *Tuned, made *results.Run) {
	s.mu.Lock()
	defer s.mu.Unlock()
	tuned.Runs++
	if s.advance(1, 0); made.Status != results.OK {
		tuned.Failed, tuned.cause = tuned.Failed+1, made.Cause
		return
	}
	metric := s.metric(made)
	if !slices.Contains(s.tuning.Metrics, metric) {
		s.tuning.Metrics = append(s.tuning.Metrics, metric)
	}
	s.measured = s.measured || metric.Of(made) != nil
}

func (s *searches) advance(finished, spared int) {
	s.progress.Finished, s.progress.Runs = s.progress.Finished+finished, s.progress.Runs-spared
	if s.progress.Share = float64(s.progress.Finished) / float64(s.progress.Runs); s.options.OnProgress != nil {
		s.options.OnProgress(s.progress)
	}
}

// trial makes a run, or finds it stored. The blocks take the spec's points in turn.
func (s *searches) trial(ctx context.Context, algorithm int, values tune.Values, block int) (*results.Run, error) {
	select {
	case s.places <- struct{}{}:
		defer func() { <-s.places }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	point, repetition := block%len(s.file.Points), block/len(s.file.Points)
	scenario, err := s.plan.Scenario(point, s.tuning.Algorithms[algorithm].Label, repetition)
	if err != nil {
		return nil, err
	}
	made := &results.Run{Format: results.Format, Tier: drivers.Emulated, Algorithm: scenario.Algorithm.Algorithm().Name, Repetition: repetition, PointIndex: point, Status: results.OK}
	made.Point = scenario.Algorithm.Values()
	maps.Copy(made.Point, values)
	if scenario.Algorithm, err = scenario.Algorithm.Algorithm().Configure(made.Point); err != nil {
		return nil, err
	}
	needsOptimum := s.request.Metric == string(results.OptimumShare)
	digest := results.Digest([]any{Version(), s.plan.Setting(point), results.FlowEnds(scenario), repetition, made.Algorithm, made.Point, needsOptimum})
	made, err = store.Trials(s.request.Folder()).Once(digest, func() (*results.Run, error) {
		queues := results.Queues{Duration: scenario.Duration}
		if failure := attempt(ctx, s.options.Runner, scenario, Observer{OnSample: queues.Add}, scenario, made); failure != nil {
			made.Status, made.Cause = results.Failed, failure.Error()
			return made, ctx.Err()
		}
		if queues.Judge(made); needsOptimum {
			s.optima.Fill(made, scenario, false)
		}
		return made, nil
	})
	return made, cmp.Or(err, ctx.Err())
}

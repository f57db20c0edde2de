// Package twin makes a testbed's runs again in the emulator, and says how far the two differ.
// It knows nothing of files.
package twin

import (
	"context"
	"fmt"

	"github.com/overhear-testbed/overhear/experiments/emulator"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/internal/stream"
)

// seeds is how often a run is replayed, so that most of the noise in an error is the testbed's.
const seeds = 4

// Replay is one run, and what the emulator made of it.
type Replay struct {
	Measured results.Run
	// Failure says why there is nothing to compare it with.
	Failure error
	// Those with independent loss leave out the survey's bursts and correlation.
	fading, independent []results.Run
}

// Emulate takes the run's scenario, with the surveyed links and their fading.
func (r *Replay) Emulate(ctx context.Context, s run.Scenario) (err error) {
	defer func() {
		if value := recover(); value != nil {
			err = fmt.Errorf("panic: %v", value)
		}
	}()
	r.fading, err = emulate(ctx, s)
	if r.independent = r.fading; err == nil && (s.Medium.Burst > 0 || s.Medium.Correlation > 0) {
		s.Medium.Burst, s.Medium.Correlation = 0, 0
		r.independent, err = emulate(ctx, s)
	}
	return err
}

// emulate avoids the run's own seed, with which a lab's twin would share its luck.
func emulate(ctx context.Context, s run.Scenario) ([]results.Run, error) {
	runs, original := make([]results.Run, seeds), s.Seed
	for i := range runs {
		s.Seed = stream.New(original, "twin", i).Uint64()
		outcome, err := emulator.Run(ctx, s, run.Observer{})
		if err == nil {
			err = results.Fill(&runs[i], s, outcome)
		}
		if err != nil {
			return nil, err
		}
	}
	return runs, nil
}

// meanOf is nil if the metric is defined in none of the runs.
func meanOf(metric results.Metric, runs []results.Run) *float64 {
	var sum, count float64
	for i := range runs {
		if value := metric.Of(&runs[i]); value != nil {
			sum, count = sum+*value, count+1
		}
	}
	if count == 0 {
		return nil
	}
	return new(sum / count)
}

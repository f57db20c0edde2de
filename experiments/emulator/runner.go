package emulator

import (
	"context"
	"time"

	"github.com/overhear-testbed/overhear/agent"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// Runner is the emulator as a campaign sees it. It has no nodes to meet, reserve or measure.
type Runner struct{}

// RealTime is false.
func (Runner) RealTime() bool { return false }

// Tier is emulated.
func (Runner) Tier() drivers.Tier { return drivers.Emulated }

// Check refuses what only real agents can do, and an algorithm that refuses the medium.
func (Runner) Check(s run.Scenario) error { return agent.CheckEmulated(&s) }

// Meet finds nobody.
func (Runner) Meet(context.Context, func(string)) ([]run.Member, error) { return nil, nil }

// Reserve does nothing.
func (Runner) Reserve(context.Context, string, func(string)) error { return nil }

// Release does nothing.
func (Runner) Release() {}

// Access is the scenario's own.
func (Runner) Access(_ context.Context, s run.Scenario) (time.Duration, error) {
	return s.Medium.Access, nil
}

// Survey finds nothing, since the scenario's table is the truth.
func (Runner) Survey(context.Context, run.Scenario, []float64, int) (*mesh.Table, []byte, error) {
	return nil, nil, nil
}

// Run calls [Run].
func (Runner) Run(ctx context.Context, s run.Scenario, observer run.Observer) (*run.Outcome, error) {
	return Run(ctx, s, observer)
}

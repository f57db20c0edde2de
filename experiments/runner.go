package experiments

import (
	"context"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// What a [Runner] takes and gives.
type (
	// Scenario is one run of one algorithm.
	Scenario = run.Scenario
	// Observer watches a run as it goes.
	Observer = run.Observer
	// Outcome is what a run measured.
	Outcome = run.Outcome
	// Member is a node of a testbed, as recorded with results.
	Member = run.Member
)

// Runner makes single runs: in the emulator, or on a testbed's agents. A campaign calls its methods in this order.
type Runner interface {
	// RealTime is true of a testbed. Its runs are made one at a time, in shuffled order, and are tried again if they fail.
	RealTime() bool
	// Check says, without asking any node, why the scenario cannot run here.
	Check(scenario Scenario) error
	// Meet asks the nodes of the checked scenarios what they are.
	Meet(ctx context.Context, notify func(string)) ([]Member, error)
	// Tier says how real the outcomes are.
	Tier() drivers.Tier
	// Reserve takes those nodes for the campaign in a folder, until Release.
	Reserve(ctx context.Context, folder string, notify func(string)) error
	// Access returns the time that the radios wait before each frame, which takes the place of the scenario's.
	Access(ctx context.Context, scenario Scenario) (time.Duration, error)
	// Survey measures the links among the scenario's nodes. It returns them as a table, or nil if
	// nothing was heard, and as the JSON document that results keep. With no document there is no survey.
	Survey(ctx context.Context, scenario Scenario, ratesMbps []float64, frames int) (links *mesh.Table, document []byte, err error)
	// Run returns soon after ctx ends, and calls the observer only until then. Up to [Options.Jobs] calls are under way at once.
	Run(ctx context.Context, scenario Scenario, observer Observer) (*Outcome, error)
	Release()
}

// Package experiments runs campaigns. [Load] reads a spec and checks every run
// that it calls for, [Campaign.Run] makes the runs that a results folder still
// lacks, and [Report] rebuilds the comparison from stored runs. The package
// knows nothing of terminals or signals, and reaches nodes only through a [Runner].
package experiments

import (
	"context"
	"fmt"
	"path/filepath"

	"github.com/overhear-testbed/overhear/experiments/internal/plan"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/experiments/internal/spec"
)

// InputError is a spec, option or folder that was refused before anything ran.
type InputError struct{ Err error }

func (e *InputError) Error() string { return e.Err.Error() }
func (e *InputError) Unwrap() error { return e.Err }

// refuse blames the input, unless the work was merely cancelled.
func refuse(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return &InputError{err}
}

// Campaign is a spec whose runs can all start.
type Campaign struct {
	plan        *plan.Plan
	description *results.Campaign
	// named is false if the name is only that of the spec's file, which may change.
	named bool
}

// Load reads a spec and the link tables and traces that it names.
func Load(ctx context.Context, specPath string) (*Campaign, error) {
	file, err := spec.ReadFile(specPath)
	if err != nil {
		return nil, refuse(ctx, err)
	}
	return load(ctx, file, plan.Beside(specPath))
}

func load(ctx context.Context, file *spec.File, files plan.Files) (*Campaign, error) {
	planned, err := plan.New(ctx, file, files)
	if err != nil {
		return nil, refuse(ctx, err)
	}
	description, err := planned.Campaign()
	if err != nil {
		return nil, err
	}
	return &Campaign{planned, description, file.Named}, nil
}

// Notes say what was assumed, left out or looks unwise. Users should see them.
func (c *Campaign) Notes() []string { return c.plan.Notes() }

// DefaultFolder is results/NAME. Each shard has its own, since shards run at once.
func (c *Campaign) DefaultFolder(shard Shard) string {
	name := results.FolderName(c.description.Name)
	if shard.Count > 1 {
		name += fmt.Sprintf("-shard-%d-of-%d", shard.Index, shard.Count)
	}
	return filepath.Join("results", name)
}

// Schema returns the JSON Schema of a spec, with the algorithms that are registered.
func Schema() ([]byte, error) { return spec.Schema() }

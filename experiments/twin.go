package experiments

import (
	"context"
	"fmt"
	"io"
	"runtime"

	"golang.org/x/sync/errgroup"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/experiments/internal/store"
	"github.com/overhear-testbed/overhear/experiments/internal/twin"
	"github.com/overhear-testbed/overhear/internal/show"
)

// Twin compares a testbed's campaign with its replay in the emulator.
type Twin struct{ comparison *twin.Comparison }

// WriteTable writes the comparison for a terminal.
func (t *Twin) WriteTable(w io.Writer) error { return t.comparison.WriteTable(w) }

// WriteJSON writes what "overhear twin --json" prints.
func (t *Twin) WriteJSON(w io.Writer) error { return show.JSON(w, t.comparison) }

// MakeTwin replays the runs in a results folder, each on the links that were surveyed for it. It changes nothing there.
func MakeTwin(ctx context.Context, path string) (*Twin, error) {
	folder, stored, err := openTestbedResults(ctx, path)
	if err != nil {
		return nil, refuse(ctx, err)
	}
	var replays []*twin.Replay
	for _, slot := range folder.Campaign.Slots() {
		if run := stored.Runs[slot.ID]; run.Counts() {
			replays = append(replays, &twin.Replay{Measured: run.Run})
		}
	}
	var workers errgroup.Group
	workers.SetLimit(runtime.GOMAXPROCS(0))
	for _, replay := range replays {
		workers.Go(func() error {
			scenario, err := surveyedScenario(folder, stored.Runs[replay.Measured.ID])
			if err == nil {
				err = replay.Emulate(ctx, scenario)
			}
			replay.Failure = err
			return ctx.Err()
		})
	}
	if err := workers.Wait(); err != nil {
		return nil, err
	}
	comparison, err := twin.Compare(folder.Campaign, replays)
	if err != nil {
		return nil, &InputError{fmt.Errorf("%s: %w", path, err)}
	}
	return &Twin{comparison}, nil
}

func openTestbedResults(ctx context.Context, path string) (*store.Folder, *store.Contents, error) {
	folder, err := store.Open(path)
	if err != nil {
		return nil, nil, err
	}
	if folder.Campaign.Tier == drivers.Emulated {
		return nil, nil, fmt.Errorf("%s: these results are emulated, so no links were measured for them; name a folder from \"overhear run --testbed\"", path)
	}
	stored, err := folder.Read(ctx)
	return folder, stored, err
}

package experiments

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/experiments/internal/optimum"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/experiments/internal/store"
	"github.com/overhear-testbed/overhear/experiments/internal/timeline"
	"github.com/overhear-testbed/overhear/experiments/series"
)

// batch makes runs in parallel, and stores each as it ends.
type batch struct {
	campaign *Campaign
	options  Options
	folder   *store.Folder
	optima   *optimum.Cache
	// These are for a testbed. surveys holds the present repetition's, by their settings.
	sitting *sitting
	surveys map[string]survey

	mu       sync.Mutex
	timeline *timeline.Timeline
	progress Progress
	// Work is counted in seconds of network time, so that long runs show progress too.
	doneS, totalS float64
}

// run fails only if ctx ends or results cannot be stored.
func (b *batch) run(ctx context.Context, slots []results.Slot) error {
	if len(slots) == 0 {
		return nil
	}
	b.totalS = b.campaign.networkTimeS(slots...)
	b.optima = optimum.NewCache(b.campaign.plan.Varies())
	b.advance(0, 0)
	workers, running := errgroup.WithContext(ctx)
	workers.SetLimit(min(b.options.Jobs, len(slots)))
	for _, slot := range slots {
		if running.Err() != nil {
			break
		}
		workers.Go(func() error { return b.runSlot(running, slot) })
	}
	if err := workers.Wait(); err != nil {
		return err
	}
	return ctx.Err()
}

func (b *batch) advance(seconds float64, runs int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.doneS += seconds
	b.progress.Finished += runs
	b.progress.Share = min(1, b.doneS/b.totalS)
	b.options.OnProgress(b.progress)
}

func (b *batch) runSlot(ctx context.Context, slot results.Slot) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	b.tell(func(t *timeline.Timeline) []series.Point { return t.Table(slot.ID) })
	tries := 1
	if b.sitting != nil {
		tries = testbedTries
		if err := b.beginRepetition(ctx, slot.Repetition); err != nil {
			return err
		}
	}
	var failures []string
	countedS := 0.0
	for {
		run, err := b.try(ctx, slot, func(reachedS float64) {
			b.advance(max(reachedS-countedS, 0), 0)
			countedS = max(countedS, reachedS)
		})
		if err != nil {
			return err
		}
		if run.Status == results.Failed && len(failures)+1 < tries {
			failures = append(failures, run.Cause)
			b.notify(fmt.Sprintf("run %s failed, and is tried again: %s", run.ID, run.Cause))
			if queued := b.options.Queued; queued != nil && queued.OnRetry != nil {
				queued.OnRetry(run.ID, run.Cause)
			}
			continue
		}
		if run.FailedAttempts = failures; run.Tier != drivers.Emulated {
			run.Ended = time.Now().UTC().Truncate(time.Millisecond)
		}
		if b.sitting != nil {
			b.sitting.end(&run.Run)
		}
		if err := b.folder.SaveRun(run); err != nil {
			return err
		}
		b.tellResult(run)
		if err := b.copy(run, slot.Copies); err != nil {
			return err
		}
		b.advance(b.campaign.networkTimeS(slot)-countedS, 1)
		return nil
	}
}

// copy stores a run at the other points at which it would be the same.
func (b *batch) copy(run store.Run, slots []results.Slot) error {
	for _, slot := range slots {
		copied, err := b.folder.Copy(run, slot, b.campaign.description.Points[slot.PointIndex].Values)
		if err != nil {
			return err
		}
		b.tellCopy(copied)
	}
	return nil
}

// copyStored fills the slots that need no new run, because the folder has the same one at another point.
func (b *batch) copyStored(slots []results.Slot, stored *store.Contents, pending []results.Slot) error {
	remade := idsOf(pending)
	for _, slot := range slots {
		if run, found := usable(slot, stored); found && !remade[slot.ID] {
			if err := b.copy(run, slices.DeleteFunc(slot.WithCopies(), func(same results.Slot) bool { return isWhole(stored.Runs[same.ID]) })); err != nil {
				return err
			}
		}
	}
	return nil
}

func (b *batch) notify(message string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.options.Notify(message)
}

package experiments

import (
	"errors"
	"fmt"
	"time"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/experiments/internal/store"
)

// Queued is a campaign's place in a shared testbed's queue.
type Queued struct {
	// Entry is the number that was submitted, and Campaign its own. They differ if it recurs.
	Entry, Campaign int64
	// OnRetry is told of each run that failed and is tried again.
	OnRetry func(run, cause string)
}

// WindowClosed ends a queued campaign's turn, so that it holds nobody up until its next window.
type WindowClosed struct{ Opens time.Time }

func (e *WindowClosed) Error() string {
	return "waiting for the window that opens on " + e.Opens.Format("Monday 2 January at 15:04 MST")
}

// Algorithms are the labels, in the order that gives them their colours.
func (c *Campaign) Algorithms() []string { return c.description.Algorithms }

// Poolable counts the first of some results folders that [Report] can pool, and says why it cannot take the next.
func Poolable(paths []string) (n int, why error) {
	var first *results.Campaign
	runs := 0
	for n, path := range paths {
		folder, err := store.Open(path)
		if err != nil {
			return n, err
		}
		c := folder.Campaign
		if n == 0 {
			first = c
		} else if difference := store.Difference(first, store.Wanted{Campaign: c, AnyName: true}); difference != "" {
			return n, errors.New(difference)
		}
		if runs += c.Repetitions * len(c.Points) * len(c.Algorithms); runs > results.MaxRuns {
			return n, fmt.Errorf("a folder holds at most %d runs", results.MaxRuns)
		}
	}
	return len(paths), nil
}

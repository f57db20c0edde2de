package experiments

import (
	"errors"
	"fmt"
	"runtime"
	"slices"

	"github.com/overhear-testbed/overhear/experiments/emulator"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
)

// Shard is the Index-th of Count parts of a campaign, counted from 1. The zero
// Shard is the whole campaign.
type Shard struct{ Index, Count int }

// Options say how to run a campaign. None of them changes an emulated run.
type Options struct {
	// Folder holds the results; by default, [Campaign.DefaultFolder].
	Folder string
	// Jobs is the number of runs at once; by default, the number of usable processors.
	Jobs  int
	Shard Shard
	// Elsewhere has the ids of runs to leave out, since the folder into which the shard will be merged has them.
	Elsewhere []string
	// Runner is by default the emulator. A testbed makes one run at a time, and takes no shards.
	Runner Runner
	// Capture keeps a pcap of each node in each run. Finished emulated runs that have none are made again.
	Capture bool
	// Window, such as "21:00-07:00", keeps a testbed to those hours of local time, or of a zone that follows.
	Window string
	// Queued is set by a shared testbed. Between windows, Run then returns a [*WindowClosed] and does not wait.
	Queued *Queued

	// Notify gets what the user should know, and OnProgress every step forward.
	// Both may be nil. They are called one at a time, and must be quick.
	Notify     func(message string)
	OnProgress func(Progress)
	// OnMeasurements, if set, gets each second's figures and each run's as they come, under the same rules.
	OnMeasurements func([]Measurement)
	// MeasureStored first gives it those of the runs that the folder already holds.
	MeasureStored bool
}

// Progress says how far a call to [Campaign.Run] has come.
type Progress struct {
	// Finished counts those of Runs that have ended, in this call or before it.
	Runs, Finished int
	// Share is the part of this call's work that is done, from 0 to 1.
	Share float64
}

// settle fills in the defaults, and returns the runs that the options ask for.
func (c *Campaign) settle(o *Options) ([]results.Slot, error) {
	if o.Shard == (Shard{}) {
		o.Shard = Shard{1, 1}
	}
	if o.Shard.Index < 1 || o.Shard.Index > o.Shard.Count || o.Shard.Count > results.MaxRuns {
		return nil, &InputError{fmt.Errorf("there is no shard %d/%d: shards count from 1 to their number, which is at most %d", o.Shard.Index, o.Shard.Count, results.MaxRuns)}
	}
	if o.Folder == "" {
		o.Folder = c.DefaultFolder(o.Shard)
	}
	if o.Runner == nil {
		o.Runner = emulator.Runner{}
	}
	if o.Runner.RealTime() && o.Shard.Count > 1 {
		return nil, &InputError{errors.New("a testbed makes one run at a time, so shards would gain nothing; leave out --shard")}
	} else if o.Runner.RealTime() {
		o.Jobs = 1
		if err := c.plan.CheckRealTime(); err != nil {
			return nil, &InputError{err}
		}
	} else if err := c.plan.CheckEmulated(); err != nil {
		return nil, &InputError{err}
	}
	if _, err := c.readWindow(o); err != nil {
		return nil, err
	}
	if o.Jobs < 1 {
		o.Jobs = runtime.GOMAXPROCS(0)
	}
	if o.Notify == nil {
		o.Notify = func(string) {}
	}
	if o.OnProgress == nil {
		o.OnProgress = func(Progress) {}
	}
	elsewhere := map[string]bool{}
	for _, id := range o.Elsewhere {
		elsewhere[id] = true
	}
	return slices.DeleteFunc(results.Shard(c.description.Distinct(), o.Shard.Index, o.Shard.Count), func(slot results.Slot) bool { return elsewhere[slot.ID] }), nil
}

package experiments

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/experiments/internal/scrub"
	"github.com/overhear-testbed/overhear/experiments/internal/store"
)

// Run makes the runs that the folder lacks or that failed before, even if it was begun with fewer. It then writes
// the summary and the report. A run that fails is recorded and the rest go on:
// see [Results.Failures]. If ctx ends, the finished runs are kept for the next call.
func (c *Campaign) Run(ctx context.Context, options Options) (*Results, error) {
	slots, err := c.settle(&options)
	if err != nil {
		return nil, err
	}
	wanted, err := c.wanted(ctx, options)
	if err != nil {
		return nil, err
	}
	folder, stored, err := c.claim(ctx, options.Folder, wanted)
	if err != nil {
		return nil, err
	}
	defer func() { _ = folder.Close() }()

	pending, err := c.pending(slots, stored, options)
	if err != nil {
		return nil, err
	}
	isTestbed := options.Runner.RealTime()
	if isTestbed && len(pending) > 0 && options.Window == "" {
		// Only now, with the folder locked, is this surely the campaign's one controller.
		if err := options.Runner.Reserve(ctx, options.Folder, options.Notify); err != nil {
			return nil, err
		}
	}
	announceResume(options, stored, slots, len(pending))
	if len(pending) > 0 && joinDescriptions(folder.Campaign, wanted.Campaign) {
		if err := folder.SaveCampaign(); err != nil {
			return nil, err
		}
	}
	work := &batch{campaign: c, options: options, folder: folder, progress: Progress{Runs: len(slots), Finished: len(slots) - len(pending)}}
	if isTestbed {
		hours, _ := c.readWindow(&options) // settle has checked it
		work.sitting = resumeSitting(stored, hours)
	}
	if err := work.tellStored(ctx, stored, pending); err != nil {
		return nil, err
	}
	if err := work.copyStored(slots, stored, pending); err != nil {
		return nil, err
	}
	for _, slot := range pending {
		// The frames of a failed run, or of another version's, are not those of the next try.
		if run := stored.Runs[slot.ID]; !isTestbed && (run.Status != results.OK || run.Version != Version()) {
			if err := folder.RemoveCaptures(slot.ID); err != nil {
				return nil, err
			}
		}
	}
	if err := work.run(ctx, pending); err != nil {
		return nil, err
	}
	// Reading the runs back makes this the very report that Report would rebuild.
	if stored, err = folder.Read(ctx); err != nil {
		return nil, err
	}
	for _, slot := range pending {
		if _, found := stored.Runs[slot.ID]; !found {
			return nil, errors.Join(fmt.Errorf("run %s was stored in %s, but cannot be read back", slot.ID, folder.Path), errors.Join(stored.Damaged...))
		}
	}
	return publish(ctx, folder, stored, ReportOptions{Notify: options.Notify})
}

func claim(ctx context.Context, path string, wanted store.Wanted) (*store.Folder, *store.Contents, error) {
	folder, err := store.Claim(path, wanted)
	if err != nil {
		return nil, nil, refuse(ctx, err)
	}
	stored, err := folder.Examine(ctx)
	if err != nil {
		_ = folder.Close()
		return nil, nil, refuse(ctx, err)
	}
	return folder, stored, nil
}

// wanted adds to the spec's description the facts of this call.
func (c *Campaign) wanted(ctx context.Context, options Options) (store.Wanted, error) {
	d := *c.description
	d.Version, d.Started = Version(), time.Now().UTC().Truncate(time.Second)
	host, _ := os.Hostname() // a machine without a name is still worth listing
	d.Machines = []results.Machine{{Host: host, OS: runtime.GOOS, Arch: runtime.GOARCH, CPUs: runtime.NumCPU()}}
	d.Notes, d.Radios = slices.Clone(d.Notes), []results.Radio{}
	if options.Runner.RealTime() {
		if err := c.meet(ctx, options.Runner, &d, options.Notify); err != nil {
			return store.Wanted{}, err
		}
	}
	d.Tier = options.Runner.Tier()
	for _, point := range d.Points {
		if radio := (results.Radio{Driver: "emu", PHY: point.PHY}); d.Tier == drivers.Emulated && !slices.Contains(d.Radios, radio) {
			d.Radios = append(d.Radios, radio)
		}
	}
	if options.Shard.Count > 1 {
		d.Shards = options.Shard.Count
	}
	return store.Wanted{Campaign: &d, AnyName: !c.named, DigestsAs: c.plan.DigestsAs}, nil
}

// joinDescriptions adds what another part of the same campaign knows, and
// reports whether that was anything.
func joinDescriptions(into, other *results.Campaign) (changed bool) {
	changed = into.JoinEquipment(other)
	for _, machine := range other.Machines {
		if !slices.Contains(into.Machines, machine) {
			into.Machines, changed = append(into.Machines, machine), true
		}
	}
	for _, radio := range other.Radios {
		if !slices.Contains(into.Radios, radio) {
			into.Radios, changed = append(into.Radios, radio), true
		}
	}
	known := scrub.Notes(into.Notes, into.Spec)
	for _, note := range scrub.Notes(other.Notes, other.Spec) {
		if !slices.Contains(known, note) {
			into.Notes, changed = append(into.Notes, note), true
		}
	}
	if into.LabLinks == nil && other.LabLinks != nil {
		into.LabLinks, changed = other.LabLinks, true
	}
	return changed
}

func announceResume(options Options, stored *store.Contents, slots []results.Slot, pending int) {
	for _, damage := range stored.Damaged {
		options.Notify(fmt.Sprintf("%v; it counts as not run", damage))
	}
	for _, slot := range slots {
		if damage := stored.Runs[slot.ID].SeriesDamage; damage != nil {
			options.Notify(fmt.Sprintf("%v; its run is made again", damage))
		}
	}
	switch runs := len(slots); {
	case pending == 0 && runs > 0:
		options.Notify(fmt.Sprintf("%s already holds all %d runs", options.Folder, runs))
	case pending < runs:
		options.Notify(fmt.Sprintf("resuming in %s: %d of %d runs are already finished", options.Folder, runs-pending, runs))
	}
	for _, version := range versionsOf(stored) {
		if version != Version() {
			options.Notify(fmt.Sprintf("finished runs come from overhear %s, but this is %s; they are kept, so use another --out to make them all again", version, Version()))
		}
	}
}

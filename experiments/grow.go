package experiments

import (
	"context"
	"fmt"
	"reflect"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/experiments/internal/store"
	"github.com/overhear-testbed/overhear/experiments/internal/timeline"
)

// claim opens a folder for the campaign's runs, and lets it grow if it holds only a part of them.
func (c *Campaign) claim(ctx context.Context, path string, wanted store.Wanted) (*store.Folder, *store.Contents, error) {
	folder, stored, err := claim(ctx, path, wanted)
	if err != nil || !folder.Outgrown() {
		return folder, stored, err
	}
	placed, earlier := folder.Placed(stored, wanted.Campaign)
	if err = c.checkFlows(path, placed); err == nil {
		err = folder.Grow(describeGrown(folder, stored, wanted.Campaign, placed, earlier), placed, earlier)
	}
	if err != nil {
		_ = folder.Close()
		return nil, nil, err
	}
	return folder, placed, nil
}

// inspect returns what a folder holds of the campaign, without taking its lock.
func (c *Campaign) inspect(ctx context.Context, path string, wanted store.Wanted) (*store.Contents, error) {
	folder, err := store.Inspect(path, wanted)
	contents := &store.Contents{}
	if folder != nil {
		contents, err = folder.Examine(ctx)
	}
	if err != nil {
		return nil, refuse(ctx, err)
	} else if folder == nil || !folder.Outgrown() {
		return contents, nil
	}
	contents, _ = folder.Placed(contents, wanted.Campaign)
	return contents, c.checkFlows(path, contents)
}

// checkFlows refuses runs whose random pairs the larger campaign would not draw, since they must suit every point.
func (c *Campaign) checkFlows(path string, placed *store.Contents) error {
	checked, varies := map[[2]int]bool{}, c.plan.Varies()
	for _, slot := range c.description.Slots() {
		run, at := placed.Runs[slot.ID], [2]int{slot.PointIndex, slot.Repetition}
		if run.Status != results.OK || !varies[slot.PointIndex] || checked[at] {
			continue
		}
		checked[at] = true
		scenario, err := c.plan.Scenario(slot.PointIndex, slot.Algorithm, slot.Repetition)
		if err != nil {
			return err
		}
		if !slices.EqualFunc(run.Flows, results.FlowEnds(scenario), func(a, b results.Flow) bool { return a.From == b.From && a.To == b.To }) {
			return &InputError{fmt.Errorf("%s: random flows must suit every point of the sweep, so with these points repetition %d would have other flows than its stored runs; "+
				"choose another --out, or undo the change", path, slot.Repetition)}
		}
	}
	return nil
}

// describeGrown keeps the folder's history, and the times at which its runs were sent to a database.
func describeGrown(folder *store.Folder, stored *store.Contents, wanted *results.Campaign, placed *store.Contents, earlier map[string]string) *results.Campaign {
	old, grown := folder.Campaign, *wanted
	grown.Equipment = wanted.Inventory() // it is today's, and not that of the start
	grown.Name, grown.Version, grown.Started, grown.Grown = old.Name, old.Version, old.Started, time.Now().UTC()
	grown.Machines, grown.Radios, grown.Notes = slices.Clone(grown.Machines), slices.Clone(grown.Radios), slices.Clone(grown.Notes)
	joinDescriptions(&grown, old)
	if len(stored.Runs) > 0 && slices.ContainsFunc(grown.Claims, func(claim results.Claim) bool { return isLate(claim, old) }) {
		joinDescriptions(&grown, &results.Campaign{Notes: []string{"some claims were added or changed after runs that they judge had been made"}})
	}
	line := timeline.New(old)
	for id, run := range placed.Runs {
		grown.SetOrigin(&run.Run, line.Pinned(new(stored.Runs[earlier[id]].Run)))
	}
	superseded, _ := folder.ReadSuperseded() // those that cannot be read are sent nowhere
	for _, run := range superseded {
		grown.SetOrigin(&run.Run, line.Pinned(&run.Run))
	}
	return &grown
}

// isLate reports whether a claim is new, though the campaign already had its algorithms.
func isLate(claim results.Claim, old *results.Campaign) bool {
	if !slices.Contains(old.Algorithms, claim.Of) || claim.Against != "" && !slices.Contains(old.Algorithms, claim.Against) {
		return false
	}
	return !slices.ContainsFunc(old.Claims, func(earlier results.Claim) bool {
		earlier.Points, earlier.Says = claim.Points, claim.Says
		return reflect.DeepEqual(earlier, claim)
	})
}

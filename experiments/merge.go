package experiments

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/experiments/internal/store"
)

// source is a folder with the runs that it holds.
type source struct {
	folder *store.Folder
	*store.Contents
}

// union is one folder's runs, and those that others add to them.
type union struct {
	*store.Contents
	campaign *results.Campaign
	points   map[string]int // by their ids
	// added says where each new run lies, by its id in the union.
	added map[string]location
	// dropped are runs of the first folder whose repetition another has made again.
	dropped []results.Slot
}

type location struct {
	folder *store.Folder
	id     string
}

// merge leaves the runs of the first folder where they are, and changes its campaign to suit the others.
func merge(into source, others []source) (*union, error) {
	u := &union{Contents: into.Contents, campaign: into.folder.Campaign, points: map[string]int{}, added: map[string]location{}}
	for i, point := range u.campaign.Points {
		u.points[results.PointID(point.Values)] = i
	}
	for _, other := range others {
		joinDescriptions(u.campaign, other.folder.Campaign)
	}
	if u.campaign.Tier != drivers.Emulated {
		return u, u.pool(into, others)
	}
	// An emulated run is the same wherever it was made.
	for _, other := range others {
		for _, run := range other.Runs {
			u.add(run, other.folder, run.Repetition)
		}
	}
	return u, nil
}

// add puts a run in a repetition, unless that has one as good.
func (u *union) add(run store.Run, from *store.Folder, repetition int) {
	place, origin := location{from, run.ID}, from.Campaign.OriginOf(&run.Run)
	run.ID, run.Repetition = results.Renumbered(run.ID, repetition), repetition
	earlier := u.Runs[run.ID]
	if worth(run) <= worth(earlier) {
		return
	}
	// A shard's spec may have had its sweep keys in another order.
	run.PointIndex = u.points[results.PointID(run.Point)]
	u.Runs[run.ID], u.added[run.ID] = run, place
	if earlier.Status != results.OK {
		u.campaign.SetOrigin(&run.Run, origin)
	}
}

func worth(run store.Run) int {
	switch {
	case run.Status == "":
		return 0
	case run.Status != results.OK:
		return 1
	case run.SeriesDamage != nil:
		return 2
	}
	return 3
}

// copyTo makes the first folder hold the union.
func (u *union) copyTo(ctx context.Context, folder *store.Folder) error {
	// With the description first, a copy that is cut short can be finished.
	if err := folder.SaveCampaign(); err != nil {
		return err
	}
	for _, slot := range u.dropped {
		if _, err := folder.Supersede(slot); err != nil {
			return err
		}
	}
	for _, id := range slices.Sorted(maps.Keys(u.added)) {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := folder.Adopt(u.Runs[id], u.added[id].folder, u.added[id].id); err != nil {
			return err
		}
	}
	return nil
}

func (u *union) describeGaps(notify func(string)) {
	for _, note := range mixedVersions(u.campaign, u.Contents) {
		notify(note)
	}
	distinct, count := u.campaign.Distinct(), max(1, u.campaign.Shards)
	var runs, shards []string
	for index := 1; index <= count; index++ {
		before := len(runs)
		var slots []results.Slot
		for _, slot := range results.Shard(distinct, index, count) {
			slots = append(slots, slot.WithCopies()...)
		}
		for _, slot := range slots {
			if run, found := u.Runs[slot.ID]; !found {
				runs = append(runs, slot.ID)
			} else if run.SeriesDamage != nil {
				notify(fmt.Sprintf("%v; charts over time leave it out", run.SeriesDamage))
			}
		}
		if count > 1 && len(runs) > before {
			shards = append(shards, fmt.Sprintf("shard %d/%d", index, count))
		}
	}
	remedy := `"overhear run" with the campaign's spec makes them`
	if u.campaign.Pooled > 1 {
		remedy = "finish each campaign in its own folder, and pool them again"
	}
	if len(runs) > 0 {
		notify(fmt.Sprintf("%d of %d runs are missing: %s; %s", len(runs), len(u.campaign.Slots()), listSome(runs), remedy))
	}
	if len(shards) > 0 {
		notify("missing or incomplete: " + listSome(shards))
	}
}

package store

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
)

// growth finds each of the folder's points in a larger campaign, or says why its runs have no place there.
// A point that has no runs may be dropped, and its place is then -1.
func (f *Folder) growth(wanted Wanted) (places []int, refusal string) {
	stored := f.Campaign
	held, repetitions := f.extent()
	if refusal = cmp.Or(compareKinds(stored, wanted.Campaign), compareLists(stored, wanted, repetitions), compareLabs(stored, wanted.Campaign)); refusal != "" {
		return nil, refusal
	}
	byID, byDigest, digests := map[string]int{}, map[string][]int{}, wanted.DigestsAs(stored)
	for i, point := range wanted.Points {
		byID[results.PointID(point.Values)], byDigest[digests[i]] = i, append(byDigest[digests[i]], i)
	}
	for i, old := range stored.Points {
		place, found := byID[results.PointID(old.Values)]
		// Other keys give every point another id, and only its settings tell it.
		if same := byDigest[old.Digest]; len(same) > 0 && !sameKeys(stored, wanted.Campaign) {
			place, found, byDigest[old.Digest] = same[0], true, same[1:]
		}
		switch {
		case found && digests[place] == old.Digest:
			places = append(places, place)
		case found:
			return nil, cmp.Or(compareKept(stored, wanted), comparePoints(stored, old, wanted.Campaign, wanted.Points[place]))
		case held[i] || repetitions == 0:
			return nil, cmp.Or(compareKept(stored, wanted), "no point has the settings of its runs"+describeAt(old))
		default:
			places = append(places, -1)
		}
	}
	if stored.Tier != drivers.Emulated && (len(wanted.Algorithms) > len(stored.Algorithms) || len(wanted.Points) > len(stored.Points) || slices.Contains(places, -1) || !sameKeys(stored, wanted.Campaign)) {
		return nil, "a testbed's campaign can grow only by repetitions, since the runs of one must share a channel"
	}
	return places, ""
}

func describeAt(point results.Point) string {
	if len(point.Values) == 0 {
		return ""
	}
	return " at " + results.DescribePoint(point.Values)
}

// extent says which points have runs, and in how many repetitions.
func (f *Folder) extent() (held []bool, repetitions int) {
	held = make([]bool, len(f.Campaign.Points))
	mayHold := f.listRuns()
	for _, slot := range f.Campaign.Slots() {
		if mayHold(slot.ID) {
			held[slot.PointIndex], repetitions = true, slot.Repetition+1
		}
	}
	return held, repetitions
}

func sameKeys(a, b *results.Campaign) bool {
	return slices.Equal(slices.Sorted(maps.Keys(a.Points[0].Values)), slices.Sorted(maps.Keys(b.Points[0].Values)))
}

func compareLists(stored *results.Campaign, wanted Wanted, repetitions int) string {
	switch {
	case !wanted.AnyName && stored.Name != wanted.Name:
		return change("name", stored.Name, wanted.Name)
	case wanted.Repetitions < repetitions:
		return change("repetitions", stored.Repetitions, wanted.Repetitions) + ", but a campaign can only grow"
	case stored.Control != wanted.Control && (stored.Control != "" || slices.Contains(stored.Algorithms, wanted.Control)):
		return change("the control", stored.Control, wanted.Control)
	}
	for _, label := range stored.Algorithms {
		if !slices.Contains(wanted.Algorithms, label) {
			return fmt.Sprintf("the algorithm %q is gone, but a campaign can only grow", label)
		}
	}
	return ""
}

// compareKept names the changes of the spec that are not growth.
func compareKept(stored *results.Campaign, wanted Wanted) string {
	old, next := essence(stored, true), essence(wanted.Campaign, true)
	for _, key := range []string{"repetitions", "control", "claims", "sweep", "robust"} {
		delete(old, key)
		delete(next, key)
	}
	if all, _ := next["algorithms"].([]any); len(all) == len(wanted.Algorithms) {
		var kept []any
		for _, label := range stored.Algorithms {
			kept = append(kept, all[slices.Index(wanted.Algorithms, label)])
		}
		next["algorithms"] = kept
	}
	// The stored specs are those of the first points, which need not be the same one.
	ignored := []string{"cases was"}
	if results.PointID(stored.Points[0].Values) != results.PointID(wanted.Points[0].Values) {
		for _, swept := range slices.Concat(stored.Sweep, wanted.Sweep) {
			ignored = append(ignored, swept.Key+" ", swept.Key+".")
		}
	}
	return nameSome(slices.DeleteFunc(compare("", old, next), func(text string) bool {
		added := strings.HasPrefix(text, "cases.") && strings.Contains(text, " was absent and is now {")
		return added || slices.ContainsFunc(ignored, func(start string) bool { return strings.HasPrefix(text, start) })
	}))
}

// Outgrown reports whether the folder holds only a part of the campaign that it was opened for.
func (f *Folder) Outgrown() bool { return f.places != nil }

// Placed returns the runs of an outgrown folder as the larger campaign has them, and their earlier ids by their new ones.
func (f *Folder) Placed(contents *Contents, larger *results.Campaign) (placed *Contents, earlier map[string]string) {
	placed, earlier = &Contents{Runs: map[string]Run{}, Damaged: contents.Damaged}, map[string]string{}
	for id, run := range contents.Runs {
		run.PointIndex = f.places[run.PointIndex]
		run.Point = larger.Points[run.PointIndex].Values
		run.ID = results.RunID(run.Algorithm, run.Point, run.Repetition)
		placed.Runs[run.ID], earlier[run.ID] = run, id
	}
	return placed, earlier
}

// Grow makes a claimed folder that of the larger campaign, with the runs that [Folder.Placed] gave.
// At every step the folder holds one of the two campaigns, with all its runs.
func (f *Folder) Grow(larger *results.Campaign, placed *Contents, earlier map[string]string) (err error) {
	grown := newFolder(f.Path, larger)
	larger.GrownFrom = append(slices.Clone(f.Campaign.GrownFrom), f.digest)
	for id, run := range placed.Runs {
		if id != earlier[id] {
			if err := grown.Adopt(run, f, earlier[id]); err != nil {
				return err
			}
		}
	}
	if err := grown.SaveCampaign(); err != nil {
		return err
	}
	f.Campaign, f.digest, f.places = larger, grown.digest, nil
	in := func(name string) string { return filepath.Join(f.Path, name) }
	for id, run := range placed.Runs {
		old := earlier[id]
		if id == old {
			err = errors.Join(err, f.SaveRun(run))
			continue
		}
		if run.Captured {
			err = errors.Join(err, os.Rename(in(capturesOf(old)), in(capturesOf(id))))
		}
		err = errors.Join(err, os.RemoveAll(in(runFile(old))), os.RemoveAll(in(seriesFile(old))))
	}
	return err
}

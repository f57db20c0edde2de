package experiments

import (
	"fmt"
	"maps"
	"slices"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/experiments/internal/store"
)

// airing identifies a testbed's run in any folder, whatever its number is there.
type airing struct {
	algorithm, point    string
	measuredFrom, ended int64
}

func airingOf(run store.Run) airing {
	return airing{run.Algorithm, results.PointID(run.Point), run.MeasuredFrom.UnixMilli(), run.Ended.UnixMilli()}
}

// pool keeps every repetition that a testbed made, since each saw another channel. Runs that
// several folders hold, as a campaign and its snapshot do, count once.
func (u *union) pool(into source, others []source) error {
	if len(others) == 0 {
		return nil
	}
	c, superseded := u.campaign, map[airing]bool{}
	for _, s := range append([]source{into}, others...) {
		aside, _ := s.folder.ReadSuperseded() // those that cannot be read are in no summary either
		for _, run := range aside {
			superseded[airingOf(run)] = true
		}
	}
	// A snapshot may hold the beginning of a repetition that was then made again whole.
	abandoned := func(runs []store.Run) bool {
		current := slices.DeleteFunc(slices.Clone(runs), func(run store.Run) bool { return superseded[airingOf(run)] })
		return len(current) == 0 || len(current) < len(runs) && len(runs) < len(c.Points)*len(c.Algorithms)
	}
	for _, runs := range byRepetition(u.Contents) {
		if abandoned(runs) {
			for _, run := range runs {
				u.dropped = append(u.dropped, results.Slot{ID: run.ID, Algorithm: run.Algorithm, Repetition: run.Repetition, PointIndex: run.PointIndex})
				delete(u.Runs, run.ID)
			}
		}
	}
	each := c.SpecRepetitions()
	slices.SortStableFunc(others, func(a, b source) int { return a.folder.Campaign.Started.Compare(b.folder.Campaign.Started) })
	for _, other := range others {
		u.addRepetitions(other.folder, slices.DeleteFunc(byRepetition(other.Contents), abandoned), each)
	}
	for _, run := range u.Runs {
		if run.Repetition >= c.Repetitions {
			c.Pooled = run.Repetition/each + 1
			c.Repetitions = c.Pooled * each
		}
	}
	if runs := c.Repetitions * len(c.Points) * len(c.Algorithms); runs > results.MaxRuns {
		return fmt.Errorf("together these campaigns have %d runs, but the limit is %d; pool fewer", runs, results.MaxRuns)
	}
	return nil
}

// addRepetitions gives a folder's repetitions and sittings new numbers where theirs are taken.
// The remainder after each stays the same, since it decides the topology and the flows.
func (u *union) addRepetitions(from *store.Folder, repetitions [][]store.Run, each int) {
	known, taken, lastSitting := map[airing]store.Run{}, map[int]bool{}, -1
	for _, run := range u.Runs {
		known[airingOf(run)], taken[run.Repetition], lastSitting = run, true, max(lastSitting, run.Sitting)
	}
	numbers, sittings, all := map[int]int{}, map[int]int{}, slices.Concat(repetitions...)
	for _, run := range all {
		if same, found := known[airingOf(run)]; found {
			numbers[run.Repetition], sittings[run.Sitting] = same.Repetition, same.Sitting
		}
	}
	for _, run := range all {
		if _, found := sittings[run.Sitting]; !found {
			lastSitting = max(lastSitting+1, run.Sitting)
			sittings[run.Sitting] = lastSitting
		}
		number, found := numbers[run.Repetition]
		if !found {
			for number = run.Repetition % each; taken[number]; {
				number += each
			}
			numbers[run.Repetition], taken[number] = number, true
		}
		run.Sitting = sittings[run.Sitting]
		u.add(run, from, number)
	}
}

func byRepetition(contents *store.Contents) (repetitions [][]store.Run) {
	groups := map[int][]store.Run{}
	for _, id := range slices.Sorted(maps.Keys(contents.Runs)) {
		run := contents.Runs[id]
		groups[run.Repetition] = append(groups[run.Repetition], run)
	}
	for _, number := range slices.Sorted(maps.Keys(groups)) {
		repetitions = append(repetitions, groups[number])
	}
	return repetitions
}

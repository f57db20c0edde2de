package experiments

import (
	"fmt"
	"slices"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/experiments/internal/store"
)

// pending lists the runs to make, in order: those that are missing, failed or damaged, or lack the captures that are asked for.
func (c *Campaign) pending(slots []results.Slot, stored *store.Contents, options Options) ([]results.Slot, error) {
	isTestbed := options.Runner.RealTime()
	var pending []results.Slot
	for _, slot := range slots {
		run, found := usable(slot, stored)
		repeatable := !isTestbed && run.Version == Version()
		if !found || options.Capture && !run.Captured && repeatable {
			pending = append(pending, slot)
		}
	}
	if isTestbed {
		pending = c.wholeRepetitions(slots, pending)
	}
	if !options.Capture {
		return pending, nil
	}
	remade := idsOf(pending)
	kept := slices.DeleteFunc(slices.Clone(slots), func(slot results.Slot) bool {
		run, _ := usable(slot, stored)
		return remade[slot.ID] || run.Captured
	})
	if len(kept) == 0 {
		return pending, nil
	}
	lack := fmt.Errorf("%s: %d finished runs have no captures, and cannot get them, since a testbed or another version of overhear made them; "+
		"use another --out to capture them all", options.Folder, len(kept))
	if len(pending) == 0 {
		return nil, &InputError{lack}
	}
	options.Notify(lack.Error())
	return pending, nil
}

// usable finds a finished run among a slot and its copies.
func usable(slot results.Slot, stored *store.Contents) (run store.Run, found bool) {
	for _, same := range slot.WithCopies() {
		if other := stored.Runs[same.ID]; isWhole(other) && (!found || other.Captured && !run.Captured) {
			run, found = other, true
		}
	}
	return run, found
}

func isWhole(run store.Run) bool { return run.Status == results.OK && run.SeriesDamage == nil }

func idsOf(slots []results.Slot) map[string]bool {
	ids := make(map[string]bool, len(slots))
	for _, slot := range slots {
		ids[slot.ID] = true
	}
	return ids
}

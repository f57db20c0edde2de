package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
)

// supersededFolder holds finished runs that were made again. They enter no summary.
const supersededFolder = "superseded"

func supersededStem(run Run) string {
	return filepath.Join(supersededFolder, run.ID+"@"+run.Ended.UTC().Format("20060102T150405.000Z"))
}

// Supersede takes a run out of the results, and returns it if it was whole and is kept aside.
func (f *Folder) Supersede(slot results.Slot) (*Run, error) {
	names := []string{capturesOf(slot.ID), seriesFile(slot.ID), runFile(slot.ID)}
	run, unreadable := f.readRun(runFile(slot.ID), slot)
	if unreadable != nil {
		var err error
		for _, name := range names {
			err = errors.Join(err, os.RemoveAll(filepath.Join(f.Path, name)))
		}
		return nil, err
	}
	if err := os.MkdirAll(filepath.Join(f.Path, supersededFolder), 0o777); err != nil {
		return nil, err
	}
	// The run's own file goes last, so that this can be done again after a crash.
	for i, ending := range []string{"", ".jsonl", ".json"} {
		err := os.Rename(filepath.Join(f.Path, names[i]), filepath.Join(f.Path, supersededStem(run)+ending))
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
	}
	run.Superseded = true
	return &run, nil
}

// ReadSuperseded returns the runs that were kept aside, and what is wrong with those that cannot be read.
func (f *Folder) ReadSuperseded() (runs []Run, damaged []error) {
	entries, _ := os.ReadDir(filepath.Join(f.Path, supersededFolder)) // most campaigns have none
	slots := map[string]results.Slot{}
	for _, slot := range f.Campaign.Slots() {
		slots[slot.ID] = slot
	}
	for _, entry := range entries {
		id, _, _ := strings.Cut(entry.Name(), "@")
		if slot, known := slots[id]; known && strings.HasSuffix(entry.Name(), ".json") {
			name := filepath.Join(supersededFolder, entry.Name())
			if run, err := f.readRun(name, slot); err != nil {
				damaged = append(damaged, fmt.Errorf("%s is damaged: %w", filepath.Join(f.Path, name), err))
			} else {
				run.Superseded = true
				runs = append(runs, run)
			}
		}
	}
	return runs, damaged
}

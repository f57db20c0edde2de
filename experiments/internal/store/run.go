package store

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/disk"
)

// maxRunBytes is several times what the most flows need, each with the most recoveries.
const maxRunBytes = 1 << 30

// Run is the content of a run's file.
type Run struct {
	results.Run
	// Campaign is the digest of the campaign that the run belongs to.
	Campaign string `json:"campaign"`
	// Version is that of the program that made the run.
	Version string `json:"version"`
	// Scenario is what the agents were told, but for the links. Runs that have a survey keep it for the twin.
	Scenario json.RawMessage `json:"scenario,omitempty"`
	// Samples counts the lines of its series. Earlier versions did not.
	Samples *int `json:"samples,omitempty"`
	// SeriesDamage and Captured are set by [Folder.Examine].
	SeriesDamage error `json:"-"`
	Captured     bool  `json:"-"`
	// Superseded says where the file is: see [Folder.Supersede].
	Superseded bool `json:"-"`
}

func runFile(id string) string { return filepath.Join(runsFolder, id+".json") }

// SaveRun stores a finished run, whose series must be stored before it.
func (f *Folder) SaveRun(run Run) error {
	run.Campaign = f.digest
	data, err := json.MarshalIndent(run, "", "  ")
	if err == nil && len(data) >= maxRunBytes {
		err = fmt.Errorf("the results of run %s take %d MiB, but the limit is %d; use fewer flows or events", run.ID, len(data)>>20, maxRunBytes>>20)
	}
	if err != nil {
		return err
	}
	return f.WriteFile(runFile(run.ID), func(w io.Writer) error {
		_, err := w.Write(append(data, '\n'))
		return err
	})
}

// Contents is what a folder holds of its campaign's runs.
type Contents struct {
	Runs map[string]Run // by id
	// Damaged says what is wrong with each file that could not be used.
	Damaged []error
}

// Read returns the runs that are stored. It refuses those of a newer format,
// which must not be taken for damaged and overwritten.
func (f *Folder) Read(ctx context.Context) (*Contents, error) {
	contents := &Contents{Runs: map[string]Run{}}
	mayHold := f.listRuns()
	for _, slot := range f.Campaign.Slots() {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if !mayHold(slot.ID) {
			continue
		}
		path := filepath.Join(f.Path, runFile(slot.ID))
		switch run, err := f.readRun(runFile(slot.ID), slot); {
		case err == nil:
			contents.Runs[slot.ID] = run
		case errors.Is(err, errNewer):
			return nil, fmt.Errorf("%s: %w", path, err)
		case !errors.Is(err, fs.ErrNotExist):
			contents.Damaged = append(contents.Damaged, fmt.Errorf("%s is damaged: %w", path, err))
		}
	}
	return contents, nil
}

// listRuns spares opening each: a shard has few of the campaign's runs, and on a cluster's file system even a failed open is slow.
func (f *Folder) listRuns() (mayHold func(id string) bool) {
	entries, err := os.ReadDir(filepath.Join(f.Path, runsFolder))
	unlisted := err != nil && !errors.Is(err, fs.ErrNotExist)
	listed := make(map[string]bool, len(entries))
	for _, entry := range entries {
		listed[entry.Name()] = true
	}
	return func(id string) bool { return unlisted || listed[id+".json"] }
}

// Examine is [Folder.Read], and also looks at each finished run's series and captures.
func (f *Folder) Examine(ctx context.Context) (*Contents, error) {
	contents, err := f.Read(ctx)
	if err != nil {
		return nil, err
	}
	// Users may delete all series to save space, and that is not worth a testbed's time either.
	series, _ := os.ReadDir(filepath.Join(f.Path, seriesFolder))
	mayLack := len(series) == 0 || f.Campaign.Tier != drivers.Emulated
	captured := f.listCaptured()
	for id, run := range contents.Runs {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if run.Status != results.OK {
			continue
		}
		if err := f.checkSeries(run); err != nil && (!mayLack || !errors.Is(err, fs.ErrNotExist)) {
			run.SeriesDamage = fmt.Errorf("%s is damaged: %w", filepath.Join(f.Path, seriesFile(id)), err)
		}
		run.Captured = captured[id]
		contents.Runs[id] = run
	}
	return contents, nil
}

func (f *Folder) readRun(name string, slot results.Slot) (Run, error) {
	data, err := readFile(filepath.Join(f.Path, name), maxRunBytes)
	if err != nil {
		return Run{}, err
	}
	return f.parseRun(data, slot)
}

func (f *Folder) parseRun(data []byte, slot results.Slot) (Run, error) {
	var run Run
	switch err := decode(data, &run); {
	case err != nil:
		return Run{}, err
	case run.Campaign != f.digest && !slices.Contains(f.Campaign.GrownFrom, run.Campaign):
		return Run{}, errors.New("it belongs to another campaign")
	case run.ID != slot.ID || run.Algorithm != slot.Algorithm || run.Repetition != slot.Repetition:
		return Run{}, errors.New("it holds another run")
	case run.Status != results.Failed && (run.Status != results.OK || len(run.Flows) == 0):
		return Run{}, errors.New("it has neither flows nor a failure")
	case run.Survey != "" && !surveyID.MatchString(run.Survey):
		return Run{}, errors.New("its survey has an impossible id")
	}
	// The spec that made it may have had its sweep keys in another order.
	run.PointIndex, run.Point = slot.PointIndex, f.Campaign.Points[slot.PointIndex].Values
	return run, nil
}

// Adopt copies a run, with its series and survey, from another folder of the same spec, where it has that id.
func (f *Folder) Adopt(run Run, from *Folder, id string) error {
	names := map[string]string{seriesFile(id): seriesFile(run.ID)}
	if run.Survey != "" {
		names[surveyFile(run.Survey)] = surveyFile(run.Survey)
	}
	for name, target := range names {
		// They are not needed for a report, so users may have deleted them.
		if err := f.copyFile(target, filepath.Join(from.Path, name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("copying %s from %s: %w", name, from.Path, err)
		}
	}
	return f.SaveRun(run)
}

// Copy stores one of the folder's runs again, for a point at which it is the same.
func (f *Folder) Copy(run Run, to results.Slot, point map[string]any) (Run, error) {
	id := run.ID
	run.ID, run.PointIndex, run.Point, run.Captured = to.ID, to.PointIndex, point, false
	return run, f.Adopt(run, f, id)
}

func (f *Folder) copyFile(name, path string) error {
	source, err := disk.OpenRegular(path)
	if err != nil {
		return err
	}
	defer func() { _ = source.Close() }() // it was only read
	return f.WriteFile(name, func(w io.Writer) error {
		_, err := io.Copy(w, source)
		return err
	})
}

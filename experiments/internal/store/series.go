package store

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"path/filepath"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/disk"
)

const maxSampleBytes = 1 << 30

func seriesFile(id string) string { return filepath.Join(seriesFolder, id+".jsonl") }

// Series streams a run's samples to the disk, so a long run needs no more memory than a short one.
type Series struct {
	draft *disk.Draft
	lines int
	err   error
}

// NewSeries starts a series, which Save or Discard must end.
func (f *Folder) NewSeries(id string) (*Series, error) {
	d, err := disk.NewDraft(filepath.Join(f.Path, seriesFile(id)), fileMode)
	return &Series{draft: d}, err
}

// Add appends a sample. Save reports any failure.
func (s *Series) Add(sample results.Sample) {
	if s.err == nil {
		s.lines++
		s.err = json.NewEncoder(s.draft).Encode(sample)
	}
}

// Len counts the samples so far.
func (s *Series) Len() int { return s.lines }

// Save publishes the series.
func (s *Series) Save() error { return s.draft.Finish(s.err) }

// Discard drops the series.
func (s *Series) Discard() { s.draft.Discard() }

// VisitSeries passes on a run's samples, for as long as visit returns true.
func (f *Folder) VisitSeries(run Run, visit func(results.Sample) bool) error {
	if run.Superseded {
		return f.visitSeries(supersededStem(run)+".jsonl", visit)
	}
	return f.ReadSeries(run.ID, visit)
}

// ReadSeries is VisitSeries for the present run of that id.
func (f *Folder) ReadSeries(id string, visit func(results.Sample) bool) error {
	return f.visitSeries(seriesFile(id), visit)
}

func (f *Folder) visitSeries(name string, visit func(results.Sample) bool) error {
	file, err := disk.OpenRegular(filepath.Join(f.Path, name))
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	return scanSeries(file, visit)
}

func scanSeries(r io.Reader, visit func(results.Sample) bool) error {
	lines := bufio.NewScanner(r)
	lines.Buffer(nil, maxSampleBytes)
	for number := 1; lines.Scan(); number++ {
		var sample results.Sample
		if err := json.Unmarshal(lines.Bytes(), &sample); err != nil {
			return err
		}
		if !(sample.TimeS > 0 && sample.TimeS <= float64(number)) || sample.Backlog != nil && *sample.Backlog < 0 {
			return fmt.Errorf("line %d is not a sample of that second", number)
		}
		if !visit(sample) {
			break
		}
	}
	return lines.Err()
}

// checkSeries finds a series that is cut off or garbled, at a small part of the cost of decoding it.
func (f *Folder) checkSeries(run Run) error {
	file, err := disk.OpenRegular(filepath.Join(f.Path, seriesFile(run.ID)))
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	lines, count := bufio.NewScanner(file), 0
	for lines.Buffer(nil, maxSampleBytes); lines.Scan(); {
		if count++; !json.Valid(lines.Bytes()) {
			return fmt.Errorf("line %d is cut off or garbled", count)
		}
	}
	want := int(math.Ceil(f.Campaign.Points[run.PointIndex].DurationS))
	if run.Samples != nil {
		want = *run.Samples
	}
	if lines.Err() == nil && count != want {
		return fmt.Errorf("it has %d of %d samples", count, want)
	}
	return lines.Err()
}

package store

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/disk"
)

// Trials is the path of a folder with the runs of searches. Each is known by a digest
// of all that decides it, so any number of searches may share the folder without a lock.
type Trials string

// Once returns the run with that digest, which it makes unless it is stored. A failure is not stored, and so is tried again.
func (t Trials) Once(digest string, makeRun func() (*results.Run, error)) (*results.Run, error) {
	path, run := filepath.Join(string(t), runFile(digest)), &results.Run{}
	data, err := readFile(path, maxRunBytes)
	if err == nil {
		err = decode(data, run)
	}
	if errors.Is(err, errNewer) {
		return nil, fmt.Errorf("%s: %w", path, err)
	} else if err == nil && run.ID == digest && run.Status == results.OK && len(run.Flows) > 0 {
		return run, nil
	}
	if run, err = makeRun(); err != nil || run.Status != results.OK {
		return run, err
	}
	run.ID = digest
	if data, err = json.Marshal(run); err != nil {
		return nil, err
	} else if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return nil, err
	}
	return run, disk.WriteAtomic(path, data, fileMode)
}

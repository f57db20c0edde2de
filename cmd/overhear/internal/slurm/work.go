package slurm

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"

	"github.com/overhear-testbed/overhear/experiments"
	"github.com/overhear-testbed/overhear/internal/disk"
)

// The jobs work in this folder of the results, on these files.
const (
	workFolder  = "slurm"
	inputsFile  = "inputs.json"
	shardScript = "shard.sh"
	mergeScript = "merge.sh"
	tuneScript  = "tune.sh"
	shardLog    = "shard-%a.log"
	mergeLog    = "merge.log"

	format = 1
)

var (
	//go:embed shard.sh
	shardText []byte
	//go:embed merge.sh
	mergeText []byte
	//go:embed tune.sh
	tuneText []byte
)

// inputs are the spec and its tables as they were submitted: jobs may wait for days, while the files are edited.
type inputs struct {
	Format int `json:"format"`
	experiments.Parcel
	// Finished has the ids of the runs that the results folder already holds.
	Finished []string `json:"finished,omitempty"`
	// Search is set if the jobs tune the spec, and do not run it.
	Search *experiments.TuneRequest `json:"search,omitempty"`
}

func writeWork(work string, in inputs) error {
	packed, err := json.Marshal(in)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(work, 0o777); err != nil {
		return err
	}
	files := map[string][]byte{inputsFile: packed, shardScript: shardText, mergeScript: mergeText}
	if in.Search != nil {
		files = map[string][]byte{inputsFile: packed, tuneScript: tuneText}
	}
	for name, content := range files {
		if err := disk.WriteAtomic(filepath.Join(work, name), content, 0o666); err != nil {
			return err
		}
	}
	return nil
}

// Task returns the campaign that was submitted with the current folder as its jobs', and sets the options of one shard.
func Task(ctx context.Context, options *experiments.Options) (*experiments.Campaign, error) {
	in, err := readInputs()
	if err != nil {
		return nil, err
	}
	options.Folder, options.Elsewhere = fmt.Sprintf("shard-%d-of-%d", options.Shard.Index, options.Shard.Count), in.Finished
	return in.Load(ctx)
}

func readInputs() (*inputs, error) {
	packed, err := os.ReadFile(inputsFile)
	if err != nil {
		return nil, &experiments.InputError{Err: fmt.Errorf("%w; this command is for the jobs of \"overhear run --slurm\" and \"overhear tune --slurm\"", err)}
	}
	in, err := parseInputs(packed)
	if err != nil {
		return nil, &experiments.InputError{Err: fmt.Errorf("%s: %w; submit the campaign again", inputsFile, err)}
	}
	return in, nil
}

func parseInputs(packed []byte) (*inputs, error) {
	var in inputs
	if err := json.Unmarshal(packed, &in); err != nil {
		return nil, err
	}
	if in.Format != format {
		return nil, fmt.Errorf("it has format %d, but this program reads format %d", in.Format, format)
	}
	return &in, nil
}

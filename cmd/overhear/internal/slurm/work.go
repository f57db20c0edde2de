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
	shardLog    = "shard-%a.log"
	mergeLog    = "merge.log"

	format = 1
)

var (
	//go:embed shard.sh
	shardText []byte
	//go:embed merge.sh
	mergeText []byte
)

// inputs are the spec and its tables as they were submitted: jobs may wait for days, while the files are edited.
type inputs struct {
	Format int `json:"format"`
	experiments.Parcel
}

func writeWork(work string, parcel *experiments.Parcel) error {
	packed, err := json.Marshal(inputs{format, *parcel})
	if err != nil {
		return err
	}
	if err := os.MkdirAll(work, 0o777); err != nil {
		return err
	}
	for name, content := range map[string][]byte{inputsFile: packed, shardScript: shardText, mergeScript: mergeText} {
		if err := disk.WriteAtomic(filepath.Join(work, name), content, 0o666); err != nil {
			return err
		}
	}
	return nil
}

// Task returns the campaign that was submitted with the current folder as its jobs', and the folder of one shard.
func Task(ctx context.Context, shard experiments.Shard) (campaign *experiments.Campaign, folder string, err error) {
	packed, err := os.ReadFile(inputsFile)
	if err != nil {
		return nil, "", &experiments.InputError{Err: fmt.Errorf("%w; this command is for the jobs of \"overhear run --slurm\"", err)}
	}
	parcel, err := parseInputs(packed)
	if err != nil {
		return nil, "", &experiments.InputError{Err: fmt.Errorf("%s: %w; submit the campaign again", inputsFile, err)}
	}
	campaign, err = parcel.Load(ctx)
	return campaign, fmt.Sprintf("shard-%d-of-%d", shard.Index, shard.Count), err
}

func parseInputs(packed []byte) (*experiments.Parcel, error) {
	var in inputs
	if err := json.Unmarshal(packed, &in); err != nil {
		return nil, err
	}
	if in.Format != format {
		return nil, fmt.Errorf("it has format %d, but this program reads format %d", in.Format, format)
	}
	return &in.Parcel, nil
}

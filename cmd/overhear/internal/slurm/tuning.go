package slurm

import (
	"context"
	"errors"
	"path/filepath"
	"strconv"

	"github.com/overhear-testbed/overhear/experiments"
)

// SubmitTuning queues a task for each algorithm, as far as they go, and a job that writes the spec. That job also makes what a failed task left.
func SubmitTuning(ctx context.Context, parcel *experiments.Parcel, search experiments.TuneRequest, request Request) (*Submission, error) {
	tuner, err := parcel.Tuner(ctx, search)
	if err != nil {
		return nil, err
	}
	request.Folder = search.Folder()
	program, work, err := prepare(ctx, request)
	if err != nil {
		return nil, err
	}
	for _, path := range []*string{&search.SpecFolder, &search.Out} {
		if *path, err = filepath.Abs(*path); err != nil {
			return nil, err
		}
	}
	if err := writeWork(work, inputs{Format: format, Parcel: *parcel, Search: &search}); err != nil {
		return nil, err
	}
	s := &Submission{Format: format, Folder: request.Folder, Shards: min(request.Tasks, tuner.Algorithms())}
	for index := range s.Shards {
		s.Submitted = append(s.Submitted, index+1)
	}
	return s, s.queue(ctx, work, request, []string{tuneScript, program, strconv.Itoa(s.Shards)}, []string{tuneScript, program, "1"})
}

// TuningTask returns the search that was submitted with the current folder as its jobs'.
func TuningTask() (*experiments.Parcel, *experiments.TuneRequest, error) {
	in, err := readInputs()
	if err != nil {
		return nil, nil, err
	} else if in.Search == nil {
		return nil, nil, &experiments.InputError{Err: errors.New("this folder's jobs are not those of a search")}
	}
	return &in.Parcel, in.Search, nil
}

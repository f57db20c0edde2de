// Package slurm hands a campaign to a Slurm cluster: a job array with a task for
// each shard, and a job that merges them. Its scripts are fixed text, and get
// paths only as arguments, so no shell ever reads what a user wrote.
package slurm

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/overhear-testbed/overhear/experiments"
)

// DefaultTasks is small enough for the limits that clusters commonly set on one user.
const DefaultTasks = 16

// Request says how to spread a campaign.
type Request struct {
	SpecPath, Folder string
	// Tasks is the number of shards, and Jobs the processors of each.
	Tasks, Jobs int
	// Options go to sbatch, for both jobs.
	Options []string
}

// Submission is what Slurm was given.
type Submission struct {
	Format int    `json:"format"`
	Folder string `json:"folder"`
	Shards int    `json:"shards"`
	// Submitted are the shards that had runs to make. With none, there are no jobs.
	Submitted []int  `json:"submitted"`
	ArrayJob  string `json:"array_job,omitempty"`
	MergeJob  string `json:"merge_job,omitempty"`
}

// MergeLog is where the merge job prints the comparison and names what is missing.
func (s *Submission) MergeLog() string { return filepath.Join(s.Folder, workFolder, mergeLog) }

// Submit queues the shards that the folder lacks, and returns without waiting for them.
func Submit(ctx context.Context, campaign *experiments.Campaign, request Request) (*Submission, error) {
	program, work, err := prepare(ctx, request)
	if err != nil {
		return nil, err
	}
	parcel, err := experiments.Pack(ctx, request.SpecPath)
	if err != nil {
		return nil, err
	}
	unfinished, finished, err := campaign.Divide(ctx, request.Folder, request.Tasks)
	if err != nil {
		return nil, err
	}
	s := &Submission{Format: format, Folder: request.Folder, Shards: request.Tasks, Submitted: []int{}}
	for _, shard := range unfinished {
		s.Submitted = append(s.Submitted, shard.Index)
	}
	if len(unfinished) == 0 {
		return s, nil
	}
	// The merge takes every shard that it finds, so those from before the campaign grew must grow too.
	shards, _ := fs.Glob(os.DirFS(work), "shard-*/campaign.json") // the pattern is valid
	for _, shard := range shards {
		if _, _, err := campaign.Divide(ctx, filepath.Join(work, filepath.Dir(shard)), request.Tasks); err != nil {
			return nil, err
		}
	}
	if err := writeWork(work, inputs{Format: format, Parcel: *parcel, Finished: finished}); err != nil {
		return nil, err
	}
	return s, s.queue(ctx, work, request, []string{shardScript, program, strconv.Itoa(s.Shards)}, []string{"--cpus-per-task=1", mergeScript, program, filepath.Dir(work)})
}

// prepare finds the program and the jobs' folder, and writes nothing.
func prepare(ctx context.Context, request Request) (program, work string, err error) {
	if _, err := exec.LookPath("sbatch"); err != nil {
		return "", "", &experiments.InputError{Err: errors.New("--slurm needs sbatch, which is not on PATH; run this on the cluster's login node")}
	}
	program, err = os.Executable()
	if err != nil {
		return "", "", err
	}
	results, err := filepath.Abs(request.Folder)
	if err != nil {
		return "", "", err
	}
	if strings.Contains(results, `\`) {
		return "", "", &experiments.InputError{Err: fmt.Errorf("%s: Slurm cannot name its logs in a path with a backslash; choose another --out", results)}
	}
	work = filepath.Join(results, workFolder)
	return program, work, refuseIfQueued(ctx, work)
}

// queue submits the array, and the job that follows it.
func (s *Submission) queue(ctx context.Context, work string, request Request, task, merge []string) (err error) {
	// Of an option given twice the later counts: users may change these, but not what follows theirs.
	common := slices.Concat([]string{"--job-name=overhear-" + filepath.Base(filepath.Dir(work)), "--cpus-per-task=" + strconv.Itoa(request.Jobs)}, request.Options)
	s.ArrayJob, err = sbatch(ctx, work, common, append([]string{"--array=" + ranges(s.Submitted), "--output=" + logPattern(work, shardLog)}, task...)...)
	if err != nil {
		return err
	}
	// With afterok, one failed task would leave the merge waiting for ever.
	s.MergeJob, err = sbatch(ctx, work, common, append([]string{"--dependency=afterany:" + s.ArrayJob, "--output=" + logPattern(work, mergeLog)}, merge...)...)
	if err != nil {
		return fmt.Errorf("the shards are queued as job %s, but their merge is not; run the same command again when they have ended: %w", s.ArrayJob, err)
	}
	return nil
}

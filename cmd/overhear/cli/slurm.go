package cli

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/overhear-testbed/overhear/cmd/overhear/internal/console"
	"github.com/overhear-testbed/overhear/cmd/overhear/internal/slurm"
	"github.com/overhear-testbed/overhear/experiments"
	"github.com/overhear-testbed/overhear/internal/show"
)

// cluster is what the flags of "run" and "tune" say of Slurm.
type cluster struct {
	wanted  bool
	tasks   int
	options []string
}

func slurmFlags(command *cobra.Command) *cluster {
	c, flags := &cluster{}, command.Flags()
	flags.BoolVar(&c.wanted, "slurm", false, "submit the runs to Slurm as a job array, and a job that merges them")
	flags.IntVar(&c.tasks, "tasks", slurm.DefaultTasks, "with --slurm, divide the runs among `N` tasks")
	flags.Func("sbatch", "with --slurm, pass `OPTION` to sbatch, as in --sbatch=--time=2:00:00; may be repeated", func(option string) error {
		c.options = append(c.options, option)
		return slurm.CheckOption(option)
	})
	return c
}

func (c *cluster) check(command *cobra.Command) error {
	flags := command.Flags()
	if !c.wanted {
		if flags.Changed("tasks") || flags.Changed("sbatch") {
			return badInput(errors.New("--tasks and --sbatch are for a cluster; add --slurm"))
		}
		return nil
	}
	for _, clash := range [][2]string{
		{"testbed", "a cluster only emulates"},
		{"window", "it is for a testbed; Slurm has --sbatch=--begin=TIME"},
		{"shard", "each task is a shard, and --tasks says how many"},
		{"influx", `"overhear export" sends the merged results`},
		{"pcap", "captures are not merged"},
	} {
		if flags.Changed(clash[0]) {
			return badInput(fmt.Errorf("--%s cannot go with --slurm: %s", clash[0], clash[1]))
		}
	}
	if c.tasks < 1 {
		return badInput(fmt.Errorf("--tasks is %d, but must be at least 1", c.tasks))
	}
	return nil
}

func (c *cluster) submit(command *cobra.Command, specPath string, campaign *experiments.Campaign, options experiments.Options) error {
	preview, err := campaign.Preview(command.Context(), options)
	if err != nil {
		return err
	}
	submission, err := slurm.Submit(command.Context(), campaign, slurm.Request{
		SpecPath: specPath, Folder: preview.Folder, Tasks: min(c.tasks, preview.Runs), Jobs: cmp.Or(options.Jobs, 1), Options: c.options,
	})
	switch {
	case err != nil:
		return err
	case wantsJSON(command):
		return show.JSON(command.OutOrStdout(), submission)
	case len(submission.Submitted) == 0:
		console.Println(command.OutOrStdout(), fmt.Sprintf("%s already holds all %d runs, so nothing was submitted", preview.Folder, preview.Runs))
		return nil
	}
	return writeRows(command.OutOrStdout(), [][]string{
		{"job " + submission.ArrayJob, fmt.Sprintf("makes %d runs, in %d of %d shards", preview.Runs-preview.Finished, len(submission.Submitted), submission.Shards)},
		{"job " + submission.MergeJob, "then merges them into " + submission.Folder},
		{"comparison", submission.MergeLog()},
	})
}

// slurmTaskCommand is what each task of the array runs.
func slurmTaskCommand() *cobra.Command {
	command := &cobra.Command{Use: "slurm-task I/N", Args: arguments, Hidden: true, Short: `Make one shard for "run --slurm"`}
	var options experiments.Options
	command.Flags().IntVar(&options.Jobs, "jobs", 1, "make `N` runs at once")
	command.RunE = func(command *cobra.Command, args []string) (err error) {
		if options.Shard, err = parseShard(args[0]); err != nil {
			return badInput(err)
		}
		campaign, err := slurm.Task(command.Context(), &options)
		if err != nil {
			return err
		}
		return runCampaign(command, campaign, options)
	}
	return command
}

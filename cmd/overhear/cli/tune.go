package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/overhear-testbed/overhear/cmd/overhear/internal/console"
	"github.com/overhear-testbed/overhear/cmd/overhear/internal/slurm"
	"github.com/overhear-testbed/overhear/experiments"
	"github.com/overhear-testbed/overhear/internal/show"
)

func tuneCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "tune SPEC", Args: arguments,
		Short: "Search every algorithm's parameters with the same effort, and write a spec",
		Long: `Search every algorithm's parameters in the emulator, on repetitions that the comparison will not use.
Parameters that the spec sets are held, and the defaults are kept unless something clearly beats them.
After an interruption, the same command resumes.`,
		Example: "  overhear tune study.yaml --out tuned.yaml --metric utility\n  overhear run tuned.yaml",
	}
	var request experiments.TuneRequest
	var options experiments.Options
	flags := command.Flags()
	flags.StringVar(&request.Out, "out", "", "write the tuned spec to `FILE`, and keep the runs beside it")
	flags.IntVar(&request.Budget, "budget", experiments.DefaultBudget, "make at most so many `RUNS` of each algorithm")
	flags.StringVar(&request.Metric, "metric", "", "tune for the metric of this `NAME` (default: the one that the verdict follows)")
	jobsFlag(command, &options.Jobs)
	cluster := slurmFlags(command)
	jsonFlag(command)
	command.RunE = func(command *cobra.Command, args []string) error {
		if request.Out == "" {
			return badInput(errors.New("the tuned spec needs a place; add --out tuned.yaml"))
		} else if err := cluster.check(command); err != nil {
			return err
		} else if sameFile(args[0], request.Out) {
			return badInput(errors.New("the tuned spec would replace the one that it comes from; choose another --out"))
		}
		parcel, err := experiments.Pack(command.Context(), args[0])
		if err != nil {
			return err
		}
		request.SpecFolder, _ = filepath.Split(args[0])
		if !cluster.wanted {
			return runTuner(command, parcel, request, options)
		}
		submission, err := slurm.SubmitTuning(command.Context(), parcel, request, slurm.Request{Tasks: cluster.tasks, Jobs: cmp.Or(options.Jobs, 1), Options: cluster.options})
		if err != nil {
			return err
		}
		return printTable(command, submission, [][]string{
			{"job " + submission.ArrayJob, "searches, in " + show.Count(submission.Shards, "task")},
			{"job " + submission.MergeJob, "then writes " + request.Out},
			{"outcome", submission.MergeLog()},
		})
	}
	return command
}

func sameFile(one, other string) bool {
	a, errA := os.Stat(one)
	b, errB := os.Stat(other)
	return errA == nil && errB == nil && os.SameFile(a, b)
}

func runTuner(command *cobra.Command, parcel *experiments.Parcel, request experiments.TuneRequest, options experiments.Options) error {
	tuner, err := parcel.Tuner(command.Context(), request)
	if err != nil {
		return err
	}
	meter := console.NewMeter(command.ErrOrStderr())
	options.OnProgress = func(progress experiments.Progress) { meter.Update(progress.Finished, progress.Runs, progress.Share) }
	tuning, err := tuner.Run(command.Context(), options)
	if meter.Close(); command.Context().Err() != nil {
		console.Println(command.ErrOrStderr(), "the finished runs are kept in "+request.Folder()+"; run the same command again to resume")
	}
	if err != nil || options.Shard.Count > 1 {
		return err
	}
	return printAs(command, tuning, writeTuning)
}

func writeTuning(w io.Writer, tuning *experiments.Tuning) error {
	rows := [][]string{{"algorithm", "runs", "gain of the best found", "setting"}}
	for _, tuned := range tuning.Algorithms {
		runs, gain, setting := fmt.Sprint(tuned.Runs), "-", "nothing to tune"
		if tuned.Failed > 0 {
			runs += fmt.Sprintf(" (%d failed)", tuned.Failed)
		}
		if tuned.Gain != nil {
			gain = fmt.Sprintf("%sx (%s to %s)", show.Fixed(*tuned.Gain, 2), show.Fixed(tuned.CI95[0], 2), show.Fixed(tuned.CI95[1], 2))
			var values []string
			for _, name := range slices.Sorted(maps.Keys(tuned.Values)) {
				values = append(values, fmt.Sprintf("%s: %v", name, tuned.Values[name]))
			}
			setting = cmp.Or(strings.Join(values, ", "), "keeps its defaults")
			if len(values) == 0 && tuned.CI95[0] > 1 {
				setting += ", since the best failed, starved or lost more"
			}
		}
		rows = append(rows, []string{tuned.Label, runs, gain, setting})
	}
	console.Println(w, fmt.Sprintf("Tuned for %s, in the emulator. Above 1x is better, and the intervals are at 95%%.", tuning.MetricsText()))
	fmt.Fprintln(w)
	err := writeRows(w, rows)
	fmt.Fprintln(w)
	console.Println(w, "Compare them on fresh repetitions with: overhear run "+tuning.Spec)
	return err
}

// slurmTuneCommand is what each task of a search's array runs. As shard 1/1, it finds their runs and writes the spec.
func slurmTuneCommand() *cobra.Command {
	command := &cobra.Command{Use: "slurm-tune I/N", Args: arguments, Hidden: true, Short: `Search some algorithms for "tune --slurm"`}
	var options experiments.Options
	command.Flags().IntVar(&options.Jobs, "jobs", 1, "make `N` runs at once")
	command.RunE = func(command *cobra.Command, args []string) (err error) {
		if options.Shard, err = parseShard(args[0]); err != nil {
			return badInput(err)
		}
		parcel, request, err := slurm.TuningTask()
		if err != nil {
			return err
		}
		return runTuner(command, parcel, *request, options)
	}
	return command
}

package cli

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/overhear-testbed/overhear/cmd/overhear/internal/console"
	"github.com/overhear-testbed/overhear/controller"
	"github.com/overhear-testbed/overhear/experiments"
	"github.com/overhear-testbed/overhear/internal/show"
)

func runCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "run SPEC", Args: arguments,
		Short: "Run a campaign, resume it, or let it grow",
		Long: `Run the campaign that a spec describes, and print the comparison.
It runs in the emulator, unless a testbed is named.
Run again with the same --out, it makes only the runs that are missing or failed,
including those of repetitions, algorithms and swept values that the spec has gained.`,
		Example: "  overhear run study.yaml\n  overhear run study.yaml --testbed testbed.yaml\n  overhear run study.yaml --shard 2/4 --out part2",
	}
	var options experiments.Options
	flags := command.Flags()
	flags.StringVar(&options.Folder, "out", "", "keep the results in `DIR` (default results/NAME)")
	jobsFlag(command, &options.Jobs)
	flags.Func("shard", "make only part `I/N` of the runs, counting from 1", func(text string) (err error) {
		options.Shard, err = parseShard(text)
		return err
	})
	flags.BoolVar(&options.Capture, "pcap", false, "keep every node's frames, in DIR/captures")
	flags.StringVar(&options.Window, "window", "", "use the testbed only in these `HOURS` of each day, such as 21:00-07:00")
	var database controller.Influx
	influxFlags(command, &database, "send figures to the InfluxDB at `URL` as they come")
	testbedPath := flags.String("testbed", "", "run on the agents that `FILE` lists")
	cluster := slurmFlags(command)
	dryRun := flags.Bool("dry-run", false, "check everything, print the plan and write nothing")
	jsonFlag(command)
	command.RunE = func(command *cobra.Command, args []string) error {
		if err := cluster.check(command); err != nil {
			return err
		}
		campaign, err := loadSpec(command, args[0])
		if err != nil {
			return err
		}
		release, err := useTestbed(command, *testbedPath, &options.Runner)
		if err != nil {
			return err
		}
		defer release()
		if *dryRun {
			return printPreview(command, campaign, options)
		}
		if cluster.wanted {
			return cluster.submit(command, args[0], campaign, options)
		}
		if database.URL != "" {
			feed, err := database.Feed(logger(command))
			if err != nil {
				return err
			}
			defer func() {
				if err := feed.Close(command.Context()); err != nil {
					printNotes(command, err.Error()+`; "overhear export" sends them from the results folder`)
				}
			}()
			options.OnMeasurements, options.MeasureStored = feed.Add, true
		}
		return runCampaign(command, campaign, options)
	}
	return command
}

func loadSpec(command *cobra.Command, path string) (*experiments.Campaign, error) {
	campaign, err := experiments.Load(command.Context(), path)
	if err == nil {
		printNotes(command, campaign.Notes()...)
	}
	return campaign, err
}

// useTestbed makes it the runner, if --testbed was given.
func useTestbed(command *cobra.Command, path string, runner *experiments.Runner) (release func(), err error) {
	if !command.Flags().Changed("testbed") {
		return func() {}, nil
	}
	testbed, err := controller.Open(path)
	if err != nil {
		return nil, err
	}
	*runner = testbed
	return testbed.Close, nil
}

func jobsFlag(command *cobra.Command, jobs *int) {
	command.Flags().Func("jobs", "make `N` runs at once (default: one for each processor)", func(text string) (err error) {
		if *jobs, err = strconv.Atoi(text); err != nil || *jobs < 1 {
			return errors.New("it must be a whole number, and at least 1")
		}
		return nil
	})
}

func parseShard(text string) (experiments.Shard, error) {
	first, second, _ := strings.Cut(text, "/")
	index, badIndex := strconv.Atoi(first)
	count, badCount := strconv.Atoi(second)
	if badIndex != nil || badCount != nil || index < 1 || index > count {
		return experiments.Shard{}, errors.New("a shard is I/N with I from 1 to N, such as 2/4")
	}
	return experiments.Shard{Index: index, Count: count}, nil
}

func runCampaign(command *cobra.Command, campaign *experiments.Campaign, options experiments.Options) error {
	if options.Folder == "" {
		options.Folder = campaign.DefaultFolder(options.Shard)
	}
	meter := console.NewMeter(command.ErrOrStderr())
	var last experiments.Progress
	options.Notify = func(message string) { printNotes(command, message) }
	options.OnProgress = func(progress experiments.Progress) {
		last = progress
		meter.Update(progress.Finished, progress.Runs, progress.Share)
	}
	results, err := campaign.Run(command.Context(), options)
	meter.Close()
	if err != nil {
		if last.Runs > 0 {
			console.Println(command.ErrOrStderr(), fmt.Sprintf("%d of %d runs are kept in %s; run the same command again to resume", last.Finished, last.Runs, options.Folder))
		}
		return err
	}
	if err := printResults(command, results); err != nil {
		return err
	}
	if failed := len(results.Failures); failed > 0 {
		return fmt.Errorf("%d of the runs failed; the same command tries them again", failed)
	}
	return nil
}

func printResults(command *cobra.Command, results *experiments.Results) error {
	const mostFailures = 10
	write, aside := results.WriteTable, command.OutOrStdout()
	if wantsJSON(command) {
		write, aside = results.WriteJSON, command.ErrOrStderr()
	}
	if err := write(command.OutOrStdout()); err != nil {
		return err
	}
	if results.ReportPath != "" {
		fmt.Fprintln(aside)
		console.Println(aside, "Report: "+results.ReportPath)
	}
	if results.FiguresPath != "" {
		console.Println(aside, "Figures: "+results.FiguresPath)
	}
	if results.BundlePath != "" {
		console.Println(aside, "Bundle: "+results.BundlePath)
	}
	for _, failure := range results.Failures[:min(len(results.Failures), mostFailures)] {
		console.Println(command.ErrOrStderr(), failure)
	}
	return nil
}

func printPreview(command *cobra.Command, campaign *experiments.Campaign, options experiments.Options) error {
	preview, err := campaign.Preview(command.Context(), options)
	if err != nil {
		return err
	}

	first := ""
	if len(preview.Points) > 1 {
		first = " (at the first point)"
	}
	plan := fmt.Sprintf("%d runs, of which %d are finished", preview.Runs, preview.Finished)
	if preview.Copies > 0 {
		plan += fmt.Sprintf("; they also stand for %d that would be the same", preview.Copies)
	}
	return printTable(command, preview, [][]string{
		{"campaign", fmt.Sprintf("%s (%s)", preview.Name, preview.Tier)},
		{"nodes", fmt.Sprint(preview.Nodes, first)},
		{"flows", fmt.Sprint(preview.Flows, first)},
		{"algorithms", strings.Join(preview.Algorithms, ", ")},
		{"sweep points", strconv.Itoa(len(preview.Points))},
		{"repetitions", strconv.Itoa(preview.Repetitions)},
		{"plan", plan},
		{"network time", show.Span(preview.NetworkTimeS, time.Second) + " to go"},
		{"results", preview.Folder + " (nothing was written)"},
	})
}

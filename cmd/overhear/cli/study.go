package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/overhear-testbed/overhear/experiments"
)

func studyCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "study [NAME]", Args: cobra.MaximumNArgs(1),
		Short: "List the shipped studies, or run one and test its paper's claims",
		Long: `Run a shipped study: under its paper's assumptions, and again on the default medium.
Each claim is marked reproduced, not reproduced or inconclusive. A study is an ordinary spec.`,
		Example: "  overhear study credit --quick\n  overhear study unicast --topology links.csv --testbed testbed.yaml\n  overhear study parn --print > mine.yaml",
	}
	for _, study := range experiments.Studies() {
		command.ValidArgs = append(command.ValidArgs, study.Name)
	}
	var form experiments.StudyOptions
	var options experiments.Options
	flags := command.Flags()
	flags.BoolVar(&form.Quick, "quick", false, "make few and short runs, in about a minute or less")
	flags.IntVar(&form.Repetitions, "repetitions", 0, "make `N` repetitions in place of the study's own number; a folder with fewer grows")
	flags.StringVar(&form.Topology, "topology", "", "use the link table in `FILE`, and not generated networks")
	flags.StringVar(&options.Folder, "out", "", "keep the results in `DIR` (default results/NAME)")
	jobsFlag(command, &options.Jobs)
	flags.StringVar(&options.Window, "window", "", "use the testbed only in these `HOURS` of each day")
	testbedPath := flags.String("testbed", "", "run on the agents that `FILE` lists; needs --topology")
	printSpec, dryRun := flags.Bool("print", false, "print the spec of the full form"), flags.Bool("dry-run", false, "print the plan and write nothing")
	jsonFlag(command)
	command.MarkFlagsMutuallyExclusive("print", "quick")
	command.MarkFlagsMutuallyExclusive("print", "topology")
	command.MarkFlagsMutuallyExclusive("print", "repetitions")
	command.RunE = func(command *cobra.Command, args []string) error {
		if len(args) == 0 {
			return listStudies(command)
		}
		study, err := experiments.FindStudy(args[0])
		if err != nil {
			return err
		} else if *printSpec {
			_, err := fmt.Fprint(command.OutOrStdout(), study.Spec)
			return err
		}
		form.RealTime = flags.Changed("testbed")
		campaign, err := study.Load(command.Context(), form)
		if err != nil {
			return err
		}
		printNotes(command, campaign.Notes()...)
		release, err := useTestbed(command, *testbedPath, &options.Runner)
		if err != nil {
			return err
		}
		defer release()
		if *dryRun {
			return printPreview(command, campaign, options)
		}
		return runCampaign(command, campaign, options)
	}
	return command
}

func listStudies(command *cobra.Command) error {
	var rows [][]string
	for _, study := range experiments.Studies() {
		rows = append(rows, []string{study.Name, study.Title})
	}
	return printTable(command, map[string]any{"studies": experiments.Studies()}, rows)
}

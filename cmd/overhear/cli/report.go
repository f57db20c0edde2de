package cli

import (
	"github.com/spf13/cobra"

	"github.com/overhear-testbed/overhear/experiments"
)

func reportCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "report DIR...", Args: arguments,
		Short: "Rebuild the summary and report from stored runs, merging shards",
		Long: `Rebuild the summary and report from stored runs, and name any that are missing.
One folder is rebuilt in place. Several of one spec are merged into --out:
an emulated campaign's shards, or a testbed's campaigns, which are pooled as sittings.`,
		Example: "  overhear report results/study\n  overhear report part1 part2 --out whole",
	}
	options := experiments.ReportOptions{Notify: func(message string) { printNotes(command, message) }}
	command.Flags().StringVar(&options.Folder, "out", "", "copy the runs to `DIR` and write there")
	command.Flags().StringVar(&options.Baseline, "baseline", "", "compare with the algorithm of this `LABEL` (default: the spec's first)")
	command.Flags().BoolVar(&options.Figures, "figures", false, "also write each chart as PDF and CSV, and a methods paragraph, in DIR/figures")
	command.Flags().BoolVar(&options.Bundle, "bundle", false, "also pack the record for publishing, without addresses, in DIR/bundle.tar.gz")
	jsonFlag(command)
	command.RunE = func(command *cobra.Command, args []string) error {
		results, err := experiments.Report(command.Context(), args, options)
		if err != nil {
			return err
		}
		if results.ReportPath == "" {
			printNotes(command, "nothing was written; add --out DIR for a merged folder with its report")
		}
		return printResults(command, results)
	}
	return command
}

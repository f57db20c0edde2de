package cli

import (
	"github.com/spf13/cobra"

	"github.com/overhear-testbed/overhear/experiments"
)

func twinCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "twin DIR", Args: arguments,
		Short: "Replay a testbed's campaign in the emulator, and compare the two",
		Long: `Make each run of a testbed's results folder again in the emulator, on the links that were
surveyed in its repetition. Print each algorithm's error, and whether the ranking holds.`,
		Example: "  overhear twin results/study",
	}
	jsonFlag(command)
	command.RunE = func(command *cobra.Command, args []string) error {
		twin, err := experiments.MakeTwin(command.Context(), args[0])
		if err != nil {
			return err
		} else if wantsJSON(command) {
			return twin.WriteJSON(command.OutOrStdout())
		}
		return twin.WriteTable(command.OutOrStdout())
	}
	return command
}

package cli

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/overhear-testbed/overhear/controller"
)

func pingCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "ping [NODE...]",
		Short: "Ask agents whether they are fit for a run, without using the air",
		Long: `Ask the named agents, or all, whether they answer, can work with this program, and see
their radio and meter. It does not disturb a run. "overhear check" also tests the air.`,
	}
	path := testbedFlag(command)
	free := command.Flags().Bool("free", false, "also fail if a node is in use")
	jsonFlag(command)
	command.RunE = func(command *cobra.Command, nodes []string) error {
		bed, err := controller.Open(*path)
		if err != nil {
			return err
		}
		defer bed.Close()
		answers, err := bed.Ping(command.Context(), nodes, *free)
		if err != nil {
			return err
		}
		rows := [][]string{{"node", "version", "status"}}
		for _, answer := range answers {
			status := "ok"
			if answer.Problem != "" {
				status, err = "failed", errors.Join(err, errors.New(answer.Problem))
			}
			rows = append(rows, []string{answer.Node, orDash(answer.Version), status})
		}
		return errors.Join(err, printTable(command, map[string]any{"nodes": answers}, rows))
	}
	return command
}

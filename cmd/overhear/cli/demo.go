package cli

import (
	"fmt"
	"log/slog"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/overhear-testbed/overhear/cmd/overhear/internal/demo"
)

func demoCommand() *cobra.Command {
	var live bool
	command := &cobra.Command{
		Use: "demo", Args: arguments,
		Short: "Run a short campaign, and leave its files to start from",
		Long: `Compare ETX routing with MORE on a small emulated mesh. The spec, the link table
and the results are left in overhear-demo/. Files that you have edited are never overwritten.`,
		RunE: func(command *cobra.Command, _ []string) error {
			if live {
				return liveDemo(command)
			}
			prepared, err := demo.Prepare(command.Context())
			if err != nil {
				return err
			}
			printNotes(command, prepared.Notes...)
			if err := runCampaign(command, prepared.Campaign, prepared.Options); err != nil {
				return err
			}
			spec, table := filepath.Join(prepared.Folder, demo.SpecFile), filepath.Join(prepared.Folder, demo.TableFile)
			fmt.Fprintln(command.OutOrStdout(), "\nWhat to try next:")
			return writeRows(command.OutOrStdout(), [][]string{
				{"  overhear paths " + table + " lobby store", "# what overhearing can gain on one pair"},
				{"  overhear algorithms", "# what there is to compare"},
				{"  overhear run " + spec + " --out my-results", "# after you have edited the spec"},
			})
		},
	}
	command.Flags().BoolVar(&live, "live", false, "instead, show the dashboard of a shared testbed on a local lab, until interrupted")
	return command
}

func liveDemo(command *cobra.Command) error {
	log := slog.New(slog.NewTextHandler(command.ErrOrStderr(), &slog.HandlerOptions{Level: slog.LevelWarn}))
	return demo.Live(command.Context(), log, func(url, token string) {
		fmt.Fprintf(command.OutOrStdout(), `A lab of real agents on a modelled medium is running. Open its dashboard:

  %s/#%s

To try "overhear status" and "overhear submit" in another terminal:

  export OVERHEAR_SERVER=%[1]s OVERHEAR_TOKEN=%[2]s

Ctrl-C stops the lab, and removes its results.
`, url, token)
	})
}

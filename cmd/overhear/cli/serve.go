package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"syscall"
	"time"

	"github.com/coreos/go-systemd/v22/daemon"
	"github.com/spf13/cobra"

	"github.com/overhear-testbed/overhear/cmd/overhear/internal/console"
	"github.com/overhear-testbed/overhear/controller"
	"github.com/overhear-testbed/overhear/controller/remote"
	"github.com/overhear-testbed/overhear/internal/show"
)

// sharedCommands are those of a testbed that runs for months.
func sharedCommands() []*cobra.Command {
	return []*cobra.Command{
		serveCommand(), submitCommand(), statusCommand(), cancelCommand(), fetchCommand(), reserveCommand(), drainCommand(), tokenCommand(),
		monitorCommand(), historyCommand(), exportCommand(), backupCommand(), restoreCommand(),
	}
}

// monitorFlags returns what completes the options once the flags are parsed.
func monitorFlags(command *cobra.Command, options *controller.MonitorOptions) func() error {
	path := testbedFlag(command)
	stateFlag(command, &options.StateDir)
	influxFlags(command, &options.Influx, "copy all figures to the InfluxDB at `URL`")
	lengthFlag(command, &options.Every, "every", "sweep the links once in this `LENGTH` of time (default 5m)")
	radioFlags(command, &options.PHY, &options.Channel)
	command.Flags().Float64Var(&options.RateMbps, "rate", 0, "sweep at `MBPS` (default: as in a spec, 11 for 11b)")
	return func() error {
		options.TestbedPath, options.Log = *path, logger(command)
		return refuseZero(command, "channel", "rate")
	}
}

// unlessTerminated makes SIGTERM, which is how a service manager stops a service, a good end.
func unlessTerminated(ctx context.Context, err error) error {
	if errors.Is(err, context.Canceled) && strings.Contains(context.Cause(ctx).Error(), syscall.SIGTERM.String()) {
		return nil
	}
	return err
}

func serveCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "serve", Args: arguments,
		Short: "Share a testbed: a queue, a monitor and a dashboard",
		Long: `Run submitted campaigns in turn, and measure the links in between. After a crash or
a restart it carries on where it was. Every request needs a token: the first is written
to admin.token in the state folder, and "overhear token add" makes more.`,
		Example: "  overhear serve --testbed testbed.yaml --state /var/lib/overhear --influx http://localhost:8086",
	}
	var options controller.ServeOptions
	complete := monitorFlags(command, &options.MonitorOptions)
	command.Flags().StringVar(&options.Listen, "listen", remote.DefaultAddress, "the `ADDRESS`; any but loopback needs --tls-cert")
	command.Flags().StringVar(&options.TLSCert, "tls-cert", "", "serve HTTPS with the certificate in `FILE`")
	command.Flags().StringVar(&options.TLSKey, "tls-key", "", "its key, unless the same `FILE` has both")
	command.RunE = func(command *cobra.Command, _ []string) error {
		if err := complete(); err != nil {
			return err
		}
		options.OnReady = func(url, _ string) {
			fmt.Fprintln(command.OutOrStdout(), url)
			_, _ = daemon.SdNotify(true, daemon.SdNotifyReady) // systemd reports it if this is missed
		}
		return unlessTerminated(command.Context(), controller.Serve(command.Context(), options))
	}
	return command
}

func monitorCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "monitor", Args: arguments,
		Short: "Keep measuring a testbed's links, with little airtime",
		Long: `Sweep all links every few minutes, keep the record in the state folder, and renew certificates.
"overhear history" reads the record back. A sweep is left out while somebody else has a node.`,
		Example: "  overhear monitor --testbed testbed.yaml --influx http://localhost:8086",
	}
	var options controller.MonitorOptions
	complete := monitorFlags(command, &options)
	count := command.Flags().Int("sweeps", 0, "stop after `N` sweeps (default: never)")
	jsonFlag(command)
	command.RunE = func(command *cobra.Command, _ []string) error {
		if err := cmp.Or(complete(), refuseZero(command, "sweeps")); err != nil {
			return err
		}
		if *count < 0 || wantsJSON(command) && *count == 0 {
			return badInput(errors.New("--sweeps must be at least 1, and --json needs it"))
		}
		var sweeps []controller.Sweep
		err := controller.Monitor(command.Context(), options, func(s controller.Sweep) bool {
			if !wantsJSON(command) {
				console.Println(command.OutOrStdout(), s.Time.Format(time.DateTime)+"  "+cmp.Or(s.Failure, fmt.Sprintf("%d links measured, %d heard", s.Measured, s.Heard)))
			}
			if *count > 0 {
				sweeps = append(sweeps, s)
			}
			return *count == 0 || len(sweeps) < *count
		})
		if err != nil {
			return unlessTerminated(command.Context(), err)
		}
		if wantsJSON(command) {
			err = show.JSON(command.OutOrStdout(), map[string]any{"format": 1, "sweeps": sweeps})
		}
		if failure := sweeps[len(sweeps)-1].Failure; failure != "" {
			return errors.New(failure)
		}
		return err
	}
	return command
}

func backupCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "backup FILE", Args: arguments,
		Short: "Copy a controller's state into one file, while it runs",
		Long: `Copy the queue, the tokens, the history and all results into a tar.gz that only you can read.
With --testbed it also holds the testbed file and all its keys, so keep it safe.`,
		Example: "  overhear backup testbed.tar.gz --state /var/lib/overhear --testbed testbed.yaml",
	}
	var stateDir string
	stateFlag(command, &stateDir)
	testbedPath := command.Flags().String("testbed", "", "also keep the testbed `FILE` and its certificates")
	command.RunE = func(command *cobra.Command, args []string) error {
		return controller.Backup(command.Context(), stateDir, *testbedPath, args[0])
	}
	return command
}

func restoreCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "restore FILE", Args: arguments,
		Short: "Unpack a backup into an empty state folder",
	}
	var stateDir string
	stateFlag(command, &stateDir)
	command.RunE = func(command *cobra.Command, args []string) error {
		testbedFolder, err := controller.Restore(args[0], stateDir)
		if testbedFolder != "" {
			printNotes(command, "the testbed file and its certificates are in "+testbedFolder)
		}
		return err
	}
	return command
}

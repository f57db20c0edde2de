package cli

import (
	"github.com/spf13/cobra"

	"github.com/overhear-testbed/overhear/experiments"
)

func traceCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "trace SPEC", Args: arguments,
		Short: "Show where a packet or its generation went, and why it was dropped",
		Long: `Make one of a spec's runs again, and follow one packet through it. Without --packet or --at,
list the packets that a flow lost. The emulator repeats a run exactly. Nothing is stored.`,
		Example: "  overhear trace study.yaml --run more_r003\n  overhear trace study.yaml --run more_r003 --flow 1 --packet 212\n  overhear trace study.yaml --run etx --at 20s",
	}
	var options experiments.TraceOptions
	flags := command.Flags()
	flags.StringVar(&options.Run, "run", "", "the run's `ID`, or an algorithm's label for its first (default: the first run)")
	flags.IntVar(&options.Flow, "flow", 0, "the flow's `NUMBER`, counting from 0")
	packet := flags.Uint32("packet", 0, "follow the packet with this `NUMBER`, counting from 0")
	at := flags.Duration("at", 0, "follow the first packet accepted from this `TIME` after the warmup")
	testbedPath := flags.String("testbed", "", "make a new run on the agents that `FILE` lists")
	everyFrame := flags.Bool("frames", false, "list every frame, however many")
	jsonFlag(command)
	command.RunE = func(command *cobra.Command, args []string) error {
		campaign, err := loadSpec(command, args[0])
		if err != nil {
			return err
		}
		if options.Notify = func(message string) { printNotes(command, message) }; flags.Changed("packet") {
			options.Packet = packet
		}
		if flags.Changed("at") {
			options.At = at
		}
		release, err := useTestbed(command, *testbedPath, &options.Testbed)
		if err != nil {
			return err
		}
		defer release()
		trace, err := campaign.Trace(command.Context(), options)
		if err != nil {
			return err
		} else if wantsJSON(command) {
			return trace.WriteJSON(command.OutOrStdout())
		}
		return trace.WriteText(command.OutOrStdout(), *everyFrame)
	}
	return command
}

package cli

import (
	"errors"
	"strings"
	"sync"

	"github.com/spf13/cobra"

	"github.com/overhear-testbed/overhear/cmd/overhear/internal/console"
	"github.com/overhear-testbed/overhear/controller"
	"github.com/overhear-testbed/overhear/drivers/air"
	"github.com/overhear-testbed/overhear/mesh"
)

func labCommand() *cobra.Command {
	up := &cobra.Command{
		Use: "up", Args: arguments,
		Short: "Start agents on a modelled medium, until interrupted",
		Long: `Start one overhear-agent for each node of a link table, on a medium that loses what the table says.
Once they are ready it writes a testbed file for run, check and survey. It needs no root and no radio.`,
		Example: "  overhear lab up --topology links.csv --out lab.yaml\n  overhear run study.yaml --testbed lab.yaml   # in another terminal",
	}
	var options controller.LabOptions
	topology := up.Flags().String("topology", "", "the link table, a `FILE`")
	up.Flags().StringVar(&options.TestbedPath, "out", "lab.yaml", "write the testbed to `FILE`")
	up.Flags().BoolVar(&options.VM, "vm", false, "run the agents on the kernel's 802.11 stack, in a QEMU guest")
	up.Flags().StringVar(&options.Adapter, "adapter", "", "behave like the driver `NAME`, one of "+strings.Join(air.AdapterNames(), ", ")+"; with --vm, run the real mt76x2u on mock chips")
	up.Flags().StringVar(&options.NamespacePrefix, "netns", "", "put each node's end of a tunnel in the network namespace named `PREFIX` and the node; takes root")
	up.Flags().StringVar(&options.Programs, "programs", "", "install the programs whose manifests are in `DIR`")
	up.RunE = func(command *cobra.Command, _ []string) error {
		if *topology == "" {
			return badInput(errors.New("--topology is missing; give it a link table"))
		}
		table, notes, err := mesh.ReadFile(*topology)
		if err == nil {
			err = table.CheckMeasured()
		}
		if err != nil {
			return badInput(err)
		}
		printNotes(command, notes...)
		var printing sync.Mutex
		options.Table, options.Notify = table, func(message string) {
			printing.Lock()
			defer printing.Unlock()
			console.Println(command.ErrOrStderr(), message)
		}
		return controller.Lab(command.Context(), options)
	}
	return parentCommand("lab", "Try real agents on this computer", up)
}

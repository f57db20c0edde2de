package cli

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/overhear-testbed/overhear/cmd/overhear/internal/console"
	"github.com/overhear-testbed/overhear/controller"
)

func initCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "init [NODE[=ADDRESS]...]",
		Short: "Make a testbed's certificates, and a testbed file to start from",
		Long: `Make the certificates for the nodes of a testbed file, and the file if there is none.
Nodes named here are added to the file. Run again, it makes only what is missing.`,
		Example: "  overhear init pi-01=192.0.2.1 pi-02=192.0.2.2",
	}
	path := testbedFlag(command)
	renew := command.Flags().Bool("renew", false, "replace the controller's and all nodes' certificates")
	validate := command.Flags().Bool("validate", false, "only read the file, and report a fault in it")
	jsonFlag(command)
	command.RunE = func(command *cobra.Command, args []string) error {
		if *validate {
			return validateTestbed(*path, len(args) > 0 || *renew || wantsJSON(command))
		}
		result, err := controller.Init(*path, controller.InitOptions{Add: args, Renew: *renew})
		if err != nil {
			return err
		}
		for _, warning := range result.Warnings {
			console.Println(command.ErrOrStderr(), "warning: "+warning)
		}
		return printAs(command, result, func(w io.Writer, result *controller.Initialized) error { return writeInitialized(w, *path, result) })
	}
	return command
}

func validateTestbed(path string, askedForMore bool) error {
	if askedForMore {
		return badInput(errors.New("--validate takes only --testbed"))
	}
	bed, err := controller.Open(path)
	if err == nil {
		bed.Close()
	}
	return err
}

func testbedFlag(command *cobra.Command) *string {
	return command.Flags().String("testbed", "testbed.yaml", "the testbed `FILE`")
}

func writeInitialized(w io.Writer, path string, result *controller.Initialized) error {
	if result.Created {
		console.Println(w, "Wrote "+path+".")
	}
	console.Println(w, "The keys are in "+result.Certificates+". Keep it private: whoever can read it commands the nodes.")
	rows := [][]string{{"node", "address", "file", "expires"}}
	for _, node := range result.Nodes {
		if node.New {
			rows = append(rows, []string{node.Node, node.Address, node.File, node.Expires.Format(time.DateOnly)})
		}
	}
	switch {
	case len(result.Nodes) == 0:
		console.Println(w, "Next, add the nodes: give them to this command as NAME=ADDRESS, or list them in "+path+" and run it again.")
		return nil
	case len(rows) == 1:
		fmt.Fprintln(w, "Every node has its certificate already.")
		return nil
	}
	fmt.Fprint(w, "\nCopy to each node its own file, and no other:\n\n")
	err := writeRows(w, rows)
	fmt.Fprint(w, "\nStart \"overhear-agent --credentials FILE\" there; one that is running picks up a renewed file.\nThen run \"overhear check\".\n")
	return err
}

// Package cli is the overhear command. Another module can build it with its own
// algorithms, by registering them before it calls [Main]. Commands only parse
// flags, call a package and print.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/overhear-testbed/overhear/cmd/overhear/internal/console"
	"github.com/overhear-testbed/overhear/experiments"
	"github.com/overhear-testbed/overhear/experiments/heap"
	"github.com/overhear-testbed/overhear/internal/show"
)

const (
	exitDone        = 0
	exitFailed      = 1
	exitBadInput    = 2
	exitInterrupted = 130
)

// Main runs the command that the program's arguments name, and exits.
func Main() {
	heap.KeepTight()
	// A protocol stuck in a loop, or a read from a pipe, never notices an interrupt.
	// Leaving it behind is safe, because every file is written atomically.
	const grace = 2 * time.Second
	ctx, restoreSignals := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	status := make(chan int, 1)
	go func() { status <- execute(ctx, os.Args[1:], os.Stdout, os.Stderr) }()
	select {
	case code := <-status:
		os.Exit(code)
	case <-ctx.Done():
		restoreSignals()
	}
	select {
	case code := <-status:
		os.Exit(code)
	case <-time.After(grace):
		fmt.Fprintln(os.Stderr, "interrupted; finished runs are kept, and the same command resumes")
		os.Exit(exitInterrupted)
	}
}

func execute(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	root := rootCommand()
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)
	started := false
	root.PersistentPreRun = func(*cobra.Command, []string) { started = true }

	command, err := root.ExecuteContextC(ctx)
	_, isBadInput := errors.AsType[*experiments.InputError](err)
	switch {
	case err == nil:
		return exitDone
	case ctx.Err() != nil:
		console.Println(stderr, "interrupted")
		return exitInterrupted
	case !started:
		console.Println(stderr, fmt.Sprintf("%v (see \"%s --help\")", err, command.CommandPath()))
		return exitBadInput
	}
	console.Println(stderr, err.Error())
	if isBadInput {
		return exitBadInput
	}
	return exitFailed
}

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "overhear",
		Short: "Compare forwarding algorithms for wireless mesh networks",
		Long: `Compare forwarding algorithms for wireless mesh networks. Start with "overhear demo".

Results go to stdout, and progress to stderr.
Exit status: 0 done, 1 failed while running, 2 bad usage or input, 130 interrupted.`,
		Version: experiments.Version(), SilenceErrors: true, SilenceUsage: true,
		Args: refuseUnknownCommand, RunE: printHelp,
	}
	root.SetVersionTemplate("overhear {{.Version}}\n")
	root.SetFlagErrorFunc(suggestFlag)
	addGroup(root, "Campaigns", demoCommand(), runCommand(), tuneCommand(), studyCommand(), reportCommand(), traceCommand(), twinCommand(), algorithmsCommand(), schemaCommand())
	addGroup(root, "Links and captures", linksCommand(), pathsCommand(), boundCommand(), inspectCommand(), iqCommand())
	addGroup(root, "A testbed", initCommand(), labCommand(), pingCommand(), checkCommand(), surveyCommand(), powerCommand())
	addGroup(root, "A shared testbed", sharedCommands()...)
	root.AddCommand(slurmTaskCommand(), slurmTuneCommand())
	return root
}

func addGroup(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title + ":"})
	for _, command := range commands {
		command.GroupID = title
	}
	root.AddCommand(commands...)
}

// parentCommand only holds others.
func parentCommand(name, short string, commands ...*cobra.Command) *cobra.Command {
	parent := &cobra.Command{Use: name, Short: short, Args: refuseUnknownCommand, RunE: printHelp}
	parent.AddCommand(commands...)
	return parent
}

func printHelp(command *cobra.Command, _ []string) error { return command.Help() }

func refuseUnknownCommand(root *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	var names []string
	for _, command := range root.Commands() {
		if command.IsAvailableCommand() {
			names = append(names, command.Name())
		}
	}
	return fmt.Errorf("unknown command %q; %s", args[0], show.Hint(args[0], names))
}

func suggestFlag(command *cobra.Command, err error) error {
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok {
		return err
	}
	if words := command.Flags().Args(); !command.HasParent() && len(words) > 0 {
		return refuseUnknownCommand(command, words)
	}
	var names []string
	command.Flags().VisitAll(func(flag *pflag.Flag) { names = append(names, "--"+flag.Name) })
	return fmt.Errorf("%w; %s", err, show.Hint("--"+unknown.GetSpecifiedName(), names))
}

// arguments checks the count against the command's line of usage.
func arguments(command *cobra.Command, args []string) error {
	names := strings.Fields(command.Use)[1:]
	if len(args) == len(names) || len(args) > len(names) && strings.HasSuffix(command.Use, "...") {
		return nil
	}
	if len(args) > len(names) {
		return fmt.Errorf("unexpected argument %q; usage: %s", args[len(names)], command.UseLine())
	}
	return fmt.Errorf("%s is missing; usage: %s", strings.TrimSuffix(names[len(args)], "..."), command.UseLine())
}

func badInput(err error) error { return &experiments.InputError{Err: err} }

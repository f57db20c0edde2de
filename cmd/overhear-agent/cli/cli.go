// Package cli is the overhear-agent command. Another module can build it with
// its own algorithms, by registering them before it calls [Main]. It has no
// controller code.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/pflag"

	"github.com/overhear-testbed/overhear/agent/daemon"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/air"
	"github.com/overhear-testbed/overhear/drivers/nic"
	"github.com/overhear-testbed/overhear/drivers/power"
	"github.com/overhear-testbed/overhear/internal/pki"
	"github.com/overhear-testbed/overhear/internal/run"
)

const usage = `Usage: overhear-agent --credentials FILE [flags]

Runs experiments on this node's radio for its testbed's controller, and for nobody else.
It needs CAP_NET_ADMIN and CAP_NET_RAW. SIGINT or SIGTERM restores the radio and exits with 0.

Flags:
`

type options struct {
	credentials, listen, state, radio string
	tunnelNamespace, programs         string
	labSocket                         string
	medium                            mediumOptions
	labAdapter                        string
	relayWiring                       []string
	relays                            []power.Relay
	version, listRadios               bool
}

// Main runs the agent until it is told to stop, and exits.
func Main() {
	ctx, restoreSignals := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	context.AfterFunc(ctx, restoreSignals) // so that a second signal kills
	os.Exit(execute(ctx, os.Args[1:]))
}

func execute(ctx context.Context, args []string) (status int) {
	var o options
	flags := pflag.NewFlagSet("overhear-agent", pflag.ContinueOnError)
	flags.StringVar(&o.credentials, "credentials", "", "this node's `FILE` from \"overhear init\"")
	flags.StringVar(&o.listen, "listen", ":7447", "the `ADDRESS` for the controller")
	flags.StringVar(&o.state, "state", "/var/lib/overhear", "a `DIR` for the spool, and for what to undo after a crash")
	flags.StringVar(&o.radio, "radio", "", radioUsage)
	flags.StringArrayVar(&o.relayWiring, "relay", nil, "a relay that the controller may switch, as its GPIO line and the level that cuts the power: `LINE=high|low`; may be repeated")
	flags.StringVar(&o.tunnelNamespace, "tunnel-netns", "", "put the devices of tunnels in the network namespace `NAME`, which takes root")
	flags.StringVar(&o.programs, "programs", "/etc/overhear/programs", "the `DIR` with the manifests of the programs that a spec may name")
	flags.BoolVar(&o.listRadios, "list-radios", false, "list this machine's radios and exit")
	flags.BoolVar(&o.version, "version", false, "print the version and exit")
	// These are between "overhear lab up" and the agent of the same build.
	flags.StringVar(&o.labSocket, "lab", "", "use the lab's medium on this socket, until a pipe on standard input closes")
	flags.StringVar(&o.labAdapter, "lab-adapter", "", "the adapter that the lab's medium imitates")
	_ = flags.MarkHidden("lab-adapter") // it exists
	_ = flags.MarkHidden("lab")         // it exists
	o.medium.addFlags(flags)
	flags.Usage = func() { fmt.Print(usage, flags.FlagUsages()) }

	err := flags.Parse(args)
	switch {
	case errors.Is(err, pflag.ErrHelp):
		return 0
	case err == nil && flags.NArg() > 0:
		err = fmt.Errorf("unexpected argument %q", flags.Arg(0))
	case err == nil && o.credentials != "":
		_, _, err = pki.AgentConfig(o.credentials)
	case err == nil && !o.version && !o.listRadios:
		err = errors.New("--credentials is missing")
	}
	if err == nil {
		err = o.findRelays()
	}
	if err == nil {
		_, err = o.softwareRadio()
	}
	if err != nil {
		fmt.Fprintf(os.Stderr, "%v (see \"overhear-agent --help\")\n", err)
		return 2
	}
	if err := o.run(ctx); err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	return 0
}

func (o *options) findRelays() error {
	for _, wiring := range o.relayWiring {
		relay, err := power.FindRelay(wiring)
		if err != nil {
			return err
		}
		o.relays = append(o.relays, relay)
	}
	return nil
}

func (o *options) run(ctx context.Context) error {
	if o.version {
		fmt.Println("overhear-agent", run.Release())
		return nil
	} else if o.listRadios {
		return listRadios()
	}
	listener, err := net.Listen("tcp", o.listen)
	if err != nil {
		return fmt.Errorf("%w; choose another --listen", err)
	}
	config := daemon.Config{Credentials: o.credentials, StateDir: o.state, Relays: o.relays, TunnelNamespace: o.tunnelNamespace, Programs: o.programs, Log: slog.New(slog.NewTextHandler(os.Stderr, nil))}
	switch {
	case o.medium.table != "":
		return o.medium.serve(ctx, listener, config)
	case o.labSocket != "":
		adapter, err := air.FindAdapter(o.labAdapter)
		if err != nil {
			return err
		}
		config.Device = func(node, _ string) drivers.Device {
			return air.Device{Socket: o.labSocket, Node: node, Adapter: adapter}
		}
		fmt.Println(listener.Addr())
		var leave context.CancelFunc
		ctx, leave = context.WithCancel(ctx)
		defer leave()
		// However the lab dies, its end of this pipe closes. A service has no such pipe.
		if input, err := os.Stdin.Stat(); err == nil && input.Mode()&os.ModeNamedPipe != 0 {
			go func() {
				_, _ = io.Copy(io.Discard, os.Stdin)
				leave()
			}()
		}
	default:
		if err := o.useRadio(&config); err != nil {
			return err
		}
	}
	return daemon.Serve(ctx, listener, config)
}

func listRadios() error {
	radios, err := nic.List()
	if err == nil && len(radios) == 0 {
		err = errors.New("this machine has no 802.11 radio")
	}
	for _, radio := range radios {
		var usable []int
		for _, channel := range radio.Channels {
			if channel.Restriction == "" {
				usable = append(usable, channel.Number)
			}
		}
		fmt.Printf("%s %s %s, country %s, may send on channels %v\n", radio.Name, radio.Address, radio.Driver, radio.Country, usable)
	}
	return err
}

package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"net"
	"os"

	"github.com/spf13/pflag"
	"golang.org/x/sync/errgroup"

	"github.com/overhear-testbed/overhear/agent/daemon"
	"github.com/overhear-testbed/overhear/drivers/air"
	"github.com/overhear-testbed/overhear/drivers/hwsim"
	"github.com/overhear-testbed/overhear/internal/pki"
	"github.com/overhear-testbed/overhear/mesh"
)

// mediumOptions make the agent a guest's medium, so that a virtual machine needs only one program.
type mediumOptions struct {
	table, reportAddress string
	chipQueue            int
}

// addFlags adds hidden ones, which are between "overhear lab up" and the agent of the same build.
func (o *mediumOptions) addFlags(all *pflag.FlagSet) {
	var flags pflag.FlagSet
	flags.StringVar(&o.table, "guest-medium", "", "be the medium of a virtual machine's radios, with this link table")
	flags.IntVar(&o.chipQueue, "mock-queue", 0, "plug in mock adapters that hold so many frames, in place of the simulated radios")
	flags.StringVar(&o.reportAddress, "mock-report", "", "tell the state of the mock adapters to whoever connects to this address")
	flags.VisitAll(func(f *pflag.Flag) { f.Hidden = true })
	all.AddFlagSet(&flags)
}

func (o *mediumOptions) serve(ctx context.Context, listener net.Listener, config daemon.Config) error {
	control, _, err := pki.AgentConfig(config.Credentials)
	if err != nil {
		return err
	}
	// The lab writes the table as JSON, so the agent needs no reader of other formats.
	text, err := os.ReadFile(o.table)
	table := new(mesh.Table)
	if err = cmp.Or(err, json.Unmarshal(text, table)); err != nil {
		return err
	}
	channel, err := air.New(table)
	if err != nil {
		return err
	}
	defer channel.Close()
	servers, ctx := errgroup.WithContext(ctx)
	// The controller gets no answer until there are radios, so that it starts no run without them.
	ready := func() {
		servers.Go(func() error { return channel.ServeControl(ctx, listener, control, config.Log) })
	}
	if o.chipQueue > 0 {
		mocks := channel.NewMocks(o.chipQueue)
		servers.Go(func() error { return mocks.Serve(ctx, ready) })
		if o.reportAddress != "" {
			servers.Go(func() error { return reportMocks(ctx, o.reportAddress, mocks) })
		}
		return servers.Wait()
	}
	kernel, err := hwsim.Register()
	if err != nil {
		return err
	}
	servers.Go(func() error { return channel.ServeHwsim(ctx, kernel) })
	ready()
	return servers.Wait()
}

// reportMocks gives each connection one line of JSON, and reads nothing.
func reportMocks(ctx context.Context, address string, mocks *air.Mocks) error {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return err
	}
	defer context.AfterFunc(ctx, func() { _ = listener.Close() })()
	for {
		conn, err := listener.Accept()
		if ctx.Err() != nil {
			return nil
		} else if err != nil {
			return err
		}
		_, _ = json.NewEncoder(conn).Encode(mocks.States()), conn.Close() // a reader that has gone wants no more
	}
}

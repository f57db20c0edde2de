// Package daemon is the agent on each board. It runs the jobs that its testbed's
// controller prepares, one at a time, and stops each at its end whether or not
// the controller is still there. It knows nothing of campaigns or other nodes'
// addresses, and has no call that carries a command or a path.
package daemon

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"

	"github.com/overhear-testbed/overhear/agent/internal/spool"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/power"
	"github.com/overhear-testbed/overhear/internal/api/rpc"
	"github.com/overhear-testbed/overhear/internal/pki"
)

// spoolBytes bounds all spools together.
const spoolBytes = 512 << 20

// Config is what a daemon needs besides a listener.
type Config struct {
	// Credentials is the node's file from "overhear init".
	Credentials string
	// StateDir holds the spool and renewed credentials. One agent uses it at a time.
	StateDir string
	// Device returns the radio that a testbed file selects for this node; "" is the default one.
	Device func(node, selector string) drivers.Device
	// Recover, if set, undoes what a crashed agent left. It is called before any job.
	Recover func() error
	// Relays are the only ones that the controller may switch. Each is set as it
	// was last left, and on if it is new.
	Relays []power.Relay
	// Root is where the kernel's files are read; by default, "/".
	Root fs.FS
	// TunnelNamespace is the network namespace, as "ip netns" names it, for the devices
	// of tunnels. By default they are in the agent's own, which only real radios allow.
	TunnelNamespace string
	// Programs is the folder of manifests. Without it, a node has only those that are shipped.
	Programs string
	// Log may be nil.
	Log *slog.Logger

	supply *supplyWatch
}

// Serve answers on the listener until ctx ends, and leaves the radio as it found it.
func Serve(ctx context.Context, listener net.Listener, config Config) error {
	defer func() { _ = listener.Close() }() // serving has usually closed it
	if config.Log == nil {
		config.Log = slog.New(slog.DiscardHandler)
	}
	if config.Root == nil {
		config.Root = os.DirFS("/")
	}
	// A sandbox has another working folder.
	for _, path := range []*string{&config.Credentials, &config.StateDir, &config.Programs} {
		if absolute, err := filepath.Abs(*path); err == nil && *path != "" {
			*path = absolute
		}
	}
	identity, err := pki.OpenAgent(config.Credentials, filepath.Join(config.StateDir, renewalFile))
	if err != nil {
		return err
	}
	spools, err := spool.NewFolder(filepath.Join(config.StateDir, "spool"), spoolBytes)
	if err != nil {
		return fmt.Errorf("%w; give --state a folder that this user can write", err)
	}
	lock := flock.New(filepath.Join(config.StateDir, "lock"), flock.SetPermissions(os.FileMode(0o600)))
	if locked, err := lock.TryLock(); !locked {
		return errors.Join(fmt.Errorf("another agent is using %s; give each its own --state", config.StateDir), err)
	}
	defer func() { _ = lock.Close() }() // it also ends with the process
	if config.Recover != nil {
		if err := config.Recover(); err != nil {
			config.Log.Warn("could not undo what an earlier agent left", "error", err)
		}
	}

	config.supply = &supplyWatch{root: config.Root}
	defer config.supply.keepPolling()()
	s := &service{config: config, node: identity.Node(), spools: spools, started: time.Now()}
	if s.relays, err = restoreRelays(config.Relays, filepath.Join(config.StateDir, "relays.json")); err != nil {
		return err
	}
	defer s.relays.close()
	defer s.shutDown()
	config.Log.Info("ready", "node", s.node, "address", listener.Addr().String())
	defer s.reportToSystemd()()
	return rpc.Serve(ctx, listener, identity.Config(), s.routes(upkeep{identity, s.started, config.Root}), config.Log)
}

// Package dataplane runs the parts of a run that are not overhear's own: the kernel's forwarding, a routing
// daemon, and the applications at the ends of a flow. Each lives in a sandbox that ends with the run.
// It knows nothing of packets, sources or sinks.
package dataplane

import (
	"os"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// Node is one node's place in a run.
type Node struct {
	Scenario *run.Scenario
	Self     mesh.NodeID
	// Programs is the folder of manifests, and Secrets are the paths that no program may read.
	Programs string
	Secrets  []string
	// Fail ends the run. It may be called from any goroutine.
	Fail func(error)
}

// Part is something that runs beside a node's agent.
type Part interface {
	// Begin tells it when the run starts.
	Begin(epoch time.Time)
	// Finish follows the run's end, stops any program and adds to the report.
	Finish(*run.NodeReport) error
	// Close may be called at any time, and again.
	Close() error
}

// Kernel is a whole network that looks like one link: a unicast frame goes to its receiver over any number
// of hops, and is Acked once the kernel has taken it. Broadcasts are injected.
type Kernel interface {
	Part
	drivers.UnicastPort
	// Converge joins the network when it is first called. It returns how long the routes of this node's flows then took, or nil if some is still missing.
	Converge() (*time.Duration, error)
	// NextHops are those of the last second, by sink.
	NextHops() map[mesh.NodeID]mesh.NodeID
}

// Application is the program at one end of a tunnel.
type Application interface {
	Part
	// Device is the tunnel's, in the program's network.
	Device() *os.File
}

package protocol

import (
	"math/rand/v2"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/mesh"
)

// Env is all that a protocol may know and do besides sending frames. The
// runtime fills it in; protocols only read it.
type Env struct {
	Self  mesh.NodeID
	Nodes int
	Flows []Flow
	// Radio says whether signalling is ideal and scheduling central, and gives the PHY rates.
	Radio drivers.Info
	// FrameTime is how long a lone sender needs for one data frame.
	FrameTime time.Duration
	// PacketBytes is the size of the run's longest packet. Others may be shorter, even within a flow.
	PacketBytes int
	// Energy is nil if the run has no model of it.
	Energy *Energy
	// Rand is this node's own seeded stream.
	Rand *rand.Rand

	// LinksAt returns the node's present view of the network at a PHY rate: the
	// true table, or what probing found. Graphs never change; a new view is a
	// new pointer.
	LinksAt func(rateMbps float64) *mesh.Graph
	// Samples says how many probes the view of a link rests on; 0 if it is given or unknown.
	Samples func(from, to mesh.NodeID, rateMbps float64) int
	// Unanswered reports a neighbour that ignored many requests, which finds a
	// dead node much sooner than missing probes do.
	Unanswered func(neighbour mesh.NodeID)

	// Deliver hands a packet to the application on this node, which checks it.
	Deliver func(Packet)
	// Drop reports that this node gave up its copy of a packet.
	Drop func(PacketID, Reason)
	// Gauge sets a value that is stored with the run, once a second.
	Gauge func(name string, value float64)
	// NextHop reports the neighbour that this node now prefers towards a sink, or
	// [mesh.NoNode]. It is sampled once a second, and repeating it does no harm.
	NextHop func(sink, next mesh.NodeID)
	// Mixed counts one data frame that XORs packets of different flows. A
	// protocol calls it as it builds the frame.
	Mixed func()
	// Alarm tells the user that the algorithm is not working as designed, and what
	// to do about it. Each node's first after the warmup is stored with the run.
	Alarm func(text string)
}

// Links returns the node's present view of the network at the run's PHY rate.
func (e *Env) Links() *mesh.Graph { return e.LinksAt(e.Radio.RateMbps) }

// DataMetric ranks paths for acknowledged data. It weighs the chance that the
// acknowledgement returns, wherever that needs a link of its own.
func (e *Env) DataMetric() mesh.Metric { return DataMetric(e.Radio) }

// DataMetric is [Env.DataMetric] for those who plan a run.
func DataMetric(radio drivers.Info) mesh.Metric {
	if radio.Ideal || radio.Wired {
		return mesh.Forward
	}
	return mesh.TwoWay
}

// ControlMetric ranks paths for acknowledged control frames.
func (e *Env) ControlMetric() mesh.Metric {
	if e.DataMetric() == mesh.Forward {
		return mesh.EitherWay
	}
	return mesh.TwoWay
}

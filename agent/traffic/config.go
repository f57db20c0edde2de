package traffic

import (
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/internal/stream"
)

// Config is what both ends of a flow know.
type Config struct {
	Flow protocol.FlowID
	// Traffic is the flow as its scenario gives it.
	Traffic run.Flow
	// Key decides the payloads, and Seed the arrivals.
	Key, Seed uint64
	// PacketBytes is the length of its longest packet.
	PacketBytes int
	// Traffic may begin at Start, and counting does at MeasureFrom.
	Start, MeasureFrom, End protocol.Time
	// Switches are in order, and so are the Watched moments, after which recovery is measured.
	Switches []Switch
	Watched  []protocol.Time
}

func (c *Config) model() Model { return models[c.Traffic.Traffic] }

func (c *Config) format() format { return format{c.Key, c.model().headerBytes} }

// judged reports whether the run goes on for long enough to tell if a packet that was offered then meets the deadline.
func (c *Config) judged(offeredAt protocol.Time) bool {
	deadline := time.Duration(c.Traffic.Deadline)
	return deadline > 0 && offeredAt >= c.MeasureFrom && offeredAt+deadline < c.End
}

// schedule steps through a flow's arrivals. It follows from the seed, so a sink can tell what it should have had.
type schedule struct {
	arrivals Arrivals
	sizes    func() int
	// The next arrival, its application's bytes, and how many came before it.
	due    protocol.Time
	bytes  int
	number uint32
}

// schedule has no arrivals if the flow is saturated.
func (c *Config) schedule() schedule {
	model, s := c.model(), schedule{due: c.Start, bytes: c.PacketBytes - c.model().overheadBytes}
	if model.afterWarmup {
		s.due = c.MeasureFrom
	}
	if model.sizes != nil {
		s.sizes = model.sizes(c.Traffic, stream.New(c.Seed, "sizes", int(c.Flow)))
	}
	if model.Arrivals != nil {
		s.arrivals = model.Arrivals(c.Traffic, c.End, stream.New(c.Seed, "arrivals", int(c.Flow)))
		s.draw()
	}
	return s
}

func (s *schedule) advance() {
	s.number++
	s.draw()
}

func (s *schedule) draw() {
	const beyondAnyRun = 1e6 // seconds; a tiny rate must not overflow the clock
	if s.due += time.Duration(min(s.arrivals(), beyondAnyRun) * float64(time.Second)); s.sizes != nil {
		s.bytes = s.sizes()
	}
}

package run

import (
	"cmp"
	"iter"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/mesh"
)

// Limits of a scenario.
const (
	// MaxRatePPS is the highest offered load of one flow.
	MaxRatePPS = 100_000
	// MaxLength bounds warmup and duration together, so that packet numbers cannot wrap.
	MaxLength = 10 * time.Hour
	// MaxProbedNodes is the largest network that probes its links, since each
	// node then keeps its own copy of the whole table.
	MaxProbedNodes = 1000
)

// Scenario is one run of one algorithm.
type Scenario struct {
	Topology *mesh.Table   `json:"topology,omitempty"`
	Medium   medium.Config `json:"medium"`
	// KnownLinks gives nodes the true table, kept up to date through events.
	// Otherwise they probe, and flood what they find.
	KnownLinks bool `json:"known_links"`
	// ProbeRatesMbps are probed besides the medium's own rate. With none, an
	// algorithm that chooses its rate gets all.
	ProbeRatesMbps []float64 `json:"probe_rates_mbps,omitempty"`

	// Channel and TxPowerDBm are for real radios. With 0 and nil the testbed chooses.
	Channel    int  `json:"channel,omitempty"`
	TxPowerDBm *int `json:"tx_power_dbm,omitempty"`

	Algorithm *protocol.Configured `json:"-"`
	Flows     []Flow               `json:"flows"`
	// PacketBytes is the size of the longest packet, and of those of a flow that gives none.
	PacketBytes int `json:"packet_bytes"`
	// Energy is nil unless nodes have batteries.
	Energy *Energy `json:"energy,omitempty"`

	// Warmup comes before Duration and is not measured.
	Warmup   time.Duration `json:"warmup_ns"`
	Duration time.Duration `json:"duration_ns"`
	Events   []Event       `json:"events,omitempty"`
	// ReplaySpeed divides the times of the topology's own changes, which count from the end of the warmup; 0 is 1.
	ReplaySpeed float64 `json:"replay_speed,omitempty"`
	// Seed decides all that is random. Scenarios that differ only in their
	// algorithm see the same arrivals.
	Seed uint64 `json:"seed,string"`

	// Follow, if set, gives the outcome a [Trace] of that packet, and changes nothing else.
	Follow *protocol.PacketID `json:"follow,omitempty"`
}

// Observer watches a run as it goes. Either function may be nil.
type Observer struct {
	// OnSample is called after each second of the duration, and at its end.
	OnSample func(Sample)
	// OnFrame gets each frame that a node sends or hears, as an 802.11
	// frame behind a radiotap header. The bytes are valid during the call.
	OnFrame func(node mesh.NodeID, at time.Duration, captured []byte)
}

// Length is the warmup and the duration together.
func (s *Scenario) Length() time.Duration { return s.Warmup + s.Duration }

// BytesOf returns the size of a flow's longest packet.
func (s *Scenario) BytesOf(flow Flow) int { return cmp.Or(flow.PacketBytes, s.PacketBytes) }

// Carried returns the flows that the network carries: the scenario's own, and then the acknowledgements of each that is TCP.
func (s *Scenario) Carried() []Flow {
	flows := slices.Clip(s.Flows)
	for _, flow := range s.Flows {
		if flow.Traffic == TCP {
			flows = append(flows, flow.Reverse())
		}
	}
	return flows
}

// SampleTimes yields the end of each second of the duration, and the end of the duration.
func (s *Scenario) SampleTimes() iter.Seq[time.Duration] {
	return func(yield func(time.Duration) bool) {
		for at := time.Duration(0); at < s.Duration; {
			if at = min(at+time.Second, s.Duration); !yield(at) {
				return
			}
		}
	}
}

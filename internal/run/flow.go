package run

import (
	"time"

	"github.com/overhear-testbed/overhear/mesh"
)

// Flow is a source and its receivers.
type Flow struct {
	From    mesh.NodeID   `json:"source"`
	To      []mesh.NodeID `json:"sinks"`
	Traffic Traffic       `json:"traffic"`
	// RatePPS is the mean rate of paced traffic.
	RatePPS float64 `json:"rate_pps,omitempty"`
	// Name is that of its group, if it has one.
	Name string `json:"name,omitempty"`
	TrafficOptions
	// Recording is what a trace replays.
	Recording *Recording `json:"recording,omitempty"`
}

// VariesInSize reports whether some of the flow's data may be shorter than the scenario's packets.
func (f Flow) VariesInSize() bool {
	return f.PacketBytes != 0 || f.Traffic == Video || f.Traffic == Replay || f.Traffic == TCP && f.Bytes > 0
}

// Reverse returns a unicast flow with its ends swapped.
func (f Flow) Reverse() Flow {
	f.From, f.To = f.To[0], []mesh.NodeID{f.From}
	return f
}

// Recording has the times of an application's packets, in order, and their sizes.
type Recording struct {
	Times []time.Duration `json:"times_ns"`
	Bytes []int           `json:"bytes"`
}

// Traffic names a model in the registry of package traffic.
type Traffic string

// The models that other code names.
const (
	Saturated Traffic = "saturated"
	Poisson   Traffic = "poisson"
	CBR       Traffic = "cbr"
	MMPP      Traffic = "mmpp"
	// A Voice call is two flows in a row, the second the reverse of the first.
	Voice  Traffic = "voice"
	Video  Traffic = "video"
	Replay Traffic = "trace"
	// The acknowledgements of TCP are a flow that only the nodes know: see [Scenario.Carried].
	TCP Traffic = "tcp"
	// Tunnel traffic is whatever programs send to a network device on each end. A
	// tunnel is two such flows in a row, the second the reverse of the first.
	Tunnel Traffic = "tunnel"
	// Program traffic is a tunnel with an installed program at each end.
	Program Traffic = "program"
)

// Tunnelled reports whether real programs make the packets.
func (t Traffic) Tunnelled() bool { return t == Tunnel || t == Program }

// TwoWay reports whether an entry of a spec stands for a flow each way.
func (t Traffic) TwoWay() bool { return t.Tunnelled() || t == Voice }

// TrafficOptions are the keys of a spec's flow that go to its model. A tag "traffic" names the only models that take one.
type TrafficOptions struct {
	RateKbps    float64           `json:"rate_kbps,omitempty" above:"0" max:"1000000" help:"The mean rate in kb/s, for video or in place of rate_pps."`
	PacketBytes int               `json:"packet_bytes,omitempty" min:"16" max:"1500" help:"The size of this flow's packets. By default the spec's."`
	Deadline    Duration          `json:"deadline,omitempty" help:"The longest delay that counts as on time. A call's is 150ms by default."`
	FPS         int               `json:"fps,omitempty" traffic:"video" default:"30" min:"1" max:"240" help:"Video frames each second."`
	Buffer      Duration          `json:"buffer,omitempty" traffic:"video" default:"500ms" help:"How long after it was made a frame is shown."`
	Congestion  string            `json:"congestion,omitempty" traffic:"tcp" default:"cubic" choices:"cubic,newreno" help:"TCP's congestion control."`
	Bytes       int64             `json:"bytes,omitempty" traffic:"tcp" min:"1" max:"100000000000" help:"The size of a transfer. Without it, the flow never ends."`
	PerSecond   float64           `json:"per_second,omitempty" traffic:"tcp" above:"0" max:"1000" help:"Mean transfers that begin each second. Without it there is one, when the warmup ends."`
	File        string            `json:"file,omitempty" traffic:"trace" help:"A CSV of times and sizes, or a capture. The path is relative to the spec."`
	Repeat      bool              `json:"repeat,omitempty" traffic:"trace" help:"Starts the trace again when it ends."`
	Burst       Duration          `json:"burst,omitempty" traffic:"mmpp" default:"500ms" help:"The mean length of a burst of mmpp traffic."`
	Lull        Duration          `json:"lull,omitempty" traffic:"mmpp" default:"500ms" help:"The mean time between bursts."`
	LullRatio   *float64          `json:"lull_ratio,omitempty" traffic:"mmpp" default:"0.2" min:"0" max:"1" help:"The rate in a lull over that in a burst."`
	Reorder     Duration          `json:"reorder,omitempty" traffic:"tunnel,program" help:"How long a tunnel may hold a packet back to restore order. By default it does not."`
	Program     string            `json:"program,omitempty" traffic:"program" help:"The name of an application that is installed on both ends, such as iperf3."`
	Parameters  map[string]string `json:"parameters,omitempty" traffic:"program" help:"Values for the parameters that the program's manifest declares."`
}

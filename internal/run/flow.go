package run

import (
	"github.com/overhear-testbed/overhear/mesh"
)

// Flow is a source and its receivers.
type Flow struct {
	From    mesh.NodeID   `json:"source"`
	To      []mesh.NodeID `json:"sinks"`
	Traffic Traffic       `json:"traffic"`
	// RatePPS is the mean rate of paced traffic.
	RatePPS float64 `json:"rate_pps,omitempty"`
	TrafficOptions
}

// Traffic names a model in the registry of package traffic.
type Traffic string

// The models that other code names.
const (
	Saturated Traffic = "saturated"
	Poisson   Traffic = "poisson"
	CBR       Traffic = "cbr"
	MMPP      Traffic = "mmpp"
	// Tunnel traffic is whatever programs send to a network device on each end. A
	// tunnel is two such flows in a row, the second the reverse of the first.
	Tunnel Traffic = "tunnel"
	// Program traffic is a tunnel with an installed program at each end.
	Program Traffic = "program"
)

// Tunnelled reports whether real programs make the packets.
func (t Traffic) Tunnelled() bool { return t == Tunnel || t == Program }

// TrafficOptions are the keys of a spec's flow that only some models take: those in the tag "traffic".
type TrafficOptions struct {
	Burst      Duration          `json:"burst,omitempty" traffic:"mmpp" default:"500ms" help:"The mean length of a burst of mmpp traffic."`
	Lull       Duration          `json:"lull,omitempty" traffic:"mmpp" default:"500ms" help:"The mean time between bursts."`
	LullRatio  *float64          `json:"lull_ratio,omitempty" traffic:"mmpp" default:"0.2" min:"0" max:"1" help:"The rate in a lull over that in a burst."`
	Reorder    Duration          `json:"reorder,omitempty" traffic:"tunnel,program" help:"How long a tunnel may hold a packet back to restore order. By default it does not."`
	Program    string            `json:"program,omitempty" traffic:"program" help:"The name of an application that is installed on both ends, such as iperf3."`
	Parameters map[string]string `json:"parameters,omitempty" traffic:"program" help:"Values for the parameters that the program's manifest declares."`
}

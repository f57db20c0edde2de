package spec

import "github.com/overhear-testbed/overhear/internal/document"

// Energy gives nodes batteries, and their frames a cost.
type Energy struct {
	Source      `json:"-"`
	BatteryJ    float64      `json:"battery_j" default:"1000" min:"0.000001" max:"1000000000" help:"What each node's battery holds when the warmup ends, in joules."`
	Electronics float64      `json:"electronics_nj_per_bit" default:"50" min:"0.001" max:"1000000" help:"The cost of sending or of hearing a bit, at any distance, in nanojoules."`
	Amplifier   float64      `json:"amplifier_pj_per_bit" default:"100" min:"0" max:"1000000" help:"The further cost of sending a bit, in picojoules, times the distance in metres to the exponent."`
	Exponent    float64      `json:"exponent" default:"2" min:"1" max:"6" help:"The path-loss exponent."`
	DistanceM   float64      `json:"distance_m" default:"50" min:"0" max:"1000000" help:"The length of a link, unless both its ends have a position."`
	Mains       []NodeName   `json:"mains,omitempty" help:"The nodes that never run out."`
	Nodes       []EnergyNode `json:"nodes,omitempty" help:"Nodes with a battery or a position of their own."`
}

// EnergyNode is what sets one node apart.
type EnergyNode struct {
	Source    `json:"-"`
	Name      NodeName  `json:"name" required:"true" help:"The node."`
	BatteryJ  float64   `json:"battery_j,omitempty" min:"0.000001" max:"1000000000" help:"Its own battery, in joules."`
	PositionM []float64 `json:"position_m,omitempty" min:"-10000000" max:"10000000" help:"Where it stands, as [x, y] in metres."`
}

// Finish implements [document.Finisher].
func (n *EnergyNode) Finish(*document.Decoder) error {
	if n.Has("position_m") && len(n.PositionM) != 2 {
		return n.At("position_m").Errorf("a position has two numbers, as in [0, 25]")
	}
	return nil
}

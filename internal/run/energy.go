package run

import (
	"math"

	"github.com/overhear-testbed/overhear/mesh"
)

// Energy gives nodes batteries, and the first-order radio model of Heinzelman, Chandrakasan
// and Balakrishnan: receiving a bit costs a, and sending it over a distance d costs a + b·d^θ.
// Batteries are full when the warmup ends. A node whose battery is empty is silent and deaf.
type Energy struct {
	// BatteriesJ is indexed by node. Mains power is +Inf.
	BatteriesJ Floats `json:"batteries_j"`
	// ElectronicsJPerBit is a, AmplifierJPerBit is b, and Exponent is θ.
	ElectronicsJPerBit float64 `json:"electronics_j_per_bit"`
	AmplifierJPerBit   float64 `json:"amplifier_j_per_bit"`
	Exponent           float64 `json:"exponent"`
	// DistanceM is the length of a link, unless both its ends have a position.
	DistanceM float64                  `json:"distance_m"`
	Positions map[mesh.NodeID]Position `json:"positions,omitempty"`
}

// Position is where a node stands, in metres.
type Position struct {
	X float64 `json:"x_m"`
	Y float64 `json:"y_m"`
}

// ReceiveJ is what hearing a byte costs.
func (e *Energy) ReceiveJ() float64 { return 8 * e.ElectronicsJPerBit }

// SendJ is what sending a byte to a neighbour costs.
func (e *Energy) SendJ(from, to mesh.NodeID) float64 {
	distance := e.DistanceM
	here, hereKnown := e.Positions[from]
	if there, known := e.Positions[to]; known && hereKnown {
		distance = math.Hypot(there.X-here.X, there.Y-here.Y)
	}
	return 8 * (e.ElectronicsJPerBit + float64(e.AmplifierJPerBit*math.Pow(distance, e.Exponent)))
}

// BroadcastJ is what sending a byte to the farthest of a node's neighbours costs.
func (e *Energy) BroadcastJ(table *mesh.Table, from mesh.NodeID) float64 {
	most := e.ReceiveJ()
	for _, to := range table.Sensing(0).Neighbours(from) {
		most = max(most, e.SendJ(from, to))
	}
	return most
}

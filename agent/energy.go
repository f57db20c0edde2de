package agent

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

func validateEnergy(s *run.Scenario) error {
	e := s.Energy
	if e == nil {
		if s.Algorithm.NeedsEnergy() {
			return fmt.Errorf("with these parameters %s needs batteries; add energy: {battery_j: 100} to the spec", s.Algorithm.Algorithm().Name)
		}
		return nil
	}
	within := func(value, most float64) bool { return value >= 0 && value <= most }
	if len(e.BatteriesJ) != s.Topology.Len() || slices.ContainsFunc(e.BatteriesJ, func(full float64) bool { return !(full > 0) }) {
		return errors.New("each node needs a battery of more than 0 J")
	}
	if e.ElectronicsJPerBit == 0 || !within(e.ElectronicsJPerBit, 1) || !within(e.AmplifierJPerBit, 1) || !within(e.Exponent, 6) || !within(e.DistanceM, 1e7) {
		return errors.New("the radio model needs costs of up to 1 J a bit, an exponent of up to 6, and a distance of up to 10,000 km")
	}
	for _, at := range e.Positions {
		if !within(math.Hypot(at.X, at.Y), 1e8) {
			return errors.New("a position is more than 100,000 km from the origin")
		}
	}
	return nil
}

// energyOf returns one node's view, but for its meter, or nil.
func energyOf(s *run.Scenario, self mesh.NodeID, wired bool) *protocol.Energy {
	e := s.Energy
	if e == nil {
		return nil
	}
	broadcastJ := e.BroadcastJ(s.Topology, self)
	return &protocol.Energy{BatteriesJ: e.BatteriesJ, ReceiveJ: e.ReceiveJ(), SendJ: func(to mesh.NodeID) float64 {
		if wired && to != mesh.NoNode {
			return e.SendJ(self, to)
		}
		return broadcastJ
	}}
}

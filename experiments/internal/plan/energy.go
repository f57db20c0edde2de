package plan

import (
	"math"
	"slices"

	"github.com/overhear-testbed/overhear/experiments/internal/spec"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// setEnergy resolves the spec's batteries, or refuses an algorithm that needs some.
func (at *point) setEnergy() error {
	described := at.Energy
	if described == nil {
		for _, algorithm := range at.Algorithms {
			if algorithm.NeedsEnergy() {
				return algorithm.At("objective").Errorf("with these parameters %s needs batteries; add energy: {battery_j: 100} at the top level", algorithm.Algorithm().Name)
			}
		}
		return nil
	}
	e := &run.Energy{
		BatteriesJ:         slices.Repeat([]float64{described.BatteryJ}, at.topology.first.Len()),
		ElectronicsJPerBit: described.Electronics / 1e9, AmplifierJPerBit: described.Amplifier / 1e12,
		Exponent: described.Exponent, DistanceM: described.DistanceM, Positions: map[mesh.NodeID]run.Position{},
	}
	mains, err := at.lookup(described.Mains...)
	if err != nil {
		return err
	}
	for _, node := range mains {
		e.BatteriesJ[node] = math.Inf(1)
	}
	at.base.Energy = e
	return at.setEnergyOf(described.Nodes)
}

func (at *point) setEnergyOf(nodes []spec.EnergyNode) error {
	e, listed := at.base.Energy, map[mesh.NodeID]bool{}
	for _, node := range nodes {
		found, err := at.lookup(node.Name)
		if err != nil {
			return err
		}
		id := found[0]
		switch {
		case listed[id]:
			return node.Name.Errorf("the node %q is listed twice; join its entries", node.Name.Text)
		case node.BatteryJ > 0 && math.IsInf(e.BatteriesJ[id], 1):
			return node.At("battery_j").Errorf("%q has a battery, but is also among mains; keep one", node.Name.Text)
		case node.BatteryJ > 0:
			e.BatteriesJ[id] = node.BatteryJ
		}
		if listed[id] = true; len(node.PositionM) == 2 {
			e.Positions[id] = run.Position{X: node.PositionM[0], Y: node.PositionM[1]}
		}
	}
	return nil
}

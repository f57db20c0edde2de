package measure

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/overhear-testbed/overhear/experiments/internal/record"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// energyOf returns nil for a run with neither batteries nor meters.
func energyOf(scenario run.Scenario, nodes []run.NodeReport, delivered int64) *record.Energy {
	meters := map[string]bool{}
	for _, node := range nodes {
		meters[node.Meter] = true
	}
	partly := meters[""] && len(meters) > 1
	if delete(meters, ""); scenario.Energy == nil && len(meters) == 0 {
		return nil
	}
	meter := cmp.Or(strings.Join(slices.Sorted(maps.Keys(meters)), "+"), "model")
	energy, least := &record.Energy{Meter: meter, Nodes: []record.NodeEnergy{}}, math.Inf(1)
	for id, node := range nodes {
		if node.UsedJ == 0 && node.Meter == "" {
			continue
		}
		stored := record.NodeEnergy{Name: scenario.Topology.Name(mesh.NodeID(id)), Meter: node.Meter, UsedJ: node.UsedJ}
		lifetime := math.Inf(1)
		if node.EmptyAt != nil {
			lifetime = in(*node.EmptyAt, time.Second)
		} else if scenario.Energy != nil && node.UsedJ > 0 {
			lifetime = scenario.Duration.Seconds() * (scenario.Energy.BatteriesJ[id] / node.UsedJ)
		}
		if stored.LifetimeS = finite(lifetime); lifetime < least {
			least, energy.FirstEmpty, energy.Projected = lifetime, &stored.Name, node.EmptyAt == nil
		}
		energy.UsedJ, energy.Nodes = energy.UsedJ+node.UsedJ, append(energy.Nodes, stored)
	}
	// An algorithm would look thrifty for routing through the nodes that have no meter.
	if energy.LifetimeS = finite(least); !partly {
		energy.MJPerPacket = finite(1000 * energy.UsedJ / float64(delivered))
	}
	return energy
}

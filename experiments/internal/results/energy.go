package results

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// Energy is what nodes used in the duration.
type Energy struct {
	// Meter is "model" if the figures follow from the frames. Otherwise it is the
	// kinds of meter that the nodes have, joined by "+": "ina219", "ina226" or "emulated".
	Meter       string   `json:"meter"`
	UsedJ       float64  `json:"used_j"`
	MJPerPacket *float64 `json:"mj_per_packet"`
	// LifetimeS is when FirstEmpty's battery ran out. If Projected, none did in
	// the duration, and it is when that one would at its mean power.
	LifetimeS  *float64 `json:"lifetime_s"`
	FirstEmpty *string  `json:"first_empty"`
	Projected  bool     `json:"projected"`
	// Nodes lists those that used any.
	Nodes []NodeEnergy `json:"nodes"`
}

// NodeEnergy is one node's part. On mains power it has no lifetime.
type NodeEnergy struct {
	Name string `json:"name"`
	// Meter is left out if the figures are modelled.
	Meter     string   `json:"meter,omitempty"`
	UsedJ     float64  `json:"used_j"`
	LifetimeS *float64 `json:"lifetime_s"`
}

// energyOf returns nil for a run with neither batteries nor meters.
func energyOf(scenario run.Scenario, nodes []run.NodeReport, delivered int64) *Energy {
	meters := map[string]bool{}
	for _, node := range nodes {
		meters[node.Meter] = true
	}
	partly := meters[""] && len(meters) > 1
	if delete(meters, ""); scenario.Energy == nil && len(meters) == 0 {
		return nil
	}
	meter := cmp.Or(strings.Join(slices.Sorted(maps.Keys(meters)), "+"), "model")
	energy, least := &Energy{Meter: meter, Nodes: []NodeEnergy{}}, math.Inf(1)
	for id, node := range nodes {
		if node.UsedJ == 0 && node.Meter == "" {
			continue
		}
		stored := NodeEnergy{Name: scenario.Topology.Name(mesh.NodeID(id)), Meter: node.Meter, UsedJ: node.UsedJ}
		lifetime := math.Inf(1)
		if node.EmptyAt != nil {
			lifetime = in(*node.EmptyAt, time.Second)
		} else if scenario.Energy != nil && node.UsedJ > 0 {
			lifetime = scenario.Duration.Seconds() * (scenario.Energy.BatteriesJ[id] / node.UsedJ)
		}
		if stored.LifetimeS = Finite(lifetime); lifetime < least {
			least, energy.FirstEmpty, energy.Projected = lifetime, &stored.Name, node.EmptyAt == nil
		}
		energy.UsedJ, energy.Nodes = energy.UsedJ+node.UsedJ, append(energy.Nodes, stored)
	}
	// An algorithm would look thrifty for routing through the nodes that have no meter.
	if energy.LifetimeS = Finite(least); !partly {
		energy.MJPerPacket = Finite(1000 * energy.UsedJ / float64(delivered))
	}
	return energy
}

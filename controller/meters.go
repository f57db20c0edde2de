package controller

import (
	"slices"

	"github.com/overhear-testbed/overhear/drivers/power"
	"github.com/overhear-testbed/overhear/internal/run"
)

// meters returns the chips of those of the nodes that have a meter.
func (t *Testbed) meters(nodes []string) (chips []power.Chip) {
	for _, node := range t.file.Nodes {
		if node.Meter != nil && slices.Contains(nodes, node.Name) {
			chips = append(chips, node.Meter.Chip)
		}
	}
	return chips
}

// metersFallShort reports whether a run has batteries, and meters on only some nodes. A meter
// sees a whole board and the model only its frames, so such batteries would not be comparable.
func (t *Testbed) metersFallShort(s run.Scenario) bool {
	metered := len(t.meters(s.Topology.Nodes()))
	return s.Energy != nil && metered > 0 && metered < s.Topology.Len()
}

// noteMeters says what a reader of the results could not guess.
func (t *Testbed) noteMeters(notify func(string)) {
	if slices.ContainsFunc(t.checked, t.metersFallShort) {
		notify("the spec has batteries, but only some nodes have a meter, so the energy of all is modelled")
	} else if slices.Contains(t.meters(t.names()), power.Emulated) {
		notify("the meters are emulated; no instrument measured the energy")
	}
}

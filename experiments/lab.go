package experiments

import (
	"slices"

	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// labLinks returns the links of a lab's medium between the members, or nil if their radios are real.
func labLinks(members []Member) (*mesh.Table, error) {
	if len(members) == 0 || members[0].Links == nil {
		return nil, nil
	}
	var nodes []string
	for _, m := range members {
		nodes = append(nodes, m.Node)
	}
	slices.Sort(nodes)
	return members[0].Links.Among(nodes)
}

// onLab returns the scenario with the links that decide what a lab loses, unless they leave a flow without a path.
func onLab(s run.Scenario, lab *mesh.Table) (_ run.Scenario, fits bool) {
	// A lab follows a table over time.
	if lab == nil || len(s.Topology.Changes()) > 0 {
		return s, true
	}
	links, err := lab.Among(s.Topology.Nodes())
	if err == nil {
		_, err = onLinks(s, links)
	}
	if err == nil {
		s.Topology = links
	}
	return s, err == nil
}

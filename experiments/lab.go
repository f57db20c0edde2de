package experiments

import (
	"slices"

	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// among returns a table's links between some nodes, in their order.
func among(table *mesh.Table, nodes []string) (*mesh.Table, error) {
	ids := map[string]mesh.NodeID{}
	for id, name := range nodes {
		ids[name] = mesh.NodeID(id)
	}
	var links []mesh.Link
	for _, link := range table.Links() {
		from, hasFrom := ids[table.Name(link.From)]
		if to, hasTo := ids[table.Name(link.To)]; hasFrom && hasTo {
			link.From, link.To = from, to
			links = append(links, link)
		}
	}
	return mesh.NewTable(nodes, links)
}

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
	return among(members[0].Links, nodes)
}

// onLab returns the scenario with the links that decide what a lab loses, unless they leave a flow without a path.
func onLab(s run.Scenario, lab *mesh.Table) (_ run.Scenario, fits bool) {
	// A lab follows a table over time.
	if lab == nil || len(s.Topology.Changes()) > 0 {
		return s, true
	}
	links, err := among(lab, s.Topology.Nodes())
	if err == nil {
		_, err = onLinks(s, links)
	}
	if err == nil {
		s.Topology = links
	}
	return s, err == nil
}

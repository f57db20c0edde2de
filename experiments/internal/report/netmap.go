package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/overhear-testbed/overhear/internal/chart"
	"github.com/overhear-testbed/overhear/mesh"
)

// The most links in one map, and in the maps of all algorithms together.
const linksPerMap, linksPerScene = 1500, 12_000

// netMap is a topology laid out, without traffic.
type netMap struct {
	nodes []chart.Node
	links []chart.Link
	// omitted says what did not fit.
	omitted string
}

type mapKey struct {
	topology int
	rateMbps float64
}

// netMap lays out the point's topology. Of one that is too large, it keeps the
// wanted nodes, in their order, and then those nearest to them.
func (p pointResults) netMap(wanted []string) (*netMap, error) {
	key := mapKey{p.settings().Topology, p.settings().RateMbps}
	if known := p.maps[key]; known != nil {
		return known, nil
	}
	if key.topology < 0 || key.topology >= len(p.campaign.Topologies) || p.campaign.Topologies[key.topology] == nil {
		return nil, fmt.Errorf("the campaign holds no topology number %d", key.topology)
	}
	table := p.campaign.Topologies[key.topology]
	graph, err := table.At(key.rateMbps)
	if err != nil {
		return nil, err
	}
	m, kept := &netMap{}, nearest(table, graph, wanted)
	links := linksAmong(graph, kept)
	for i, place := range chart.Place(len(kept), links) {
		m.nodes = append(m.nodes, chart.Node{Name: table.Name(kept[i]), X: place.X, Y: place.Y})
	}
	if len(kept) < table.Len() {
		m.omitted = fmt.Sprintf(" Of %d nodes, the %d busiest or nearest to the traffic are drawn.", table.Len(), len(kept))
	} else {
		p.maps[key] = m
	}
	if maxLinks := min(linksPerMap, linksPerScene/len(p.keys)); len(links) > maxLinks {
		m.omitted += fmt.Sprintf(" Of %d links, the %d strongest are drawn.", len(links), maxLinks)
		slices.SortStableFunc(links, func(a, b chart.Link) int { return cmp.Compare(b.P, a.P) })
		links = links[:maxLinks]
	}
	m.links = links
	return m, nil
}

func nearest(table *mesh.Table, graph *mesh.Graph, wanted []string) []mesh.NodeID {
	var queue []mesh.NodeID
	kept := map[mesh.NodeID]bool{}
	keep := func(node mesh.NodeID) {
		if node != mesh.NoNode && !kept[node] && len(kept) < chart.MaxNodes {
			kept[node], queue = true, append(queue, node)
		}
	}
	for _, name := range wanted {
		node, _ := table.Lookup(name)
		keep(node)
	}
	for ; len(queue) > 0; queue = queue[1:] {
		for _, neighbour := range graph.Neighbours(queue[0]) {
			keep(neighbour)
		}
	}
	for node := 0; node < table.Len() && table.Len() <= chart.MaxNodes; node++ {
		keep(mesh.NodeID(node))
	}
	return slices.Sorted(maps.Keys(kept))
}

// linksAmong joins the two directions of each link into their mean.
func linksAmong(graph *mesh.Graph, nodes []mesh.NodeID) []chart.Link {
	var links []chart.Link
	for a, from := range nodes {
		for _, to := range graph.Neighbours(from) {
			if b, kept := slices.BinarySearch(nodes, to); kept && a < b {
				links = append(links, chart.Link{A: a, B: b, P: (graph.P(from, to) + graph.P(to, from)) / 2})
			}
		}
	}
	return links
}

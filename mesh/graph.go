package mesh

import (
	"cmp"
	"slices"
	"sync"
)

// Edge is a link as one of its ends sees it.
type Edge struct {
	Node        NodeID // the other end
	P, Capacity float64
}

// Graph is a network at one PHY rate. It is immutable and safe for concurrent
// use. The slices that it returns are shared: callers must not change them.
// A NodeID outside the graph behaves as a node without links.
type Graph struct {
	nodes   int
	out, in rows[Edge]

	neighboursOnce sync.Once
	neighbours     rows[NodeID]

	cacheNodes int
	routes     [metrics]destinationCache[Routes]
	routesBy   sync.Map // a *destinationCache[Routes] for each Costing
	anypaths   destinationCache[Anypath]
	derived    sync.Map // a *Graph for each key of Derived
}

// rows holds one list per node, end to end.
type rows[T any] struct {
	starts []int32 // one more than there are nodes
	items  []T
}

func (r *rows[T]) of(n NodeID) []T {
	if !n.within(len(r.starts) - 1) {
		return nil
	}
	start, end := r.starts[n], r.starts[n+1]
	return r.items[start:end:end]
}

// NewGraph builds a graph in three allocations. Its links may come from the
// air, so it refuses none: it ignores RateMbps, leaves out links with P <= 0,
// links from a node to itself and links to unknown nodes, and caps P at 1.
// Of a link given twice, the later counts.
func NewGraph(nodes int, links []Link) *Graph {
	nodes = max(nodes, 0)
	usable := func(link Link) bool {
		return link.P > 0 && link.From != link.To && link.From.within(nodes) && link.To.within(nodes)
	}
	starts := make([]int32, 2*(nodes+1))
	g := &Graph{nodes: nodes, cacheNodes: viewCacheNodes}
	g.out.starts, g.in.starts = starts[:nodes+1], starts[nodes+1:]

	// A counting sort: each entry of starts begins at its row's end and is
	// moved back as the row fills.
	for _, link := range links {
		if usable(link) {
			g.out.starts[link.From]++
		}
	}
	count := accumulate(g.out.starts)
	edges := make([]Edge, 2*count)
	g.out.items, g.in.items = edges[:count], edges[count:]
	for _, link := range slices.Backward(links) {
		if usable(link) {
			g.out.starts[link.From]--
			g.out.items[g.out.starts[link.From]] = Edge{link.To, min(link.P, 1), link.Capacity}
		}
	}
	g.sortOut()
	g.fillIn()
	return g
}

// accumulate turns counts into running totals and returns the last.
func accumulate(counts []int32) int32 {
	total := int32(0)
	for i, count := range counts {
		total += count
		counts[i] = total
	}
	return total
}

// sortOut sorts each node's outgoing edges and closes up over repeated ones.
func (g *Graph) sortOut() {
	kept := g.out.items[:0]
	for n := range NodeID(g.nodes) {
		row := g.out.of(n)
		slices.SortStableFunc(row, func(a, b Edge) int { return cmp.Compare(a.Node, b.Node) })
		g.out.starts[n] = int32(len(kept))
		for i, edge := range row {
			if i+1 == len(row) || row[i+1].Node != edge.Node {
				kept = append(kept, edge)
			}
		}
	}
	g.out.starts[g.nodes], g.out.items = int32(len(kept)), kept
}

func (g *Graph) fillIn() {
	for _, edge := range g.out.items {
		g.in.starts[edge.Node]++
	}
	g.in.items = g.in.items[:accumulate(g.in.starts)]
	for n := NodeID(g.nodes) - 1; n >= 0; n-- {
		for _, edge := range g.out.of(n) {
			g.in.starts[edge.Node]--
			g.in.items[g.in.starts[edge.Node]] = Edge{n, edge.P, edge.Capacity}
		}
	}
}

// Len returns the number of nodes.
func (g *Graph) Len() int { return g.nodes }

// Out returns the links to the nodes that hear n, sorted by Node.
func (g *Graph) Out(n NodeID) []Edge { return g.out.of(n) }

// In returns the links from the nodes that n hears, sorted by Node.
func (g *Graph) In(n NodeID) []Edge { return g.in.of(n) }

// P returns the chance that to receives a frame from from: 0 without a link.
func (g *Graph) P(from, to NodeID) float64 {
	// Written out because a medium asks for every frame, and a call per
	// comparison would cost more than the search.
	row := g.Out(from)
	for len(row) > 0 {
		switch middle := len(row) / 2; {
		case row[middle].Node < to:
			row = row[middle+1:]
		case row[middle].Node > to:
			row = row[:middle]
		default:
			return row[middle].P
		}
	}
	return 0
}

// Neighbours returns the nodes linked with n in either direction, sorted.
func (g *Graph) Neighbours(n NodeID) []NodeID {
	g.neighboursOnce.Do(g.findNeighbours)
	return g.neighbours.of(n)
}

func (g *Graph) findNeighbours() {
	starts := make([]int32, g.nodes+1)
	items := make([]NodeID, 0, len(g.out.items))
	for n := range NodeID(g.nodes) {
		g.eachNeighbour(n, func(other NodeID, _, _ float64) { items = append(items, other) })
		starts[n+1] = int32(len(items))
	}
	g.neighbours = rows[NodeID]{starts, items}
}

// eachNeighbour visits n's neighbours in order, with the delivery
// probabilities towards n and away from it.
func (g *Graph) eachNeighbour(n NodeID, visit func(other NodeID, towards, away float64)) {
	in, out := g.In(n), g.Out(n)
	for len(in) > 0 || len(out) > 0 {
		switch {
		case len(out) == 0 || len(in) > 0 && in[0].Node < out[0].Node:
			visit(in[0].Node, in[0].P, 0)
			in = in[1:]
		case len(in) == 0 || out[0].Node < in[0].Node:
			visit(out[0].Node, 0, out[0].P)
			out = out[1:]
		default:
			visit(in[0].Node, in[0].P, out[0].P)
			in, out = in[1:], out[1:]
		}
	}
}

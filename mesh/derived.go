package mesh

// Derived returns a graph of the same nodes, whose links are built on the first call with a key.
// Nodes that share this graph so share that one too, and its routes. The key must be comparable.
func (g *Graph) Derived(key any, links func() []Link) *Graph {
	derived, found := g.derived.Load(key)
	if !found {
		built := NewGraph(g.nodes, links())
		built.cacheNodes = g.cacheNodes
		derived, _ = g.derived.LoadOrStore(key, built)
	}
	return derived.(*Graph)
}

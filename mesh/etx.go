package mesh

import (
	"math"
	"slices"
)

// Metric says what a link costs, in expected transmissions.
type Metric int

const (
	// Forward costs 1/p: acknowledgements are never lost.
	Forward Metric = iota
	// TwoWay costs 1/(p·p_reverse): the ETX of De Couto et al., "A
	// High-Throughput Path Metric for Multi-Hop Wireless Routing".
	TwoWay
	// EitherWay costs 1/max(p, p_reverse): any link serves both directions.
	EitherWay

	metrics = iota
)

func (m Metric) cost(p, reverse float64) float64 {
	switch m {
	case TwoWay:
		return 1 / (p * reverse)
	case EitherWay:
		return 1 / max(p, reverse)
	default:
		return 1 / p
	}
}

// LinkCost returns the cost of one hop, or +Inf if the metric cannot use it.
func (g *Graph) LinkCost(from, to NodeID, m Metric) float64 {
	return m.cost(g.P(from, to), g.P(to, from))
}

// Routes holds every node's best single path to one destination.
// It is immutable and safe for concurrent use.
type Routes struct {
	steps []step
}

type step struct {
	cost float64
	next NodeID
	hops int32
}

var noRoute = step{cost: math.Inf(1), next: NoNode, hops: -1}

// beats breaks a tie in cost by fewer hops, then by the lower next hop.
func (s step) beats(other step) bool {
	switch {
	case clearlyLess(s.cost, other.cost):
		return true
	case clearlyLess(other.cost, s.cost) || other == noRoute:
		return false
	}
	return s.hops < other.hops || s.hops == other.hops && s.next < other.next
}

// RoutesTo returns the cheapest paths to dst. Of two that cost the same, the
// one with fewer hops wins, and then the one whose next hop has the lower id.
// Results are cached, and a hit does not allocate. The cache has room for all destinations
// of 2,048 nodes in a table's graph, and of 128 in any other: past that, keep what you need.
func (g *Graph) RoutesTo(dst NodeID, m Metric) *Routes {
	return g.cachedRoutes(&g.routes[m], dst, m.cost)
}

// Costing is a metric of one's own. Its values must be comparable, since equal ones share their routes.
type Costing interface {
	// Cost is positive, or +Inf for a hop that cannot be used. One of the two delivery probabilities may be 0.
	Cost(p, reverse float64) float64
}

// Reversed is a metric with every link turned round. Its routes to a node are the best paths from that node, read backwards.
type Reversed Metric

// Cost implements [Costing].
func (m Reversed) Cost(p, reverse float64) float64 { return Metric(m).cost(reverse, p) }

// RoutesBy is [Graph.RoutesTo] for any metric.
func (g *Graph) RoutesBy(dst NodeID, c Costing) *Routes {
	cache, found := g.routesBy.Load(c)
	if !found {
		cache, _ = g.routesBy.LoadOrStore(c, &destinationCache[Routes]{})
	}
	return g.cachedRoutes(cache.(*destinationCache[Routes]), dst, c.Cost)
}

func (g *Graph) cachedRoutes(cache *destinationCache[Routes], dst NodeID, cost func(p, reverse float64) float64) *Routes {
	if !dst.within(g.nodes) {
		return &Routes{}
	}
	if routes := cache.get(dst, g.nodes); routes != nil {
		return routes
	}
	return cache.put(dst, g.findRoutes(dst, cost), g.cacheNodes)
}

func (g *Graph) findRoutes(dst NodeID, cost func(p, reverse float64) float64) *Routes {
	steps := slices.Repeat([]step{noRoute}, g.nodes)
	steps[dst] = step{next: NoNode}
	queue := newFrontier(g.nodes, dst)
	for via := queue.settle(); via != NoNode; via = queue.settle() {
		g.eachNeighbour(via, func(from NodeID, p, reverse float64) {
			if queue.settled[from] {
				return
			}
			route := step{cost: steps[via].cost + cost(p, reverse), next: via, hops: steps[via].hops + 1}
			if route.beats(steps[from]) {
				steps[from] = route
				queue.offer(from, route.cost)
			}
		})
	}
	return &Routes{steps}
}

func (r *Routes) step(from NodeID) step {
	if !from.within(len(r.steps)) {
		return noRoute
	}
	return r.steps[from]
}

// Cost returns the sum of the link costs on the best path, or +Inf if there is none.
func (r *Routes) Cost(from NodeID) float64 { return r.step(from).cost }

// Next returns the next hop, or NoNode at the destination or without a path.
func (r *Routes) Next(from NodeID) NodeID { return r.step(from).next }

// Hops returns the number of links on the best path, or -1 if there is none.
func (r *Routes) Hops(from NodeID) int { return int(r.step(from).hops) }

// Path returns the best path, both ends included, or nil if there is none.
func (r *Routes) Path(from NodeID) []NodeID {
	if r.Hops(from) < 0 {
		return nil
	}
	path := make([]NodeID, 0, r.Hops(from)+1)
	for n := from; n != NoNode; n = r.Next(n) {
		path = append(path, n)
	}
	return path
}

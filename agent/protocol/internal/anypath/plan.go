// Package anypath chooses a node's next hops for opportunistic forwarding, together with the PHY rate,
// so that the expected time to the sink is least, and times the feedback between them. It knows nothing of packets or credits.
package anypath

import (
	"cmp"
	"math"
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/mesh"
)

const (
	// reportShare is about what a next hop's reports cost in band, for each data frame.
	reportShare = 0.1
	// weakestReturn is the least p on the way back from a next hop, other than the best path's.
	weakestReturn = 0.2
	// weakestDetour is the least p to a next hop that is only there for a scheduler to use.
	weakestDetour = 0.1
	// longestDetour is the most that such a path may cost, as a multiple of the best.
	// A longer one adds little, and keeps credits from their generation's end.
	longestDetour = 6
)

// Planner chooses next hops from the node's view of the links.
type Planner struct {
	env        *protocol.Env
	nextHops   int
	rateChoice bool

	basis *mesh.Graph
	// Rates are those that frames may be sent at, slowest first.
	Rates []Rate
	// graphs and bySink are made as needed, for each view.
	graphs map[mesh.NodeID]*mesh.Graph
	bySink map[[2]mesh.NodeID]*sinkRoutes
}

// sinkRoutes is the way to one sink.
type sinkRoutes struct {
	links  *mesh.Graph
	routes *mesh.Routes
	// avoid is no node's next hop. It may be [mesh.NoNode].
	avoid mesh.NodeID
	// distances holds V: each node's EOTX over its own next hops, in frame times. 0 is not yet known.
	distances []float64
}

// Follow keeps up with the view, and reports whether it is new.
func (p *Planner) Follow() bool {
	if p.env.Links() == p.basis {
		return false
	}
	p.basis = p.env.Links()
	p.listRates()
	p.graphs, p.bySink = map[mesh.NodeID]*mesh.Graph{}, map[[2]mesh.NodeID]*sinkRoutes{}
	return true
}

// detours reports whether nodes may use neighbours that are no closer to the sink.
// That pays only if something keeps a weak relay from taking as many turns as a good one.
func (p *Planner) detours() bool { return p.nextHops > 1 && (p.env.Radio.Central || p.env.Radio.Wired) }

func (p *Planner) sinkRoutes(flow *protocol.Flow) *sinkRoutes {
	// A detour must not lead back to the source.
	avoid := mesh.NoNode
	if p.detours() {
		avoid = flow.From
	}
	key := [2]mesh.NodeID{avoid, flow.Sink()}
	if p.bySink[key] == nil {
		links, routes := p.routesTo(flow.Sink(), avoid)
		p.bySink[key] = &sinkRoutes{links, routes, avoid, make([]float64, links.Len())}
	}
	return p.bySink[key]
}

// routesTo weighs a copy of the view only where it must. The view's own routes are shared by all who know the links.
func (p *Planner) routesTo(sink, avoid mesh.NodeID) (*mesh.Graph, *mesh.Routes) {
	switch {
	case avoid != mesh.NoNode || len(p.Rates) > 1:
		if p.graphs[avoid] == nil {
			p.graphs[avoid] = p.weighLinks(avoid)
		}
		return p.graphs[avoid], p.graphs[avoid].RoutesTo(sink, mesh.Forward)
	case p.env.DataMetric() == mesh.Forward:
		return p.basis, p.basis.RoutesTo(sink, mesh.Forward)
	}
	return p.basis, p.basis.RoutesBy(sink, withReports{})
}

// withReports is the time that a link needs for a packet, with its share of feedback.
type withReports struct{}

func (withReports) Cost(p, back float64) float64 { return 1 / afterReports(p, back) }

func afterReports(speed, back float64) float64 { return speed / (1 + reportShare*(1/back-1)) }

// weighLinks returns a graph whose forward ETX is proportional to the time that a
// link needs for a packet: at its best rate, and with its share of feedback.
func (p *Planner) weighLinks(avoid mesh.NodeID) *mesh.Graph {
	var links []mesh.Link
	for from := range mesh.NodeID(p.basis.Len()) {
		for _, rate := range p.Rates {
			for _, edge := range rate.Links.Out(from) {
				if back := p.back(from, edge.Node); edge.Node != avoid && back > 0 {
					worth := afterReports(p.bestSpeed(from, edge.Node)/p.TopSpeed(), back)
					links = append(links, mesh.Link{From: from, To: edge.Node, P: worth})
				}
			}
		}
	}
	return mesh.NewGraph(p.basis.Len(), links)
}

// candidate is a neighbour as a next hop.
type candidate struct {
	id       mesh.NodeID
	distance float64
}

// distance returns V.
func (p *Planner) distance(c *sinkRoutes, of mesh.NodeID) float64 {
	if c.distances[of] == 0 && c.routes.Hops(of) != 0 {
		var hops [MostHops]candidate
		_, c.distances[of] = p.closerHops(c, of, hops[:0])
	}
	return c.distances[of]
}

// closerHops appends the next hop of the best path, and then the closer neighbours
// that each save enough, at the rate where that costs least.
func (p *Planner) closerHops(c *sinkRoutes, from mesh.NodeID, dst []candidate) (hops []candidate, distance float64) {
	next := c.routes.Next(from)
	if distance = math.Inf(1); next == mesh.NoNode {
		return dst, distance
	}
	for _, rate := range p.Rates {
		var chosen [MostHops]candidate
		set := append(chosen[:0], candidate{next, p.distance(c, next)})
		cost := rate.cost(from, set)
		for len(set) < p.nextHops && !p.env.Radio.Wired {
			best, bestCost := p.bestAddition(c, from, rate, set)
			if !(bestCost <= cost-p.leastGain()) {
				break
			}
			set, cost = append(set, best), bestCost
		}
		if cost < distance {
			dst, distance = append(dst[:0], set...), cost
		}
	}
	return dst, distance
}

// leastGain is the frame times that another next hop must save.
func (p *Planner) leastGain() float64 {
	if p.env.Radio.Ideal {
		return 0.02
	}
	return reportShare
}

func (p *Planner) bestAddition(c *sinkRoutes, from mesh.NodeID, rate Rate, set []candidate) (best candidate, bestCost float64) {
	bestCost = math.Inf(1)
	for _, edge := range rate.Links.Out(from) {
		if edge.Node == c.avoid || c.routes.Cost(edge.Node) >= c.routes.Cost(from) || !p.mayJoin(from, edge.Node, set) {
			continue
		}
		added := candidate{edge.Node, p.distance(c, edge.Node)}
		if cost := rate.cost(from, append(set, added)); cost < bestCost {
			best, bestCost = added, cost
		}
	}
	return best, bestCost
}

func (p *Planner) mayJoin(from, to mesh.NodeID, set []candidate) bool {
	return p.back(from, to) >= weakestReturn && !slices.ContainsFunc(set, func(c candidate) bool { return c.id == to })
}

// cost is the EOTX of a node whose closest hearer among a set carries on.
func (r Rate) cost(from mesh.NodeID, set []candidate) float64 {
	var sorted [MostHops]candidate
	byDistance := append(sorted[:0], set...)
	slices.SortFunc(byDistance, closerFirst)
	cost, sum, missed := math.Inf(1), r.Time, 1.0
	for _, hop := range byDistance {
		if p := r.Links.P(from, hop.id); p > 0 && hop.distance < cost {
			sum, missed = sum+missed*p*hop.distance, missed*(1-p)
			cost = sum / (1 - missed)
		}
	}
	return cost
}

func closerFirst(a, b candidate) int {
	return cmp.Or(cmp.Compare(a.distance, b.distance), cmp.Compare(a.id, b.id))
}

// plan appends this node's next hops for a flow, and returns its own distance.
func (p *Planner) plan(flow *protocol.Flow, dst []candidate) (hops []candidate, distance float64) {
	c, self := p.sinkRoutes(flow), p.env.Self
	if hops, distance = p.closerHops(c, self, dst); len(hops) == 0 {
		return hops, distance
	}
	// However rarely the sink hears a frame, that saves a credit its whole way.
	if sink := flow.Sink(); len(hops) < p.nextHops && p.env.Radio.Ideal && c.links.P(self, sink) > 0 && p.mayJoin(self, sink, hops) {
		hops = append(hops, candidate{id: sink})
	}
	for p.detours() && len(hops) < p.nextHops {
		best, bestCost := mesh.NoNode, longestDetour*c.routes.Cost(self)
		for _, edge := range c.links.Out(self) {
			if cost := 1/edge.P + c.routes.Cost(edge.Node); cost < bestCost && p.basis.P(self, edge.Node) >= weakestDetour &&
				p.mayJoin(self, edge.Node, hops) && !c.leadsThrough(edge.Node, self) && (p.env.Radio.Wired || self == flow.From && p.apart(c, edge.Node)) {
				best, bestCost = edge.Node, cost
			}
		}
		if best == mesh.NoNode {
			break
		}
		hops = append(hops, candidate{best, p.distance(c, best)})
	}
	return hops, distance
}

// leadsThrough reports whether one node's best path passes another.
func (c *sinkRoutes) leadsThrough(from, through mesh.NodeID) bool {
	for from != mesh.NoNode && from != through {
		from = c.routes.Next(from)
	}
	return from == through
}

// apart reports whether no relay on a neighbour's best path is linked to one on this node's. Only then can
// the two send at once. Any other detour adds little, and its relays must first queue up to their prices.
func (p *Planner) apart(c *sinkRoutes, neighbour mesh.NodeID) bool {
	for one := neighbour; c.routes.Hops(one) > 0; one = c.routes.Next(one) {
		for other := c.routes.Next(p.env.Self); c.routes.Hops(other) > 0; other = c.routes.Next(other) {
			if one == other || p.basis.P(one, other) > 0 || p.basis.P(other, one) > 0 {
				return false
			}
		}
	}
	return c.routes.Hops(p.env.Self) > 1
}

// Package routing is the distributed algorithm of Cui, Xue and Nahrstedt, "Optimal
// Distributed Multicast Routing using Network Coding", whose equation numbers the
// comments use. It finds what share of each receiver's flow each link should carry.
// A node knows only its own links and its neighbours' adverts, which may be lost or
// late. It knows nothing of packets or clocks: its caller says when to take a step.
package routing

import (
	"math"
	"slices"

	"github.com/overhear-testbed/overhear/mesh"
)

// Session is a multicast flow. Every node knows all of them.
type Session struct {
	From mesh.NodeID
	To   []mesh.NodeID
	// DemandPPS is 0 for a source that takes what it can get.
	DemandPPS float64
}

// Config is the same at every node, but for Self.
type Config struct {
	Self     mesh.NodeID
	Nodes    int
	Sessions []Session
	// Batteries makes the objective lifetime. With nil it is delay.
	Batteries *Batteries
	// Newton scales each step by second derivatives, and not by the identity.
	Newton bool
	// Step is the paper's α. With 0 it is one that bears lost and late adverts.
	Step float64
	// Piggyback, if set, adds to each receiver's entry in adverts.
	Piggyback Piggyback
}

func (c *Config) defaultStep() float64 {
	step := 0.25
	if !c.Newton {
		step = 0.01
	}
	// Costs of lifetime are far steeper.
	if c.Batteries != nil {
		return step * 0.4
	}
	return step
}

// Link is what a node knows of the links between itself and a neighbour.
type Link struct {
	To mesh.NodeID
	// CapacityPPS is the packets that arrive. With 0 the link cannot be used.
	CapacityPPS float64
	// P is the chance that a frame reaches the neighbour, and Back that one of its frames arrives here.
	P, Back float64
	// SendJ is what a frame on it costs this node.
	SendJ float64
}

// neighbour keeps its place in [Router.neighbours] for good.
type neighbour struct {
	Link
	// missedAdverts counts the steps since its last advert.
	missedAdverts int
	state         nodeState
	// carried is the packets per second that this node plans to send to it, f_ik.
	carried float64
	// cost has the derivatives of the objective by that rate.
	cost slope
	// observed is the capacity that explains the link's measured queue, or 0.
	observed float64
}

// alive gives a neighbour up once it has missed more adverts than bad luck explains.
func (n *neighbour) alive() bool {
	const leastMissed, negligible = 10, 1e-8
	return n.missedAdverts <= leastMissed || math.Pow(1-max(n.Back, 0.05), float64(n.missedAdverts)) > negligible
}

func (n *neighbour) usable() bool { return n.CapacityPPS > 0 && n.alive() }

// Router is one node's part.
type Router struct {
	Config
	neighbours []*neighbour
	sessions   []session
	// targets lists every receiver of every session, in order.
	targets []*target
	own     nodeState
	power   power
	steps   int
	// unsent is the first target that the last advert had no room for.
	unsent int
}

// session is the receivers whose flows share a link's packets.
type session struct {
	Session
	// demand is the rate that is planned for, r.
	demand  float64
	targets []*target
	// routedFor counts the source's steps since it first had a route to every receiver.
	routedFor int
}

// New returns a router with no links.
func New(config Config) *Router {
	if config.Step == 0 {
		config.Step = config.defaultStep()
	}
	r := &Router{Config: config, sessions: make([]session, len(config.Sessions))}
	for i, described := range config.Sessions {
		s := &r.sessions[i]
		s.Session, s.demand = described, described.DemandPPS
		for _, to := range s.To {
			t := &target{session: s, arrived: to == r.Self, offer: unreachable}
			s.targets, r.targets = append(s.targets, t), append(r.targets, t)
		}
	}
	r.power.unit = config.Batteries.typicalDrain(config.Sessions)
	return r
}

// SetLinks replaces what the node knows of its links.
func (r *Router) SetLinks(links []Link) {
	for _, n := range r.neighbours {
		n.Link = Link{To: n.To}
	}
	for _, link := range links {
		r.neighbours[r.place(link.To)].Link = link
	}
}

func (r *Router) place(id mesh.NodeID) int {
	place := slices.IndexFunc(r.neighbours, func(n *neighbour) bool { return n.To == id })
	if place < 0 {
		place, r.neighbours = len(r.neighbours), append(r.neighbours, &neighbour{Link: Link{To: id}})
		for _, t := range r.targets {
			t.ways = append(t.ways, way{offer: unreachable})
		}
	}
	return place
}

// Iterate is one round of section IV-C, on the newest adverts that have arrived.
func (r *Router) Iterate() {
	r.steps++
	for _, n := range r.neighbours {
		n.missedAdverts++
	}
	for i := range r.sessions {
		r.gatherTraffic(&r.sessions[i])
	}
	r.priceLinks()
	for _, t := range r.targets {
		if t.arrived {
			t.offer = offer{rank: rank{epoch: 1 + uint32(r.steps/epochSteps)}}
		} else {
			r.weighWays(t)
			r.shift(t)
		}
	}
	// The advert must tell of the flows that the new φ makes.
	r.priceLinks()
	for _, t := range r.targets {
		if !t.arrived {
			r.weighWays(t)
			t.makeOffer()
		}
	}
}

// SetDemand is for the source of a session that has no demand of its own.
func (r *Router) SetDemand(session int, pps float64) { r.sessions[session].demand = pps }

// Usable reports whether the link to a neighbour works, as far as this node knows.
func (r *Router) Usable(to mesh.NodeID) bool { return r.neighbours[r.place(to)].usable() }

// Iterations counts the calls of Iterate.
func (r *Router) Iterations() int { return r.steps }

// Share is a next hop towards one receiver.
type Share struct {
	To mesh.NodeID
	// OfNode is the paper's φ, and OfSession the part of the session's demand that this makes.
	OfNode, OfSession float64
}

// Shares appends the next hops towards a session's receiver, which is given by its place.
func (r *Router) Shares(session, receiver int, dst []Share) []Share {
	t := r.sessions[session].targets[receiver]
	for place := range t.ways {
		if phi := t.ways[place].phi; phi > 0 {
			dst = append(dst, Share{r.neighbours[place].To, phi, phi * t.traffic})
		}
	}
	return dst
}

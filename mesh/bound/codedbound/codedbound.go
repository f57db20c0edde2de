// Package codedbound solves, centrally, the problems of Cui, Xue and Nahrstedt, "Optimal
// Distributed Multicast Routing using Network Coding". Each receiver has a flow of its
// own, and a link carries the largest of a session's flows. Links do not interfere.
// It shares nothing with the distributed algorithm, which it is there to judge.
package codedbound

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/graph/network"
	"gonum.org/v1/gonum/graph/simple"

	"github.com/overhear-testbed/overhear/mesh"
)

// ErrOverload means that the links cannot carry the demand.
var ErrOverload = errors.New("the demand is more than the links can carry")

// Problem is a network and its sessions. Every receiver must be reachable.
type Problem struct {
	Nodes    int
	Links    []Link
	Sessions []Session
	// BatteriesJ is indexed by node, and only [Problem.LongestLifetime] needs it. Mains power is +Inf.
	BatteriesJ []float64
}

// Link is directed.
type Link struct {
	From, To    mesh.NodeID
	CapacityPPS float64
	Costs       []Cost
}

// Cost is what a node pays for each packet that crosses a link.
type Cost struct {
	Node mesh.NodeID
	J    float64
}

// Session is a source and its receivers. Only [Problem.MaxFlow] does without a demand.
type Session struct {
	From      mesh.NodeID
	To        []mesh.NodeID
	DemandPPS float64
}

// MaxFlow is the smallest of the max-flows to a session's receivers: the rate that
// coding reaches with the network to itself (Ahlswede, Cai, Li and Yeung).
func (p *Problem) MaxFlow(session int) float64 {
	g, widest := simple.NewWeightedDirectedGraph(0, 0), 0.0
	for node := range p.Nodes {
		g.AddNode(simple.Node(node))
	}
	for _, l := range p.Links {
		g.SetWeightedEdge(simple.WeightedEdge{F: simple.Node(l.From), T: simple.Node(l.To), W: l.CapacityPPS})
		widest = max(widest, l.CapacityPPS)
	}
	least, s := math.Inf(1), p.Sessions[session]
	for _, to := range s.To {
		least = min(least, network.MaxFlowDinic(g, simple.Node(s.From), simple.Node(to), widest*1e-12))
	}
	return least
}

// Scale is the largest factor on all demands that the links can carry. Like the
// others it is within 0.01%, and gives up with bound.ErrWork after about so many steps of arithmetic.
func (p *Problem) Scale(ctx context.Context, steps int64) (float64, error) {
	f, err := newFlows(p, &steps)
	if err != nil {
		return 0, err
	}
	return f.widen(ctx, math.Inf(1))
}

// LeastQueue is the least Σ f/(C − f) over links, problem D.
func (p *Problem) LeastQueue(ctx context.Context, steps int64) (float64, error) {
	f, err := p.feasible(ctx, &steps)
	if err != nil {
		return 0, err
	}
	return f.shortenQueues(ctx)
}

// LongestLifetime is the most seconds until the first battery is empty: the linear
// program that problem U approaches. It is +Inf if no battery need be used.
func (p *Problem) LongestLifetime(ctx context.Context, steps int64) (float64, error) {
	f, err := p.feasible(ctx, &steps)
	if err != nil {
		return 0, err
	}
	drain, err := f.spareBatteries(ctx)
	return 1 / drain, err
}

// feasible returns flows that carry the demand with room to spare on every link.
func (p *Problem) feasible(ctx context.Context, steps *int64) (*flows, error) {
	const roomy = 1.2
	f, err := newFlows(p, steps)
	if err != nil {
		return nil, err
	}
	scale, err := f.widen(ctx, roomy)
	if err != nil {
		return nil, err
	}
	if scale <= 1 {
		return nil, ErrOverload
	}
	f.rescale(1 / scale)
	return f, nil
}

package optimum

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/overhear-testbed/overhear/agent"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/frame"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
	"github.com/overhear-testbed/overhear/mesh/bound"
	"github.com/overhear-testbed/overhear/mesh/bound/codedbound"
)

// Multicast reports whether some flow has several receivers.
func Multicast(s run.Scenario) bool {
	return slices.ContainsFunc(s.Flows, func(flow run.Flow) bool { return len(flow.To) > 1 })
}

// poseCoded gives each link the capacity and the costs that the multicast algorithm plans with.
func poseCoded(s run.Scenario) (*codedbound.Problem, drivers.Info, error) {
	radio, err := s.Medium.Describe(s.Topology)
	if err = errors.Join(err, unbounded(s)); err != nil {
		return nil, radio, err
	}
	graph, err := agent.DataLinks(&s, s.Topology).At(radio.RateMbps)
	if err != nil {
		return nil, radio, err
	}
	p := &codedbound.Problem{Nodes: graph.Len()}
	for from := range mesh.NodeID(graph.Len()) {
		for _, edge := range graph.Out(from) {
			frames := edge.Capacity
			if frames == 0 {
				frames = 1 / radio.FrameTime(frame.HeaderBytes+s.PacketBytes).Seconds()
			}
			p.Links = append(p.Links, codedbound.Link{From: from, To: edge.Node, CapacityPPS: frames * edge.P, Costs: costs(s, radio, graph, from, edge)})
		}
	}
	for _, flow := range s.Flows {
		p.Sessions = append(p.Sessions, codedbound.Session{From: flow.From, To: flow.To, DemandPPS: flow.RatePPS})
	}
	if s.Energy != nil {
		p.BatteriesJ = s.Energy.BatteriesJ
	}
	return p, radio, nil
}

// costs counts only payloads, each sent until it arrives.
func costs(s run.Scenario, radio drivers.Info, graph *mesh.Graph, from mesh.NodeID, link mesh.Edge) []codedbound.Cost {
	if s.Energy == nil {
		return nil
	}
	bytes := float64(s.PacketBytes) / link.P
	sendJ, hearers := s.Energy.SendJ(from, link.Node), []mesh.Edge{link}
	if !radio.Wired {
		sendJ, hearers = s.Energy.BroadcastJ(s.Topology, from), graph.Out(from)
	}
	paid := []codedbound.Cost{{Node: from, J: bytes * sendJ}}
	for _, hearer := range hearers {
		paid = append(paid, codedbound.Cost{Node: hearer.Node, J: bytes * hearer.P * s.Energy.ReceiveJ()})
	}
	return paid
}

// ofMulticast gives each receiver its session's smallest max-flow, and the narrowest link on the session's best paths.
func ofMulticast(s run.Scenario) (Optimum, error) {
	p, radio, err := poseCoded(s)
	if err != nil {
		return Optimum{}, err
	}
	graph, _ := agent.DataLinks(&s, s.Topology).At(radio.RateMbps) // posing has checked it
	found := Optimum{Model: "multicast: the smallest max-flow, over links that do not interfere"}
	capacities := map[[2]mesh.NodeID]float64{}
	for _, link := range p.Links {
		capacities[[2]mesh.NodeID{link.From, link.To}] = link.CapacityPPS
	}
	for i, flow := range s.Flows {
		offered := math.Inf(1)
		if flow.Traffic != run.Saturated {
			offered = flow.RatePPS
		}
		narrowest := offered
		for _, to := range flow.To {
			for path := graph.RoutesTo(to, mesh.Forward).Path(flow.From); len(path) > 1; path = path[1:] {
				narrowest = min(narrowest, capacities[[2]mesh.NodeID(path)])
			}
		}
		rates := bound.Rates{OpportunisticPPS: rounded(min(p.MaxFlow(i), offered), 5), SinglePathPPS: rounded(narrowest, 5)}
		found.Rates = append(found.Rates, slices.Repeat([]bound.Rates{rates}, len(flow.To))...)
	}
	if !radio.Wired {
		found.Notes = append(found.Notes, "links that share the air are taken not to interfere, so the optimum may be far out of reach")
	}
	if len(s.Flows) > 1 {
		found.Notes = append(found.Notes, "each flow's rate is what it could get with the network to itself")
	}
	return found, nil
}

// Coded returns the optima of the multicast algorithm's model. Where one is missing, its note says why.
func Coded(ctx context.Context, s run.Scenario, steps int64) (*results.CodedOptimum, error) {
	p, _, err := poseCoded(s)
	if err != nil {
		return nil, err
	}
	found := &results.CodedOptimum{}
	for i := range s.Flows {
		found.MaxFlowPPS = append(found.MaxFlowPPS, rounded(p.MaxFlow(i), 5))
	}
	if !Paced(s) {
		found.Note = "the objectives need a demand, and a flow is saturated"
		return found, nil
	}
	solve := func(method func(context.Context, int64) (float64, error)) *float64 {
		var value float64
		if err == nil {
			value, err = method(ctx, steps)
		}
		if err != nil || math.IsInf(value, 0) {
			return nil
		}
		return new(rounded(value, 4))
	}
	found.MaxLoadScale = solve(p.Scale)
	if found.LeastQueue = solve(p.LeastQueue); s.Energy != nil {
		found.LongestLifetimeS = solve(p.LongestLifetime)
	}
	switch {
	case errors.Is(err, codedbound.ErrOverload) && found.MaxLoadScale != nil:
		found.Note = fmt.Sprintf("%v: they take %.3g times as much; lower rate_pps", err, *found.MaxLoadScale)
	case errors.Is(err, bound.ErrWork):
		found.Note = "the objectives' optima would take too long; use fewer nodes or receivers, or try overhear bound"
	case err != nil:
		found.Note = err.Error()
	case s.Energy != nil && found.LongestLifetimeS == nil:
		found.Note = "the demand can be carried on mains power alone"
	}
	return found, ctx.Err()
}

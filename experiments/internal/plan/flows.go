package plan

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"

	"github.com/overhear-testbed/overhear/agent"
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/traffic"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/experiments/internal/spec"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/internal/stream"
	"github.com/overhear-testbed/overhear/mesh"
)

// groupPoints gathers the points that ask for the same pairs on the same
// topology. They draw together, so that a curve over them follows the same flows.
func groupPoints(points []*point) [][]*point {
	var groups [][]*point
	places := map[string]int{}
	for _, at := range points {
		request := []any{at.Topology, at.Seed}
		for _, flow := range at.Flows {
			request = append(request, flow.From, flow.To, flow.Random, flow.MinHops, flow.MaxHops)
		}
		key := results.Digest(request)
		if _, found := places[key]; !found {
			places[key], groups = len(groups), append(groups, nil)
		}
		groups[places[key]] = append(groups[places[key]], at)
	}
	return groups
}

// settleFlows draws and checks the flows of each repetition of a group.
func (p *Plan) settleFlows(ctx context.Context, group []*point) error {
	first := group[0]
	random := slices.ContainsFunc(first.Flows, func(flow spec.Flow) bool { return flow.Random > 0 })
	repetitions := 1
	if random || first.topology.generator.Varies() {
		repetitions = first.Repetitions
	}
	var pools *pools
	for repetition := range repetitions {
		table, err := first.topology.table(repetition)
		if err != nil {
			return first.Explain(first.Topology.At("generate").Errorf("repetition %d: %w", repetition, err))
		}
		if pools == nil || pools.table != table {
			pools = newPools(table)
		}
		if random {
			if err := p.drawForGroup(ctx, group, pools, repetition); err != nil {
				return err
			}
		}
		for _, at := range group {
			if err := at.checkFlows(ctx, table, repetition); err != nil {
				return at.Explain(err)
			}
		}
	}
	return nil
}

func (p *Plan) drawForGroup(ctx context.Context, group []*point, pools *pools, repetition int) error {
	shared, err := draw(ctx, group, pools, repetition)
	apart := errors.Is(err, errTooFewPairs)
	if err != nil && !apart {
		return group[0].Explain(err)
	}
	for _, at := range group {
		if apart {
			if shared, err = draw(ctx, []*point{at}, pools, repetition); err != nil {
				return at.Explain(err)
			}
			p.note("too few pairs suit every point of the sweep, so the random flows differ between points")
		}
		at.drawn = append(at.drawn, shared)
	}
	return nil
}

var errTooFewPairs = errors.New("too few pairs")

// draw picks pairs that suit all the points, which belong to one group. It
// never looks at the algorithms, so adding one changes no flow.
func draw(ctx context.Context, points []*point, pools *pools, repetition int) ([]pair, error) {
	views, err := viewsOf(points, pools.table)
	if err != nil {
		return nil, err
	}
	first := points[0]
	taken, err := first.givenPairs()
	if err != nil {
		return nil, err
	}
	var drawn []pair
	for i, entry := range first.Flows {
		if entry.Random == 0 {
			continue
		}
		rng := stream.New(stream.New(uint64(first.Seed), "flows", repetition).Uint64(), "entry", i)
		pairs, err := first.drawPairs(ctx, &entry, pools.get(views, entry.MinHops, entry.MaxHops), rng, taken)
		if err != nil {
			return nil, err
		}
		if len(pairs) < entry.Random {
			return nil, entry.At("random").Errorf("%w: repetition %d needs %d, but has %d that are reachable, %d to %d hops apart and in no other flow; lower random or min_hops",
				errTooFewPairs, repetition, entry.Random, len(pairs), entry.MinHops, entry.MaxHops)
		}
		drawn = append(drawn, pairs...)
	}
	return drawn, nil
}

// drawPairs keeps an end that the entry gives. A larger draw begins with a smaller one's pairs.
func (at *point) drawPairs(ctx context.Context, entry *spec.Flow, from *pool, rng *rand.Rand, taken map[pair]bool) (pairs []pair, err error) {
	names := entry.To
	if entry.Has("from") {
		names = spec.Receivers{entry.From}
	} else if len(names) == 0 {
		return from.take(ctx, rng, entry.Random, taken)
	}
	gateway, err := at.lookup(names...)
	if err != nil {
		return nil, err
	}
	for _, node := range rng.Perm(from.nodes) {
		ends := pair{mesh.NodeID(node), gateway[0]}
		if entry.Has("from") {
			ends = pair{ends.to, ends.from}
		}
		if len(pairs) < entry.Random && !taken[ends] && from.has(ends) {
			pairs, taken[ends] = append(pairs, ends), true
		}
	}
	return pairs, nil
}

func (at *point) givenPairs() (map[pair]bool, error) {
	given := map[pair]bool{}
	for i := range at.Flows {
		if entry := &at.Flows[i]; entry.Random == 0 && entry.Pattern == "" {
			from, receivers, err := at.ends(entry)
			if err != nil {
				return nil, err
			}
			for _, to := range receivers {
				given[pair{from, to}] = true
			}
		}
	}
	return given, nil
}

func viewsOf(points []*point, table *mesh.Table) ([]view, error) {
	var views []view
	for _, at := range points {
		radio, err := at.base.Medium.Describe(table)
		if err != nil {
			return nil, err
		}
		graph, err := table.At(radio.RateMbps)
		if err != nil {
			return nil, err
		}
		if next := (view{graph, protocol.DataMetric(radio)}); !slices.Contains(views, next) {
			views = append(views, next)
		}
	}
	return views, nil
}

func (at *point) checkFlows(ctx context.Context, table *mesh.Table, repetition int) error {
	scenario := at.scenario(table, repetition)
	return at.eachFlow(table, repetition, func(entry *spec.Flow, flow run.Flow) error {
		for _, algorithm := range at.Algorithms {
			scenario.Algorithm = algorithm.Configured
			switch err := agent.CheckFlow(&scenario, flow); {
			case err == nil:
			case entry.Random > 0 && traffic.Check(flow) == nil:
				return entry.At("max_hops").Errorf("repetition %d: %w; lower max_hops", repetition, err)
			case at.topology.generator.Varies():
				return entry.At("to", "pattern").Errorf("repetition %d: %w", repetition, err)
			default:
				return entry.At("to", "pattern").Errorf("%w", err)
			}
		}
		return ctx.Err()
	})
}

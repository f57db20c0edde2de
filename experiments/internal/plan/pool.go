package plan

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"sort"

	"github.com/overhear-testbed/overhear/mesh"
)

type pair struct{ from, to mesh.NodeID }

// view is a table as one medium sees it.
type view struct {
	graph  *mesh.Graph
	metric mesh.Metric
}

// pool is the pairs of a table that suit some views and a range of hops.
type pool struct {
	views            []view
	nodes            int
	minHops, maxHops int
	// upTo[n] counts the pairs whose receiver is n or lower. It is nil until it is needed.
	upTo []int
}

// pools keeps the counts for the repetitions that share a table.
type pools struct {
	table *mesh.Table
	known []*pool
}

func newPools(table *mesh.Table) *pools { return &pools{table: table} }

func (p *pools) get(views []view, minHops, maxHops int) *pool {
	for _, known := range p.known {
		if known.minHops == minHops && known.maxHops == maxHops && slices.Equal(known.views, views) {
			return known
		}
	}
	p.known = append(p.known, &pool{views: views, nodes: p.table.Len(), minHops: minHops, maxHops: maxHops})
	return p.known[len(p.known)-1]
}

func (p *pool) has(ends pair) bool {
	for _, v := range p.views {
		hops := v.graph.RoutesTo(ends.to, mesh.Forward).Hops(ends.from)
		if hops < p.minHops || hops > p.maxHops || math.IsInf(v.graph.RoutesTo(ends.to, v.metric).Cost(ends.from), 1) {
			return false
		}
	}
	return true
}

// take draws up to count pairs uniformly among those not yet taken, and marks
// them. It guesses while that works, which costs one route search a guess.
// Only when suitable pairs prove rare does it count them all.
func (p *pool) take(ctx context.Context, rng *rand.Rand, count int, taken map[pair]bool) ([]pair, error) {
	const mostMisses = 200
	var pairs []pair
	offer := func(ends pair) bool {
		if taken[ends] || !p.has(ends) {
			return false
		}
		pairs, taken[ends] = append(pairs, ends), true
		return true
	}
	if p.minHops >= p.nodes {
		return nil, nil
	}
	for misses := 0; len(pairs) < count && misses < mostMisses && ctx.Err() == nil; misses++ {
		if offer(pair{mesh.NodeID(rng.IntN(p.nodes)), mesh.NodeID(rng.IntN(p.nodes))}) {
			misses = 0
		}
	}
	if len(pairs) == count {
		return pairs, nil
	}
	if err := p.count(ctx); err != nil {
		return nil, err
	}
	// A Fisher-Yates shuffle that stores only the places it has touched.
	moved := map[int]int{}
	at := func(place int) int {
		if index, found := moved[place]; found {
			return index
		}
		return place
	}
	for left := p.upTo[p.nodes-1]; left > 0 && len(pairs) < count && ctx.Err() == nil; left-- {
		place := rng.IntN(left)
		offer(p.nth(at(place)))
		moved[place] = at(left - 1)
	}
	return pairs, ctx.Err()
}

func (p *pool) count(ctx context.Context) error {
	if p.upTo != nil {
		return nil
	}
	upTo, total := make([]int, p.nodes), 0
	for to := range mesh.NodeID(p.nodes) {
		if err := ctx.Err(); err != nil {
			return err
		}
		total += len(p.sources(to))
		upTo[to] = total
	}
	p.upTo = upTo
	return nil
}

func (p *pool) nth(index int) pair {
	to := sort.SearchInts(p.upTo, index+1)
	sources := p.sources(mesh.NodeID(to))
	return pair{sources[len(sources)-(p.upTo[to]-index)], mesh.NodeID(to)}
}

func (p *pool) sources(to mesh.NodeID) []mesh.NodeID {
	var sources []mesh.NodeID
	for from := range mesh.NodeID(p.nodes) {
		if p.has(pair{from, to}) {
			sources = append(sources, from)
		}
	}
	return sources
}

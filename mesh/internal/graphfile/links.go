package graphfile

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/overhear-testbed/overhear/mesh/internal/draft"
)

// tallies count the edges of which users should hear.
type tallies struct {
	lossless, fromSpeed, noCapacity, parallel, mirror, oneWay, wired, added draft.Tally
}

// finish is the one way from a graph to the table.
func (g *graph) finish() error {
	if err := cmp.Or(g.nameNodes(), g.surveyKeys()); err != nil {
		return err
	}
	readings, slowest := make([]reading, 0, len(g.edges)), math.Inf(1)
	for _, edge := range g.edges {
		r, keep, err := g.read(edge)
		if err != nil {
			return err
		} else if keep {
			readings = append(readings, r)
		}
		if r.Capacity > 0 {
			slowest = min(slowest, r.Capacity)
		}
	}
	if len(readings) == 0 && len(g.edges) > 0 {
		return g.Errorf(g.edges[0].line, "there is no radio link: every link is a cable or a tunnel")
	}
	if g.Doubt == nil && g.lossless.Count > 0 && g.measured {
		g.Doubt = g.Errorf(g.lossless.FirstLine, "this edge has no p, though others have one; %s", doubtAdvice)
	}
	if math.IsInf(slowest, 1) {
		slowest = 0
	}
	if !g.exact {
		readings = g.merge(readings, slowest)
	}
	linked := map[int32]bool{}
	for _, r := range readings {
		if err := r.Add(g.Draft); err != nil {
			return err
		}
		if r.From != r.To && (r.P > 0 || r.BySNR) {
			linked[r.From], linked[r.To] = true, true
		}
	}
	if alone := len(g.Names) - len(linked); alone > 0 && !g.exact {
		g.Notef(0, "nodes without a link: %d of %d", alone, len(g.Names))
	}
	return g.note(slowest)
}

// merge gives one reading for each direction and rate. Maps list a pair of
// nodes once for each pair of radios, and routing uses the best.
func (g *graph) merge(readings []reading, slowest float64) (merged []reading) {
	type ends struct {
		from, to int32
		rateMbps float64
		bySNR    bool
	}
	places := map[ends]int{}
	add := func(r reading) (parallel bool) {
		at := ends{r.From, r.To, r.RateMbps, r.BySNR}
		place, parallel := places[at]
		if parallel {
			merged[place].P, merged[place].Capacity = max(merged[place].P, r.P), merged[place].Capacity+r.Capacity
		} else {
			places[at], merged = len(merged), append(merged, r)
		}
		return parallel
	}
	for _, r := range readings {
		if r.Down {
			r.Capacity = 0
		} else if r.Capacity == 0 && slowest > 0 {
			r.Capacity = slowest
			g.noCapacity.Add(r.Line)
		}
		parallel := add(r)
		if r.Paired {
			r.P = r.Back
		}
		if r.From, r.To = r.To, r.From; r.From != r.To && (r.Paired || r.direction == undirected) {
			parallel = add(r) || parallel
		}
		if parallel {
			g.parallel.Add(r.Line)
		}
	}
	for _, r := range merged {
		r.From, r.To = r.To, r.From
		if _, listed := places[ends{r.From, r.To, r.RateMbps, r.BySNR}]; !listed && r.direction == mirrored && (r.P > 0 || r.BySNR) {
			add(r)
			g.mirror.Add(r.Line)
		}
	}
	return merged
}

func (g *graph) note(slowest float64) error {
	var err error
	for _, name := range slices.Sorted(maps.Keys(g.keys)) {
		err = cmp.Or(err, g.keys[name].Finish(g.Draft, g.keys[name].FirstUse))
	}
	g.NoteTally(g.lossless, "this edge has no p, and is taken to lose nothing")
	g.NoteTally(g.fromSpeed, "LinkSpeedRaw is taken as bits per second, and gives a capacity in packets of 1000 bytes")
	g.NoteTally(g.noCapacity, "this edge has no usable speed, and gets that of the slowest edge")
	if slowest == 0 && g.lossless.Count > 0 && !g.routed {
		g.Notef(0, "no edge has a speed, so the links are wires only if a spec's topology sets a capacity")
	}
	g.NoteTally(g.mirror, "assumed the same p both ways for a link that is listed in one direction only")
	g.NoteTally(g.oneWay, "took a quality of 0, or none, as no link in that direction")
	g.NoteTally(g.wired, "left out a link that is a cable or a tunnel")
	g.NoteTally(g.parallel, "kept the best value in each direction, and the sum of any capacities, for a pair of nodes that is listed again")
	g.NoteTally(g.added, "added a node that a link names but the list of nodes does not")
	return err
}

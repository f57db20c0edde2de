package plan

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/medium/phy"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/experiments/internal/spec"
	"github.com/overhear-testbed/overhear/internal/stream"
	"github.com/overhear-testbed/overhear/mesh"
)

// maxLinks bounds a campaign's distinct tables together, since it stores them all.
const maxLinks = 4_000_000

// topology gives each repetition its table. All have the same nodes and rates.
type topology struct {
	first  *mesh.Table
	digest string // of first
	timed  bool   // whether first has changes
	// doubt says why first can stand only for wires.
	doubt error
	// generator and seed draw the later ones, if they differ.
	generator *spec.Generator
	seed      int64
	described *spec.Topology
	// physical is whether the medium has signals. If so, a generated p holds at rateMbps, and the PHY's other rates follow.
	physical bool
	phy      drivers.PHY
	rateMbps float64
}

func (t *topology) table(repetition int) (*mesh.Table, error) {
	if repetition == 0 || !t.generator.Varies() {
		return t.first, nil
	}
	table, err := generate(t.generator, t.seed, repetition)
	if err != nil {
		return nil, err
	}
	return t.forMedium(table)
}

func (t *topology) forMedium(table *mesh.Table) (_ *mesh.Table, err error) {
	if !t.physical {
		// What has no effect must not tell campaigns apart.
		table, err = table.WithReach(mesh.Reach{})
	} else if slices.Contains(t.phy.RatesMbps(), t.rateMbps) {
		table, err = phy.AtEveryRate(table, t.phy, t.rateMbps)
	}
	if err != nil {
		return nil, err
	}
	return withCapacities(table, t.described)
}

// topologies lets points share a table, and with it the routes that it caches.
type topologies struct {
	files Files
	note  func(string)
	byKey map[string]*topology
	links int
}

func (known *topologies) of(s *spec.Spec) (*topology, error) {
	t := &topology{generator: s.Topology.Generate, described: &s.Topology, physical: s.Medium.Model == string(phy.SINR)}
	if t.physical && t.generator != nil {
		t.phy = drivers.PHY(s.Medium.PHY)
		t.rateMbps = cmp.Or(s.Medium.RateMbps, t.phy.DefaultRateMbps())
	}
	if t.generator.Varies() {
		t.seed = s.Seed
	}
	unpaced := s.Topology
	unpaced.Speed = 0
	key := results.Digest([]any{unpaced, t.seed, t.physical, t.phy, t.rateMbps})
	if earlier := known.byKey[key]; earlier != nil {
		return earlier, nil
	}
	var notes []string
	var err error
	if g := t.generator; g == nil {
		t.first, notes, err = known.files.Table(s.Topology.File, propagation(s.Topology.Propagation))
	} else {
		t.first, err = generate(g, t.seed, 0)
		if g.Rows == 1 && !g.Has("rows") && !g.Has("columns") {
			notes = append(notes, fmt.Sprintf("%d nodes make no grid but a single row; give rows and columns for another shape", g.Nodes))
		}
	}
	if err != nil {
		return nil, s.Topology.At("file", "generate").Errorf("%w", err)
	}
	t.doubt = t.first.CheckMeasured()
	if t.first, err = t.forMedium(t.first); err != nil {
		return nil, s.Topology.At("capacity", "max_capacity").Errorf("%w", err)
	}
	changes := len(t.first.Changes())
	t.timed = changes > 0
	if known.links += len(t.first.Links()) + changes; known.links > maxLinks {
		return nil, s.At("sweep").Errorf("the sweep's topologies have more than %d links in all, which is the limit; split the campaign", maxLinks)
	}
	for _, note := range notes {
		known.note(note)
	}
	t.digest, known.byKey[key] = results.Digest(t.first), t
	return t, nil
}

func propagation(p *spec.Propagation) mesh.Propagation {
	if p == nil {
		return mesh.DefaultPropagation()
	}
	return mesh.Propagation{FrameBytes: p.FrameBytes, FadingDB: p.FadingDB, SNRAt1mDB: p.SNRAt1mDB, Exponent: p.Exponent}
}

func generate(g *spec.Generator, seed int64, repetition int) (*mesh.Table, error) {
	rng, quality := stream.New(uint64(seed), "topology", repetition), mesh.Quality{P: g.P, EdgeP: g.EdgeP}
	switch g.Kind {
	case spec.Line:
		return mesh.Line(g.Nodes, g.P, *g.SkipP)
	case spec.Grid:
		return mesh.Grid(g.Rows, g.Columns, g.P, *g.DiagonalP)
	case spec.Diamond:
		return mesh.Diamond(g.Relays, g.P, g.LastHopP)
	case spec.Hole:
		return mesh.Hole(g.Size, g.P)
	case spec.Barriers:
		return mesh.Barriers(g.P, *g.DiagonalP, *g.BarrierP)
	case spec.Random:
		return mesh.Random(g.Nodes, g.Neighbours, quality, rng)
	}
	return mesh.Grown(g.Nodes, quality, rng)
}

func withCapacities(table *mesh.Table, described *spec.Topology) (*mesh.Table, error) {
	if described.Capacity == 0 && described.MaxCapacity == 0 {
		return table, nil
	}
	if len(table.Changes()) > 0 {
		return nil, errors.New("a table over time cannot have capacities; for wires, use link events")
	}
	links, largest := table.Links(), 0.0
	for _, link := range links {
		largest = max(largest, link.Capacity)
	}
	if described.MaxCapacity > 0 && largest == 0 {
		return nil, errors.New("max_capacity scales the table's capacities, but it has none; use capacity, which gives every link the same")
	}
	for i, link := range links {
		if links[i].Capacity = described.Capacity; described.MaxCapacity > 0 {
			links[i].Capacity = link.Capacity / largest * described.MaxCapacity
		}
	}
	scaled, err := mesh.NewTable(table.Nodes(), links)
	if err != nil {
		return nil, err
	}
	if scaled, err = scaled.WithReach(table.Reach()); err != nil {
		return nil, err
	}
	return scaled.WithFading(table.Fading())
}

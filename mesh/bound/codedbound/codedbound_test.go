package codedbound

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/overhear-testbed/overhear/mesh"
	"github.com/overhear-testbed/overhear/mesh/bound"
)

const plenty = 1e10

// lay adds links on which a packet costs the sender 2 J and the receiver 1 J.
func (p *Problem) lay(capacity float64, ends ...[2]mesh.NodeID) *Problem {
	for _, e := range ends {
		p.Links = append(p.Links, Link{e[0], e[1], capacity, []Cost{{e[0], 2}, {e[1], 1}}})
	}
	return p
}

func butterfly(demand float64) *Problem {
	p := &Problem{Nodes: 7, Sessions: []Session{{0, []mesh.NodeID{5, 6}, demand}}}
	return p.lay(100, [][2]mesh.NodeID{{0, 1}, {0, 2}, {1, 5}, {2, 6}, {1, 3}, {2, 3}, {3, 4}, {4, 5}, {4, 6}}...)
}

func expect(t *testing.T, what string, want float64) func(float64, error) {
	return func(got float64, err error) {
		t.Helper()
		if err != nil || got != want && !(math.Abs(got/want-1) <= 1e-4) {
			t.Errorf("%s is %v (%v), want %v", what, got, err, want)
		}
	}
}

func TestButterfly(t *testing.T) {
	expect(t, "the max-flow", 200)(butterfly(1).MaxFlow(0), nil)
	expect(t, "the scale", 4)(butterfly(50).Scale(t.Context(), plenty))
	expect(t, "D at demand 1", 4*math.Sqrt(5))(butterfly(100).LeastQueue(t.Context(), plenty))
	expect(t, "D at demand 1.5", 9+8*math.Sqrt(5))(butterfly(150).LeastQueue(t.Context(), plenty))
	// So little takes the tree of four links.
	expect(t, "D at demand 0.01", 4.0/99)(butterfly(1).LeastQueue(t.Context(), plenty))
	if _, err := butterfly(201).LeastQueue(t.Context(), plenty); !errors.Is(err, ErrOverload) {
		t.Errorf("above the max-flow: %v", err)
	}
	if _, err := butterfly(100).LeastQueue(t.Context(), 1000); !errors.Is(err, bound.ErrWork) {
		t.Errorf("with few steps: %v", err)
	}
}

func TestSessionsAddUp(t *testing.T) {
	p := &Problem{Nodes: 4, Sessions: []Session{{0, []mesh.NodeID{3}, 70}, {0, []mesh.NodeID{3}, 30}}}
	p.lay(100, [][2]mesh.NodeID{{0, 1}, {1, 3}, {0, 2}, {2, 3}}...)
	expect(t, "the scale", 2)(p.Scale(t.Context(), plenty))
	expect(t, "D", 4)(p.LeastQueue(t.Context(), plenty))
}

// Relays 1 to 3 each serve two of three receivers, at 2.5 J a packet with coding. Relay 4
// serves all at 7 J, from a tenth of the battery, and so should carry 1/29.
func TestLifetime(t *testing.T) {
	mains := math.Inf(1)
	p := &Problem{Nodes: 8, Sessions: []Session{{0, []mesh.NodeID{5, 6, 7}, 29}}, BatteriesJ: []float64{mains, 7000, 7000, 7000, 700, mains, mains, mains}}
	p.lay(100, [][2]mesh.NodeID{{0, 1}, {0, 2}, {0, 3}, {1, 5}, {2, 5}, {2, 6}, {3, 6}, {3, 7}, {1, 7}, {0, 4}, {4, 5}, {4, 6}, {4, 7}}...)
	expect(t, "the lifetime", 100)(p.LongestLifetime(t.Context(), plenty))
	p.BatteriesJ[4] = mains
	expect(t, "the lifetime with a relay on mains", mains)(p.LongestLifetime(t.Context(), plenty))
	// That relay's links carry 100, which leaves 28 for the others.
	p.Sessions[0].DemandPPS = 128
	expect(t, "the lifetime beyond its capacity", 100)(p.LongestLifetime(t.Context(), plenty))
}

// Ahlswede et al.'s theorem sets the barrier method against Dinic's algorithm.
func TestOneSessionScalesToItsSmallestMaxFlow(t *testing.T) {
	for seed := range uint64(20) {
		rng := rand.New(rand.NewPCG(seed, 1))
		table, err := mesh.Random(6+rng.IntN(15), 4, mesh.Quality{P: 1}, rng)
		if err != nil {
			t.Fatal(err)
		}
		p := &Problem{Nodes: table.Len(), Sessions: []Session{{0, []mesh.NodeID{1, 2, 3}, 10}}}
		for _, link := range table.Links() {
			p.lay(math.Pow(10, 3*rng.Float64()), [2]mesh.NodeID{link.From, link.To})
		}
		expect(t, "the scale", p.MaxFlow(0)/10)(p.Scale(t.Context(), plenty))
	}
}

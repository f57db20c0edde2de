package dorcd

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/mesh"
)

// centralMeasure solves (7) for one destination in Dijkstra's order, trying every subset.
func centralMeasure(g *mesh.Graph, sink mesh.NodeID, queues []int, most int) []float64 {
	measure := slices.Repeat([]float64{infinity}, g.Len())
	measure[sink] = 0
	for range g.Len() - 1 {
		next, least := mesh.NoNode, infinity
		for i := range mesh.NodeID(g.Len()) {
			if measure[i] < infinity {
				continue
			}
			if time, _ := bestOfNeighbours(g, i, measure, queues[i], most); time < least {
				next, least = i, time
			}
		}
		measure[next] = least
	}
	return measure
}

// bestOfNeighbours returns the least (1 + Q + Σ a_k·V_k)/P of a node, and that P.
func bestOfNeighbours(g *mesh.Graph, i mesh.NodeID, measure []float64, queue, most int) (least, heardThen float64) {
	var options []option
	for _, edge := range g.Out(i) {
		if measure[edge.Node] < infinity {
			options = append(options, option{edge.Node, edge.P, measure[edge.Node]})
		}
	}
	least = infinity
	leastOfAllSubsets(options, most, func(heard, value float64) float64 {
		if time := (1 + float64(queue) + value) / heard; time < least {
			least, heardThen = time, heard
		}
		return least
	})
	return least, heardThen
}

// converge exchanges adverts, of which a fifth are lost, while the queues stand still.
func (b *bench) converge(rng *rand.Rand, rounds int) {
	b.loses = func(kind, mesh.NodeID) bool { return rng.IntN(5) == 0 }
	for _, n := range b.nodes {
		n.adverts.wake(b.now)
	}
	b.run(time.Duration(rounds) * defaults.Advert)
}

func (b *bench) measures(destination int) (all []float64) {
	for _, n := range b.nodes {
		if d := n.destinations[destination]; d.sink == n.env.Self {
			all = append(all, 0)
		} else {
			all = append(all, d.advertised)
		}
	}
	return all
}

func TestMeasureConvergesToTheCentralOne(t *testing.T) {
	for seed := range rounds(60) {
		rng := rand.New(rand.NewPCG(seed, 2))
		g := randomGraph(t, rng)
		p := with(func(p *params) { p.Diversity, p.Cycle, p.Poison = 1+rng.IntN(4), 1+rng.IntN(3), seed%4 != 0 })
		b := newBench(t, byCongestion, p, ideal, g, 0)
		b.converge(rng, 20)
		// The queues come as a burst, so the measure has to rise from where it was.
		queues := make([]int, g.Len())
		for i := 1; i < g.Len(); i++ {
			queues[i] = b.give(mesh.NodeID(i), 0, rng.IntN(2)*rng.IntN(20))
		}
		b.converge(rng, 200)
		if got, want := b.measures(0), centralMeasure(g, 0, queues, p.Diversity); !slices.EqualFunc(got, want, near) {
			t.Errorf("seed %d: the measures are\n%.4f, want\n%.4f", seed, got, want)
		}
	}
}

func TestMeasureWithEmptyQueuesIsEOTXAndWithOneCandidateETX(t *testing.T) {
	for seed := range rounds(40) {
		rng := rand.New(rand.NewPCG(seed, 3))
		g := randomGraph(t, rng)
		for diversity, cost := range []func(mesh.NodeID) float64{0: g.EOTXTo(0).Cost, 1: g.RoutesTo(0, mesh.Forward).Cost} {
			b := newBench(t, byCongestion, with(func(p *params) { p.Diversity = diversity }), ideal, g, 0)
			b.converge(rng, 40)
			for i, got := range b.measures(0) {
				if want := cost(mesh.NodeID(i)); !near(got, want) {
					t.Errorf("seed %d, diversity %d: node %d has %v, want %v", seed, diversity, i, got, want)
				}
			}
		}
	}
}

// With several destinations, each one's P enters the others' measures, and no order
// of nodes solves them all. So the test is that every node's (2), (3) and (7) hold.
func TestMeasuresOfManyDestinationsSolveTheEquations(t *testing.T) {
	const sinks = 3
	for seed := range rounds(30) {
		rng := rand.New(rand.NewPCG(seed, 4))
		g := randomGraph(t, rng)
		b := newBench(t, byCongestion, defaults, ideal, g, 0, 1, 2)
		queues := make([][sinks]int, g.Len())
		for i := range queues {
			for d := range sinks {
				if d != i {
					queues[i][d] = b.give(mesh.NodeID(i), protocol.FlowID(d), rng.IntN(2)*rng.IntN(6))
				}
			}
		}
		b.converge(rng, 150)
		for i, queue := range queues {
			b.expectEquationsHold(seed, mesh.NodeID(i), queue[:])
		}
	}
}

func (b *bench) expectEquationsHold(seed uint64, i mesh.NodeID, queues []int) {
	own, waits, allWaits := make([]float64, len(queues)), make([]float64, len(queues)), 0.0
	for d, queue := range queues {
		measures := b.measures(d)
		for k, n := range b.nodes {
			if slices.Contains(n.destinations[d].candidates, i) && k != d {
				measures[k] = infinity // poison reverse
			}
		}
		var heard float64
		if own[d], heard = bestOfNeighbours(b.graph, i, measures, queue, defaults.Diversity); queue > 0 {
			waits[d] = float64(queue) / heard
		}
		allWaits += waits[d]
	}
	for d := range queues {
		if got, want := b.measures(d)[i], own[d]+allWaits-waits[d]; d != int(i) && !near(got, want) {
			b.Errorf("seed %d: node %d has %v for destination %d, want %v", seed, i, got, d, want)
		}
	}
}

// Node 1 is the only way from the triangle 2, 3, 4 to the sink. It tells of a long queue, and is never heard again.
func TestLoopEndsThoughTheWayOutIsNotHeard(t *testing.T) {
	const periods = 20
	g := bothWays(5, joined(0, 1, 1), joined(1, 2, 1), joined(2, 3, 1), joined(3, 4, 1), joined(4, 2, 1))
	// Poison reverse stops only some loops. Without it, this small one forms for certain.
	b := newBench(t, byCongestion, with(func(p *params) { p.Poison = false }), ideal, g, 0)
	b.converge(rand.New(rand.NewPCG(1, 5)), 10)
	b.loses = func(kind, mesh.NodeID) bool { return false }
	b.give(1, 0, 1000)
	b.run(4 * defaults.Advert)

	var sender mesh.NodeID
	b.onSend = func(from mesh.NodeID, _ *message, _ protocol.Tx) { sender = from }
	b.loses = func(k kind, _ mesh.NodeID) bool { return k == kindAdvert && sender == 1 }
	b.letAllForward()
	for period := range periods {
		packet := protocol.PacketID{Seq: b.seq[0]}
		b.give(4, 0, 1)
		if b.run(defaults.Advert); period >= periods/2 && b.delivered[packet] != 1 {
			t.Errorf("the packet of period %d did not arrive: %q", period, b.dropped[packet])
		}
	}
}

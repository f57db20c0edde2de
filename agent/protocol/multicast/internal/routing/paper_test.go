package routing_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/overhear-testbed/overhear/agent/protocol/multicast/internal/routing"
	"github.com/overhear-testbed/overhear/mesh"
	"github.com/overhear-testbed/overhear/mesh/bound/codedbound"
)

func expectWithin(t *testing.T, what string, got, optimum, share float64) {
	t.Helper()
	if !(math.Abs(got/optimum-1) <= share) {
		t.Errorf("%s is %.5g, but the optimum is %.5g", what, got, optimum)
	}
}

var butterflyOptima = map[float64]float64{1: 4 * math.Sqrt(5), 1.5: 9 + 8*math.Sqrt(5)}

// Theorem 3. At demand 1.5 the starting tree is overloaded.
func TestButterflyEndsAtItsOptimumWithEitherScaling(t *testing.T) {
	for demand, optimum := range butterflyOptima {
		for _, newton := range []bool{true, false} {
			for _, capacity := range []float64{1, 10_000} {
				n := newNetwork(t, butterfly(capacity), routing.Config{Sessions: butterflySession(demand * capacity), Newton: newton}, 1)
				n.checksLoops = true
				n.run(300)
				expectWithin(t, fmt.Sprintf("D at demand %v of %v, Newton %v,", demand, capacity, newton), n.delay(), optimum, 0.005)
			}
		}
	}
}

func TestNodesTogetherKnowTheObjective(t *testing.T) {
	n := newNetwork(t, butterfly(100), routing.Config{Sessions: butterflySession(100), Newton: true}, 1)
	n.run(300)
	sum := 0.0
	for _, r := range n.routers {
		sum += r.Delay()
	}
	expectWithin(t, "the sum of their parts", sum, butterflyOptima[1], 0.005)
}

func TestLostAndLateAdvertsOnlySlowItDown(t *testing.T) {
	for demand, optimum := range butterflyOptima {
		n := newNetwork(t, butterfly(100), routing.Config{Sessions: butterflySession(100 * demand), Newton: true}, 1)
		n.loss, n.lateness, n.checksLoops = 0.3, 2, true
		n.setLinks(n.links)
		n.run(400)
		expectWithin(t, "D", n.delay(), optimum, 0.01)
	}
}

// Two sessions cannot code with each other: equation (4) adds their rates. Each link takes half of 100.
func TestSessionsShareLinksBySum(t *testing.T) {
	links := mesh.NewGraph(4, []mesh.Link{
		{From: 0, To: 1, P: 1, Capacity: 100}, {From: 1, To: 3, P: 1, Capacity: 100},
		{From: 0, To: 2, P: 1, Capacity: 100}, {From: 2, To: 3, P: 1, Capacity: 100},
	})
	n := newNetwork(t, links, routing.Config{Newton: true, Sessions: []routing.Session{
		{From: 0, To: []mesh.NodeID{3}, DemandPPS: 70}, {From: 0, To: []mesh.NodeID{3}, DemandPPS: 30},
	}}, 1)
	n.run(200)
	expectWithin(t, "D", n.delay(), 4, 0.001)
}

// With no link from 3 to 4, the butterfly is a tree of four links, each half full.
func TestFailedLinkIsLeftAndTakenUpAgain(t *testing.T) {
	n := newNetwork(t, butterfly(100), routing.Config{Sessions: butterflySession(150), Newton: true}, 1)
	n.checksLoops = true
	n.run(200)
	whole := n.links
	var rest []mesh.Link
	for from := range mesh.NodeID(whole.Len()) {
		for _, edge := range whole.Out(from) {
			if from != 3 {
				rest = append(rest, mesh.Link{From: from, To: edge.Node, P: 1, Capacity: 300})
			}
		}
	}
	n.setLinks(mesh.NewGraph(whole.Len(), rest))
	n.run(5)
	expectWithin(t, "D without the link", n.delay(), 4, 1e-9)
	n.setLinks(whole)
	n.run(300)
	expectWithin(t, "D with it", n.delay(), butterflyOptima[1.5], 0.005)
}

// Section IV-B, under worse conditions than it assumes: steps so long that φ swings,
// adverts lost and out of order, and links that come and go.
func TestRoutingIsFreeOfLoopsAfterEveryStepOfEveryNode(t *testing.T) {
	for seed := range uint64(12) {
		links, sessions := randomCase(t, seed)
		for i := range sessions {
			sessions[i].DemandPPS *= 3
		}
		n := newNetwork(t, links, routing.Config{Sessions: sessions, Step: 1}, seed)
		n.loss, n.lateness, n.checksLoops = 0.4, 6, true
		for range 8 {
			var some []mesh.Link
			for from := range mesh.NodeID(links.Len()) {
				for _, edge := range links.Out(from) {
					some = append(some, mesh.Link{From: from, To: edge.Node, P: 1, Capacity: 10 + 200*n.rng.Float64()})
				}
			}
			n.setLinks(mesh.NewGraph(links.Len(), slices.DeleteFunc(some, func(mesh.Link) bool { return n.rng.IntN(6) == 0 })))
			n.run(15)
		}
		n.setLinks(links)
		n.loss, n.lateness = 0, 0
		n.run(40)
		if _, arriving := n.rates(); arriving < 1-1e-9 {
			t.Errorf("seed %d: in the end only %.3f of a demand arrives", seed, arriving)
		}
	}
}

// The source 0 and the receivers 5 to 7 have mains power. Each receiver hears two of the
// relays 1 to 3, so with coding each of these takes in half of the demand and sends it twice:
// 2.5 J a packet. Relay 4 has fast links to all, which cost it 7 J, and a tenth of their battery.
// It should carry 1/29, and then all four last 29/70 of a battery over the demand.
func TestLifetimeSparesTheWeakBatteryThatDelayWouldDrain(t *testing.T) {
	var links []mesh.Link
	for _, ends := range [][2]mesh.NodeID{{0, 1}, {0, 2}, {0, 3}, {1, 5}, {2, 5}, {2, 6}, {3, 6}, {3, 7}, {1, 7}} {
		links = append(links, mesh.Link{From: ends[0], To: ends[1], P: 1, Capacity: 100})
	}
	for _, ends := range [][2]mesh.NodeID{{0, 4}, {4, 5}, {4, 6}, {4, 7}} {
		links = append(links, mesh.Link{From: ends[0], To: ends[1], P: 1, Capacity: 1000})
	}
	mains := math.Inf(1)
	batteries := &routing.Batteries{FullJ: []float64{mains, 7000, 7000, 7000, 700, mains, mains, mains}, ReceiveJ: 1}
	lifetime := func(spared *routing.Batteries) float64 {
		sessions := []routing.Session{{From: 0, To: []mesh.NodeID{5, 6, 7}, DemandPPS: 29}}
		n := newNetwork(t, mesh.NewGraph(8, links), routing.Config{Sessions: sessions, Batteries: spared, Newton: true}, 1)
		n.checksLoops = true
		n.run(600)
		n.config.Batteries = batteries
		return n.lifetime()
	}
	expectWithin(t, "the lifetime", lifetime(batteries), 100, 0.02)
	expectWithin(t, "the lifetime under the delay objective", lifetime(nil), 100.0/29, 0.02)
}

// The mains-powered relay 2 would take everything, but its links carry only 60 of 100.
func TestLifetimeKeepsWithinCapacity(t *testing.T) {
	links := mesh.NewGraph(4, []mesh.Link{
		{From: 0, To: 1, P: 1, Capacity: 1000}, {From: 1, To: 3, P: 1, Capacity: 1000},
		{From: 0, To: 2, P: 1, Capacity: 60}, {From: 2, To: 3, P: 1, Capacity: 60},
	})
	mains := math.Inf(1)
	n := newNetwork(t, links, routing.Config{
		Sessions: []routing.Session{{From: 0, To: []mesh.NodeID{3}, DemandPPS: 100}}, Newton: true,
		Batteries: &routing.Batteries{FullJ: []float64{mains, 1000, mains, mains}, ReceiveJ: 1},
	}, 1)
	n.run(600)
	if rates, _ := n.rates(); !(rates[[2]mesh.NodeID{0, 2}] > 54 && rates[[2]mesh.NodeID{0, 2}] < 60) {
		t.Errorf("the rates are %v", rates)
	}
}

func centralOptimum(tb testing.TB, links *mesh.Graph, sessions []routing.Session) float64 {
	p := codedbound.Problem{Nodes: links.Len()}
	for from := range mesh.NodeID(links.Len()) {
		for _, edge := range links.Out(from) {
			p.Links = append(p.Links, codedbound.Link{From: from, To: edge.Node, CapacityPPS: edge.Capacity})
		}
	}
	for _, s := range sessions {
		p.Sessions = append(p.Sessions, codedbound.Session(s))
	}
	least, err := p.LeastQueue(tb.Context(), 1e10)
	if err != nil {
		tb.Fatal(err)
	}
	return least
}

// settle returns the final excess over the optimum, and the iterations after which it stayed within 2%.
func (n *network) settle(rounds int, optimum float64) (excess float64, iterations int) {
	for n.round < rounds {
		if n.run(5); n.delay() > 1.02*optimum {
			iterations = n.round + 5
		}
	}
	return n.delay()/optimum - 1, iterations
}

func TestRandomGraphsEndNearTheCentralOptimumAndSecondDerivativesGetThereSooner(t *testing.T) {
	graphs := uint64(50)
	if testing.Short() {
		graphs = 3
	}
	var excesses [2][]float64
	var iterations [2][]int
	for seed := range graphs {
		links, sessions := randomCase(t, 100+seed)
		optimum := centralOptimum(t, links, sessions)
		for i, newton := range []bool{true, false} {
			excess, took := newNetwork(t, links, routing.Config{Sessions: sessions, Newton: newton}, seed).settle(600, optimum)
			if excesses[i], iterations[i] = append(excesses[i], excess), append(iterations[i], took); excess < -1e-4 || excess > 0.03 {
				t.Errorf("graph %d, Newton %v: D ends %.2f%% above the optimum", seed, newton, 100*excess)
			}
		}
	}
	for i, name := range []string{"second derivatives", "identity"} {
		slices.Sort(excesses[i])
		slices.Sort(iterations[i])
		t.Logf("%s: the excess has a median of %.2f%% and a maximum of %.2f%%; iterations to 2%% have a median of %d and a 90th percentile of %d",
			name, 100*excesses[i][graphs/2], 100*excesses[i][graphs-1], iterations[i][graphs/2], iterations[i][graphs*9/10])
	}
	if !testing.Short() && iterations[0][graphs/2] >= iterations[1][graphs/2] {
		t.Errorf("second derivatives are no quicker")
	}
}

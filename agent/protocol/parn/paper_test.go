package parn_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/internal/prototest"
	"github.com/overhear-testbed/overhear/agent/protocol/parn"
	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

type settings = map[string]any

var backpressure, shadowed = parn.Backpressure(), parn.Algorithm()

// onPaper has a flow from s to t, and one sender at a time, largest weight first.
func onPaper(t *testing.T, algorithm protocol.Algorithm, params settings, links string) *prototest.Run {
	trial := prototest.OnPaper(t, algorithm, params, prototest.Table(links), "s", "t")
	trial.Medium.Scheduler, trial.Warmup, trial.Duration = medium.LargestWeightFirst, time.Second, 5*time.Second
	return trial
}

// exchange is Fig. 2: two nodes send to each other through a relay.
func exchange(t *testing.T, algorithm protocol.Algorithm, params settings) *prototest.Run {
	trial := onPaper(t, algorithm, params, "s-r:1 r-t:1")
	trial.AddFlow("t", "s")
	return trial
}

func offer(trial *prototest.Run, traffic run.Traffic, ratePPS float64) *prototest.Run {
	for i := range trial.Flows {
		trial.Flows[i].Traffic, trial.Flows[i].RatePPS = traffic, ratePPS
	}
	return trial
}

// wire gives each link that touches a node the capacity listed for it, and the others 1,000 packets/s.
func wire(t *testing.T, trial *prototest.Run, capacities map[string]float64) *prototest.Run {
	links := trial.Topology.Links()
	for i, link := range links {
		links[i].Capacity = 1000
		for name, capacity := range capacities {
			if node := trial.Node(name); link.From == node || link.To == node {
				links[i].Capacity = capacity
			}
		}
	}
	var err error
	if trial.Topology, err = mesh.NewTable(trial.Topology.Nodes(), links); err != nil {
		t.Fatal(err)
	}
	trial.Medium.Interference = medium.NoInterference
	return trial
}

// means are over all delivered packets.
func means(result prototest.Result) (delayMS, hops, deliveredShare float64) {
	var delivered, offered float64
	for _, flow := range result.Flows {
		delivered, offered = delivered+float64(flow.Delivered), offered+float64(flow.Offered)
		delayMS += float64(flow.Delivered) * flow.Delay.Mean.Seconds() * 1000
		hops += float64(flow.Delivered) * flow.MeanHops
	}
	return delayMS / delivered, hops / delivered, delivered / offered
}

func skipIfShort(t *testing.T) {
	if testing.Short() {
		t.Skip("takes too long under emulation")
	}
}

func TestXORCutsFourTransmissionsToThree(t *testing.T) {
	for _, c := range []struct {
		algorithm protocol.Algorithm
		params    settings
		perSlot   float64
	}{
		{backpressure, nil, 1.0 / 4},
		{backpressure, settings{"xor": true}, 1.0 / 3},
		{shadowed, settings{"epsilon": 0}, 1.0 / 4},
		{shadowed, settings{"epsilon": 0, "xor": true}, 1.0 / 3},
		// The second shadow packets take their slots too.
		{shadowed, nil, 1.0 / 4 / 1.1},
		{shadowed, settings{"xor": true}, 1.0 / 3 / 1.1},
	} {
		result := exchange(t, c.algorithm, c.params).Emulate()
		there, back := float64(result.Flows[0].Delivered)/5000, float64(result.Flows[1].Delivered)/5000
		prototest.Between(t, fmt.Sprint(c.algorithm.Name, c.params, ": packets per slot"), (there+back)/2, 0.985*c.perSlot, 1.015*c.perSlot)
		prototest.Between(t, fmt.Sprint(c.algorithm.Name, c.params, ": the ratio of the flows"), there/back, 0.9, 1.1)
		if mixed := result.Nodes[0].Mixed; mixed > 0 != (c.params["xor"] == true) {
			t.Errorf("%s %v: the relay mixed %d frames", c.algorithm.Name, c.params, mixed)
		}
	}
}

// Without a scheduler, a shadow packet on its own takes no slot.
func TestNodesThatScheduleThemselvesReachTheSameRates(t *testing.T) {
	for _, algorithm := range []protocol.Algorithm{backpressure, shadowed} {
		for xor, want := range map[bool][2]float64{false: {0.23, 0.26}, true: {0.29, 0.34}} {
			trial := exchange(t, algorithm, settings{"xor": xor})
			trial.Medium.Scheduler, trial.Medium.Ideal = medium.Random, false
			prototest.Between(t, fmt.Sprint(algorithm.Name, " with xor ", xor), trial.Emulate().PerSlot(), want[0], want[1])
		}
	}
}

func TestALinkIsIdleUntilItsBackpressureExceedsM(t *testing.T) {
	// So each node keeps 5 more than the next, however light the load.
	trial := offer(onPaper(t, backpressure, settings{"m": 5}, "s-a:1 a-b:1 b-t:1"), run.CBR, 20)
	prototest.Between(t, "packets held", float64(trial.Emulate().Flows[0].Fates.Held), 15+10+5, 15+10+5+1)
}

func TestACodedBroadcastIsChargedMOnce(t *testing.T) {
	// The relay's two queues then hold 10 between them, and each source 10 more than
	// its own. With M charged twice, as in (21), they would hold 60 in all.
	flows := offer(exchange(t, backpressure, settings{"m": 10, "xor": true}), run.CBR, 20).Emulate().Flows
	prototest.Between(t, "packets held", float64(flows[0].Fates.Held+flows[1].Fates.Held), 36, 42)
}

func TestMDiscouragesLongPaths(t *testing.T) {
	const ring = "s-a:1 a-t:1 s-b:1 b-c:1 c-d:1 d-t:1"
	for m, want := range map[int][2]float64{0: {3, 20}, 10: {2, 2}} {
		trial := offer(onPaper(t, backpressure, settings{"m": m}, ring), run.Poisson, 50)
		trial.Warmup = 5 * time.Second
		_, hops, _ := means(trial.Emulate())
		prototest.Between(t, fmt.Sprint("hops with m = ", m), hops, want[0], want[1]+0.05)
	}
}

func TestALongerPathIsUsedWhenTheShortestIsFull(t *testing.T) {
	for _, c := range []struct {
		algorithm protocol.Algorithm
		params    settings
	}{{backpressure, settings{"m": 10}}, {shadowed, nil}, {shadowed, settings{"routing": "buckets"}}, {shadowed, settings{"warm_start": false}}} {
		trial := wire(t, onPaper(t, c.algorithm, c.params, "s-a:1 a-t:1 s-b:1 b-c:1 c-t:1"), map[string]float64{"a": 200, "c": 300})
		_, hops, share := means(offer(trial, run.Poisson, 400).Emulate())
		prototest.Between(t, fmt.Sprint(c.algorithm.Name, c.params, ": share delivered"), share, 0.98, 1.02)
		// At most half fit on the short path, and at most three quarters on the long one.
		prototest.Between(t, fmt.Sprint(c.algorithm.Name, c.params, ": hops"), hops, 2.47, 2.6)
	}
}

func TestLossyLinksAreWeighedByTheirChance(t *testing.T) {
	for _, algorithm := range []protocol.Algorithm{backpressure, shadowed} {
		params := settings{"m": 10}
		if algorithm.Name == shadowed.Name {
			params["epsilon"] = 0
		}
		// The direct link would carry 0.3.
		prototest.Between(t, algorithm.Name, onPaper(t, algorithm, params, "s-t:0.3 s-a:0.9 a-t:0.9").Emulate().PerSlot(), 0.43, 0.46)
	}
}

func TestWithExtraActivationAWireIsAlwaysActive(t *testing.T) {
	delay := func(extra bool) float64 {
		trial := wire(t, onPaper(t, shadowed, settings{"extra_activation": extra, "warm_start": false}, "s-a:1 a-b:1 b-t:1"), nil)
		trial.Warmup = 3 * time.Second
		delayMS, _, _ := means(offer(trial, run.CBR, 25).Emulate())
		return delayMS
	}
	// A packet waits for the next slot and then takes one for each link.
	prototest.Between(t, "delay in ms", delay(true), 3, 4)
	// Without it, 60 shadow packets stay, and only 1 in 10 real ones works that off.
	prototest.Between(t, "delay in ms without it", delay(false), 1000, 60*40)
}

func TestPARNHasAFractionOfBackpressuresDelay(t *testing.T) {
	skipIfShort(t)
	table, err := mesh.Grown(30, mesh.Quality{P: 1}, rand.New(rand.NewPCG(1, 1)))
	if err != nil {
		t.Fatal(err)
	}
	measure := func(algorithm protocol.Algorithm) (delayMS, hops, share float64) {
		trial := prototest.OnPaper(t, algorithm, nil, table, "n1", "n2")
		trial.Medium.Scheduler, trial.Medium.Interference, trial.Flows = medium.LargestWeightFirst, medium.TwoHop, nil
		for _, from := range table.Nodes() {
			for _, to := range table.Nodes() {
				if from != to {
					trial.AddFlow(from, to)
				}
			}
		}
		trial.Warmup, trial.Duration = 2*time.Second, 6*time.Second
		return means(offer(trial, run.Poisson, 10.0/29).Emulate())
	}
	classicDelay, classicHops, _ := measure(backpressure)
	delay, hops, share := measure(shadowed)
	prototest.Between(t, "the ratio of delays", delay/classicDelay, 0, 0.2)
	prototest.Between(t, "the ratio of hops", hops/classicHops, 0, 0.7)
	prototest.Between(t, "the share delivered", share, 0.99, 1.01)
}

// The rest is what the paper leaves out.

func TestSaturatedFlowsThatShareAQueueTakeTurns(t *testing.T) {
	trial := onPaper(t, backpressure, nil, "s-a:1 a-t:1")
	trial.AddFlow("s", "t")
	for _, flow := range trial.Emulate().Flows {
		prototest.Between(t, "packets per slot", float64(flow.Delivered)/5000, 0.249, 0.251)
	}
}

func TestASaturatedFlowIsNotStarvedByAFartherOne(t *testing.T) {
	// With a fixed cap, the near source would never get below the backlog that the far one gives it.
	for _, algorithm := range []protocol.Algorithm{backpressure, shadowed} {
		trial := onPaper(t, algorithm, nil, "s-a:1 a-b:1 b-u:1 u-t:0.5")
		trial.AddFlow("u", "t")
		trial.Medium.Scheduler, trial.Medium.Interference = medium.Random, medium.NoInterference
		for i, flow := range trial.Emulate().Flows {
			prototest.Between(t, fmt.Sprint(algorithm.Name, ": packets per slot of flow ", i), float64(flow.Delivered)/5000, 0.005, 0.5)
		}
	}
}

func TestFastWiresAreFilled(t *testing.T) {
	skipIfShort(t)
	for _, ideal := range []bool{true, false} {
		trial := wire(t, onPaper(t, shadowed, settings{"epsilon": 0}, "s-a:1 a-t:1"), map[string]float64{"a": 20_000})
		trial.Medium.Ideal, trial.Warmup, trial.Duration = ideal, time.Second/4, time.Second/2
		prototest.Between(t, fmt.Sprint("packets per slot with ideal ", ideal), trial.Emulate().PerSlot(), 19.5, 20.1)
	}
}

func TestSignallingRidesOnData(t *testing.T) {
	// A lone sender of 1,000 bytes of payload and no header would manage one frame in 1,306 µs.
	for _, algorithm := range []protocol.Algorithm{backpressure, shadowed} {
		trial := onPaper(t, algorithm, nil, "s-a:1 a-t:1 s-t:0.1").OnAir()
		trial.Duration = 5 * time.Second
		prototest.Between(t, algorithm.Name+": share of half the channel", trial.Emulate().PerSlot()*2*1.306, 0.85, 1.15)
	}
}

func TestANeighbourThatWasGivenUpIsUsedAgain(t *testing.T) {
	skipIfShort(t)
	trial := offer(onPaper(t, shadowed, nil, "s-a:1 a-t:1 s-b:1 b-c:1 c-t:1").OnAir(), run.CBR, 20)
	trial.KnownLinks, trial.Warmup, trial.Duration = false, 5*time.Second, 20*time.Second
	trial.Events = []run.Event{{Kind: run.NodeDown, Node: trial.Node("a")}, {At: 3 * time.Second, Kind: run.NodeUp, Node: trial.Node("a")},
		{At: 10 * time.Second, Kind: run.NodeDown, Node: trial.Node("b")}}
	_, _, share := means(trial.Emulate())
	prototest.Between(t, "the share delivered", share, 0.99, 1.01)
}

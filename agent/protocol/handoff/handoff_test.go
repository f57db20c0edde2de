package handoff_test

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/conformance"
	"github.com/overhear-testbed/overhear/agent/protocol/handoff"
	"github.com/overhear-testbed/overhear/agent/protocol/internal/prototest"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// Package credit also tests handoff, against the optimum of its paper's networks.

const ladder = "s-a:0.6 s-b:0.5 a-b:0.7 a-c:0.7 b-c:0.4 a-t:0.2 c-t:0.8"

func onAir(t *testing.T, algorithm protocol.Algorithm, links string, ratePPS float64) *prototest.Run {
	trial := prototest.OnPaper(t, algorithm, nil, prototest.Table(links), "s", "t").OnAir()
	trial.Warmup, trial.Duration = time.Second, 10*time.Second
	if ratePPS > 0 {
		trial.Flows[0].Traffic, trial.Flows[0].RatePPS = run.CBR, ratePPS
	}
	return trial
}

// A frame of 1,000 bytes and about 80 of headers takes 50 + 310 + 192 + 785 µs at 11 Mb/s.
func TestLightPacketLeavesEachHopAtOnceAndOnlyTheSinkAnswers(t *testing.T) {
	result := onAir(t, handoff.Algorithm(), "s-a:1 a-b:1 b-t:1", 20).Emulate()
	prototest.Between(t, "the delay in ms", result.Flows[0].Delay.Mean.Seconds()*1000, 3*1.30, 3*1.38)
	for name, want := range map[string]run.ByClass[int64]{"s": {Data: 200}, "a": {Data: 200}, "b": {Data: 200}, "t": {Control: 200}} {
		if got := result.Sent(name); got != want {
			t.Errorf("%s sent %+v, want %+v", name, got, want)
		}
	}
}

// The sink hears half of the source's frames, so the relay need send only the other half.
func TestRelaySendsOnlyWhatTheSinkMissed(t *testing.T) {
	for _, ratePPS := range []float64{40, 0} {
		result := onAir(t, handoff.Algorithm(), "s-a:1 a-t:1 s-t:0.5", ratePPS).Emulate()
		prototest.Between(t, "the relay's frames per packet", float64(result.Sent("a").Data)/float64(result.Flows[0].Delivered), 0.42, 0.58)
	}
}

func TestOrderedFlowArrivesInOrder(t *testing.T) {
	overtaken := func(ordered bool) (count int) {
		var newest uint32
		watched := protocol.Define(protocol.Algorithm{Name: "watched"}, struct{}{}, func(_ struct{}, env *protocol.Env) protocol.Protocol {
			deliver := env.Deliver
			env.Flows = slices.Clone(env.Flows)
			env.Flows[0].Ordered, env.Deliver = ordered, func(p protocol.Packet) {
				if newest = max(newest, p.Seq); p.Seq < newest {
					count++
				}
				deliver(p)
			}
			return handoff.Algorithm().Defaults().New(env)
		})
		prototest.Between(t, "packets delivered", float64(onAir(t, watched, ladder, 100).Emulate().Flows[0].Delivered), 970, 1030)
		return count
	}
	if with, without := overtaken(true), overtaken(false); with > 0 || without < 50 {
		t.Errorf("%d packets of an ordered flow were overtaken, and %d of another", with, without)
	}
}

// Copies, loops and forgotten next hops are made likely by outages, a relay that dies and routes that follow probes.
func TestNoPacketIsLostOrLeftBehind(t *testing.T) {
	for seed := range uint64(8) {
		table, err := mesh.Random(12, 6, mesh.Quality{P: 0.8, EdgeP: 0.25}, rand.New(rand.NewPCG(seed, 1)))
		if err != nil {
			t.Fatal(err)
		}
		trial := prototest.OnPaper(t, handoff.Algorithm(), nil, table, "n1", "n12").OnAir()
		trial.AddFlow("n11", "n2")
		trial.Flows[0].Traffic, trial.Flows[0].RatePPS = run.Poisson, 40
		trial.Medium.Burst, trial.Seed, trial.KnownLinks = time.Duration(seed)*20*time.Millisecond, seed, seed%2 == 0
		trial.PacketBytes, trial.Warmup, trial.Duration = protocol.MinPacketBytes, 8*time.Second, 15*time.Second
		relay := trial.Node("n5")
		trial.Events = []run.Event{
			{At: time.Second, Kind: run.NodeDown, Node: relay}, {At: 4 * time.Second, Kind: run.NodeUp, Node: relay},
			{At: 5 * time.Second, Kind: run.FlowStop, Flow: 0}, {At: 5 * time.Second, Kind: run.FlowStop, Flow: 1},
		}
		for _, flow := range trial.Emulate().Flows {
			if fates := flow.Fates; fates.Accepted < 100 || fates.Delivered != fates.Accepted {
				t.Errorf("seed %d: %+v", seed, fates)
			}
		}
	}
}

func FuzzReceive(f *testing.F) { conformance.Fuzz(f, handoff.Algorithm(), nil) }

func FuzzReceiveWithRates(f *testing.F) {
	conformance.Fuzz(f, handoff.Algorithm(), map[string]any{"rate_choice": true})
}

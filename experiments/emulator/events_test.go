package emulator_test

import (
	"math"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// steady is 50 packets a second over known links, with no warmup.
func steady(tb testing.TB, algorithm string, table *mesh.Table, to mesh.NodeID) run.Scenario {
	s := newScenario(tb, algorithm, table, 0, to)
	s.Flows[0].Traffic, s.Flows[0].RatePPS, s.KnownLinks, s.Warmup, s.Duration = run.CBR, 50, true, 0, 10*time.Second
	return s
}

func bySecond(tb testing.TB, s run.Scenario) (delivered []int64, outcome *run.Outcome) {
	outcome = watch(tb, s, func(sample run.Sample) { delivered = append(delivered, sample.Delivered[0]) })
	return delivered, outcome
}

func TestAFlowRunsOnlyBetweenItsStartAndItsStop(t *testing.T) {
	events := []run.Event{{At: 6 * time.Second, Kind: run.FlowStop}, {At: 2 * time.Second, Kind: run.FlowStart}, {At: 9 * time.Second, Kind: run.FlowStart}}
	s := steady(t, "etx", line(3, 0.9), 2)
	if s.Events = events; emulate(t, s).Flows[0].Offered != 5*50 {
		t.Error("five seconds at 50 packets/s are not 250")
	}
	for _, algorithm := range protocol.Emulable() {
		s := steady(t, algorithm.Name, line(3, 0.9), 2)
		s.Flows[0].Traffic, s.Medium.RateMbps, s.Duration, s.Events = run.Saturated, 5.5, 24*time.Second, nil
		for _, event := range events {
			event.At *= 2
			s.Events = append(s.Events, event)
		}
		delivered, outcome := bySecond(t, s)
		if flow := outcome.Flows[0]; delivered[3] != 0 || delivered[10]+delivered[11] == 0 || delivered[17] != 0 || delivered[22]+delivered[23] == 0 || flow.Fates.Unaccounted != 0 {
			t.Errorf("%s delivered %v, with %+v", algorithm.Name, delivered, flow.Fates)
		}
	}
}

func TestAnInterfererTakesItsShareOfTheChannel(t *testing.T) {
	s := steady(t, "more", must(mesh.Line(3, 1, 1)), 1)
	s.Flows[0].Traffic, s.Duration = run.Saturated, 15*time.Second
	s.Events = []run.Event{
		{At: 5 * time.Second, Kind: run.Interfere, Node: 2, Interference: run.Interference{For: 5 * time.Second, Bytes: 1050}},
		{At: 13 * time.Second, Kind: run.Interfere, Node: 2, Interference: run.Interference{For: time.Second, Bytes: 16, RatePPS: 10}},
	}
	delivered, outcome := bySecond(t, s)
	// DCF gives two saturated senders equal turns.
	if share := float64(delivered[6]+delivered[7]+delivered[8]) / float64(delivered[1]+delivered[2]+delivered[3]); share < 0.45 || share > 0.6 || delivered[11] < delivered[1]*9/10 {
		t.Errorf("delivered %v", delivered)
	}
	if interferer := outcome.Nodes[2]; interferer.Frames.Data != 0 || outcome.Nodes[1].Foreign < 1000 {
		t.Errorf("its frames count as the algorithm's, or were not ignored: %+v", outcome.Nodes)
	}

	s.Flows, s.Events = s.Flows[:0], s.Events[1:]
	if heard := emulate(t, s).Nodes[0].Foreign; heard != 10 {
		t.Errorf("a second at 10 frames/s made %d", heard)
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestATableIsReplayedAtItsSpeed(t *testing.T) {
	s := steady(t, "etx", must(line(2, 1).WithChanges([]mesh.Change{{At: 30 * time.Second, To: 1}, {At: 60 * time.Second, To: 1, P: 1}})), 1)
	s.Warmup, s.ReplaySpeed = time.Second, 10
	if delivered, _ := bySecond(t, s); delivered[2] != 50 || delivered[3]+delivered[4]+delivered[5] > 1 || delivered[9] != 50 {
		t.Errorf("delivered %v", delivered)
	}
}

func TestRecoveryLastsAsLongAsTheOutage(t *testing.T) {
	s := steady(t, "etx", line(3, 1), 2)
	s.Events = []run.Event{{At: 2 * time.Second, Kind: run.NodeDown, Node: 1}, {At: 3 * time.Second, Kind: run.NodeDown, Node: 1}}
	// The table's changes end no stretch, so the outage has a known end that is not an event.
	s.Topology = must(s.Topology.WithChanges([]mesh.Change{{At: 4 * time.Second, To: 1}, {At: 7500 * time.Millisecond, To: 1, P: 1}}))
	s.Events = append(s.Events, run.Event{At: 5 * time.Second, Kind: run.NodeUp, Node: 1})
	found := emulate(t, s).Flows[0].Recoveries
	if len(found) != 3 || found[0].Took != nil || found[1].Took != nil || found[2].Took == nil {
		t.Fatalf("%+v", found)
	}
	if last := found[2]; *last.Took < 2500*time.Millisecond || *last.Took > 3*time.Second || math.Abs(last.BeforePPS-50) > 1 {
		t.Errorf("it took %v from %v packets/s, want a little over 2.5s from 50", *last.Took, last.BeforePPS)
	}
}

// Nodes must find the loss by themselves. The relay is the best route by far, so it carries the flow until it dies.
func TestEveryAlgorithmRecoversFromTheLossOfARelay(t *testing.T) {
	t.Parallel()
	table, _, err := mesh.ReadFile("../../examples/recovery.csv")
	check(t, err)
	node := func(name string) mesh.NodeID { id, _ := table.Lookup(name); return id }
	for _, algorithm := range protocol.Emulable() {
		s := newScenario(t, algorithm.Name, table, node("source"), node("sink"))
		s.Flows[0].Traffic, s.Flows[0].RatePPS, s.PacketBytes, s.Duration = run.CBR, 30, 200, 50*time.Second
		s.Events = []run.Event{{At: 10 * time.Second, Kind: run.NodeDown, Node: node("relay")}}
		outcome := emulate(t, s)
		if r := outcome.Flows[0].Recoveries[0]; r.Took == nil || *r.Took > 20*time.Second || r.AfterPPS < 24 || outcome.Nodes[node("relay")].Frames.Data < 100 {
			t.Errorf("%s: %+v, after the relay sent %+v", algorithm.Name, r, outcome.Nodes[node("relay")].Frames)
		}
	}
}

package emulator_test

import (
	"context"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent"
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/experiments/emulator"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

func newScenario(tb testing.TB, name string, table *mesh.Table, from, to mesh.NodeID) run.Scenario {
	tb.Helper()
	algorithm, _ := protocol.Lookup(name)
	configured, err := algorithm.Configure(nil)
	if err != nil {
		tb.Fatal(err)
	}
	return run.Scenario{
		Topology: table, Medium: medium.Default(), Algorithm: configured,
		Flows:       []run.Flow{{From: from, To: []mesh.NodeID{to}, Traffic: run.Saturated}},
		PacketBytes: 1000, Warmup: 10 * time.Second, Duration: 30 * time.Second, Seed: 1,
	}
}

func emulate(tb testing.TB, s run.Scenario) *run.Outcome {
	tb.Helper()
	return watch(tb, s, nil)
}

func watch(tb testing.TB, s run.Scenario, onSample func(run.Sample)) *run.Outcome {
	tb.Helper()
	outcome, err := emulator.Run(tb.Context(), s, run.Observer{OnSample: onSample})
	if err != nil {
		tb.Fatal(err)
	}
	return outcome
}

func line(nodes int, p float64) *mesh.Table {
	table, _ := mesh.Line(nodes, p, 0)
	return table
}

func TestArrivalsFollowTheSeedAndNotTheAlgorithm(t *testing.T) {
	offered := func(algorithm string, seed uint64) int64 {
		s := newScenario(t, algorithm, line(3, 0.8), 0, 2)
		s.Flows[0].Traffic, s.Flows[0].RatePPS, s.Seed = run.Poisson, 900, seed
		return emulate(t, s).Flows[0].Offered
	}
	if etx, more, other := offered("etx", 1), offered("more", 1), offered("etx", 2); etx != more || etx == other {
		t.Errorf("etx was offered %d packets, more %d, and etx with another seed %d", etx, more, other)
	}
}

func TestCountsCoverTheDurationAndSamplesAddUp(t *testing.T) {
	s := newScenario(t, "etx", line(2, 1), 0, 1)
	s.Medium.MAC, s.Medium.Ideal, s.KnownLinks = medium.Slotted, true, true
	s.Flows[0].Traffic, s.Flows[0].RatePPS, s.Duration = run.CBR, 2000, 2500*time.Millisecond
	var perSample []int64
	outcome := watch(t, s, func(sample run.Sample) { perSample = append(perSample, sample.Delivered[0]) })

	// The link carries 1,000 a second, so half of all packets find the queue full.
	flow, sent := outcome.Flows[0], outcome.Nodes[0]
	got := []int64{flow.Offered, flow.Delivered, outcome.Drops[protocol.QueueFull], sent.Frames.Data, sent.Airtime.Data.Milliseconds()}
	if want := []int64{5000, 2500, 2500, 2500, 2500}; !reflect.DeepEqual(got, want) {
		t.Errorf("offered, delivered, dropped, frames and airtime are %v, want %v", got, want)
	}
	if !reflect.DeepEqual(perSample, []int64{1000, 1000, 500}) {
		t.Errorf("the samples are %v", perSample)
	}
	if fates := flow.Fates; fates.Held < 511 || fates.Held > 512 || fates.Accepted != fates.Delivered+fates.Held {
		t.Errorf("with a full buffer of 512, the fates are %+v", fates)
	}
}

// sorter gives packets each of the fates in turn, and never sends.
type sorter struct {
	protocol.Protocol
	env  *protocol.Env
	held []protocol.PacketID
}

func (s *sorter) Offer(_ protocol.Time, p protocol.Packet) bool {
	s.env.Gauge("accepted", float64(p.Seq+1))
	switch p.Seq % 4 {
	case 0:
		s.env.Drop(p.PacketID, "first")
		s.env.Drop(p.PacketID, "last")
	case 1:
		s.env.Drop(p.PacketID, "copy")
		s.held = append(s.held, p.PacketID, p.PacketID)
	case 2:
		s.env.Deliver(p) // at the source, which is no delivery
	}
	return true
}

func (*sorter) Tick(protocol.Time) protocol.Time { return protocol.Never }

func (*sorter) Next(protocol.Time, protocol.Grant, []byte) (protocol.Tx, bool) {
	return protocol.Tx{}, false
}

func (s *sorter) Held(visit func(protocol.PacketID)) {
	for _, id := range s.held {
		visit(id)
	}
}

func TestEachPacketHasOneFate(t *testing.T) {
	s := newScenario(t, "etx", line(2, 1), 0, 1)
	s.Algorithm, _ = protocol.Define(protocol.Algorithm{}, struct{}{},
		func(_ struct{}, env *protocol.Env) protocol.Protocol { return &sorter{env: env} }).Configure(nil)
	s.Flows[0].Traffic, s.Flows[0].RatePPS, s.KnownLinks = run.CBR, 1, true
	var last run.Sample

	want := run.Fates{Accepted: 40, Held: 10, Dropped: map[protocol.Reason]int64{"last": 10}, Unaccounted: 20}
	if got := watch(t, s, func(sample run.Sample) { last = sample }).Flows[0].Fates; !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
	if last.Backlog != 10 || !reflect.DeepEqual(last.Gauges, []run.Gauge{{Node: 0, Name: "accepted", Value: 40}}) {
		t.Errorf("the last sample is %+v", last)
	}
}

func TestFlowResumesWhenItsOnlyRelayComesBack(t *testing.T) {
	for _, algorithm := range protocol.Emulable() {
		for _, known := range []bool{false, true} {
			s := newScenario(t, algorithm.Name, line(4, 0.9), 0, 3)
			s.KnownLinks = known
			s.Events = []run.Event{{At: 20 * time.Second, Kind: run.NodeUp, Node: 2}, {At: 5 * time.Second, Kind: run.NodeDown, Node: 2}}
			if gap := emulate(t, s).Flows[0].LongestGap; gap < 14900*time.Millisecond || gap > 17*time.Second {
				t.Errorf("%s, known links %v: an outage of 15 s stopped the flow for %v", algorithm.Name, known, gap)
			}
		}
	}
}

func TestOneWayWiresAreFoundAndFilled(t *testing.T) {
	wires, _ := mesh.NewTable([]string{"a", "b", "c"}, []mesh.Link{{From: 0, To: 1, P: 1, Capacity: 300}, {From: 1, To: 2, P: 1, Capacity: 200}})
	for algorithm, least := range map[string]float64{"etx": 198, "more": 180} {
		s := newScenario(t, algorithm, wires, 0, 2)
		s.Medium.MAC, s.Medium.Interference = medium.Slotted, medium.NoInterference
		if pps := float64(emulate(t, s).Flows[0].Delivered) / 30; pps < least || pps > 201 {
			t.Errorf("%s delivers %.1f packets/s over a wire of 200", algorithm, pps)
		}
	}
}

func TestImpossibleScenariosAreRefused(t *testing.T) {
	oneWay, _ := line(3, 1).WithLink(2, 1, 0)
	for message, change := range map[string]func(*run.Scenario){
		"must have 16 to 1500":     func(s *run.Scenario) { s.PacketBytes = 15 },
		"at most 10h":              func(s *run.Scenario) { s.Duration = 1<<63 - 1 },
		"too many to probe":        func(s *run.Scenario) { s.Topology = line(run.MaxProbedNodes+1, 1) },
		"cannot probe at 2":        func(s *run.Scenario) { s.ProbeRatesMbps = []float64{2} },
		"goes to itself":           func(s *run.Scenario) { s.Flows[0].From = 2 },
		"only does unicast":        func(s *run.Scenario) { s.Flows[0].To = []mesh.NodeID{1, 2} },
		"needs a rate":             func(s *run.Scenario) { s.Flows[0].Traffic = run.CBR },
		"outside the duration":     func(s *run.Scenario) { s.Events = []run.Event{{At: time.Hour, Kind: run.NodeUp}} },
		"no path leads there":      func(s *run.Scenario) { s.Topology = s.Topology.WithoutLinksOf(1) },
		"has a one-way link":       func(s *run.Scenario) { s.Topology = oneWay },
		"the limit of more is 100": func(s *run.Scenario) { s.Topology, s.Flows[0].To[0] = line(102, 1), 101 },
	} {
		s := newScenario(t, "more", line(3, 1), 0, 2)
		change(&s)
		err := agent.Validate(&s)
		if err == nil {
			err = agent.CheckFlow(&s, s.Flows[0])
		}
		if err == nil || !strings.Contains(err.Error(), message) {
			t.Errorf("got %v, want %q", err, message)
		}
	}
}

func ExampleRun() {
	table, _ := mesh.Line(3, 1, 0)
	etx, _ := protocol.Lookup("etx")
	algorithm, _ := etx.Configure(nil)
	outcome, _ := emulator.Run(context.Background(), run.Scenario{
		Topology: table, Medium: medium.Default(), Algorithm: algorithm,
		Flows:       []run.Flow{{From: 0, To: []mesh.NodeID{2}, Traffic: run.CBR, RatePPS: 10}},
		PacketBytes: 1000, Warmup: 5 * time.Second, Duration: 10 * time.Second,
	}, run.Observer{})
	fmt.Println(outcome.Tier, outcome.Flows[0].Delivered, "of", outcome.Flows[0].Offered)
	// Output: emulated 100 of 100
}

package daemon

import (
	"reflect"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/overhear-testbed/overhear/agent"
	"github.com/overhear-testbed/overhear/agent/internal/drops"
	"github.com/overhear-testbed/overhear/agent/internal/spool"
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/internal/api"
	"github.com/overhear-testbed/overhear/internal/api/convert"
	"github.com/overhear-testbed/overhear/mesh"
)

// Package controller tests the daemon as a whole, through its API.

func fullScenario(tb testing.TB) (agent.Scenario, *api.Scenario) {
	table, _ := mesh.Line(3, 0.8, 0.1)
	more, _ := protocol.Lookup("more")
	algorithm, _ := more.Configure(map[string]any{"generation": 8, "flush": "7ms"})
	s := agent.Scenario{
		Topology: table, Medium: medium.Default(), KnownLinks: true, ProbeRatesMbps: []float64{11}, Algorithm: algorithm,
		Flows:  []agent.Flow{{From: 0, To: []mesh.NodeID{2}, Traffic: agent.CBR, RatePPS: 5}},
		Events: []agent.Event{{At: time.Second, Kind: agent.NodeDown, Node: 1}}, PacketBytes: 64, Warmup: time.Second, Duration: 2 * time.Second, Seed: 1 << 60,
	}
	s.Medium.Burst, s.Medium.Correlation, s.Medium.SenseThreshold = time.Millisecond, 0.5, 0.2
	described, err := convert.FromScenario(s)
	if err != nil {
		tb.Fatal(err)
	}
	return s, described
}

func TestAgentGetsTheScenarioThatTheControllerSent(t *testing.T) {
	sent, described := fullScenario(t)
	got, err := convert.ToScenario(described)
	if err != nil || !reflect.DeepEqual(got.Algorithm.Values(), sent.Algorithm.Values()) || !reflect.DeepEqual(got.Topology.Links(), sent.Topology.Links()) {
		t.Fatalf("got %+v, %v", got, err)
	}
	if got.Algorithm, got.Topology = sent.Algorithm, sent.Topology; !reflect.DeepEqual(got, sent) {
		t.Errorf("got %+v, want %+v", got, sent)
	}
}

// dropper gives up every packet that it accepts.
type dropper struct {
	protocol.Protocol
	env *protocol.Env
}

func (d dropper) Offer(_ protocol.Time, p protocol.Packet) bool {
	d.env.Drop(p.PacketID, protocol.QueueFull)
	return true
}

func (dropper) Tick(protocol.Time) protocol.Time { return protocol.Never }
func (dropper) Held(func(protocol.PacketID))     {}

func init() {
	protocol.Register(protocol.Define(protocol.Algorithm{Name: "dropper"}, struct{}{}, func(_ struct{}, env *protocol.Env) protocol.Protocol { return dropper{env: env} }))
}

func TestControllersOfAnyAgeLearnOfEveryDrop(t *testing.T) {
	s, _ := fullScenario(t)
	algorithm, _ := protocol.Lookup("dropper")
	s.Algorithm, _ = algorithm.Configure(nil)
	described, _ := convert.FromScenario(s)
	for _, inLists := range []bool{false, true} {
		w, err := newWork(&api.PrepareRequest{Work: &api.PrepareRequest_Scenario{Scenario: described}, DropLists: inLists}, drivers.Lab)
		if err != nil {
			t.Fatal(err)
		}
		for now := time.Duration(0); now < w.length; now += time.Millisecond {
			w.station.Tick(now)
		}
		var end api.End
		w.finish(&end)
		sink := &api.Report{Sinks: map[int32]*api.SinkReport{0: {}}}
		outcome, err := agent.NewTally(s).Outcome(drivers.Lab, []*api.Report{end.GetReport(), {}, sink})
		if err != nil {
			t.Fatal(err)
		}
		// Five packets a second, for three seconds.
		if fates, singly := outcome.Flows[0].Fates, len(end.GetReport().GetDropped()); fates.Dropped[protocol.QueueFull] != 15 || (singly == 0) != inLists {
			t.Errorf("in lists %v: %+v, of which %d came singly", inLists, fates, singly)
		}
	}
}

// As varints a step of 3 takes one byte, and one of 6 ms four. So 16 MiB hold 3.36 million drops.
func TestReportHoldsThreeMillionDropsAndRefusesMoreClearly(t *testing.T) {
	folder, err := spool.NewFolder(t.TempDir(), 1<<20)
	if err != nil {
		t.Fatal(err)
	}
	for count, fits := range map[uint64]bool{3_300_000: true, 3_400_000: false} {
		var record drops.Record
		for i := range count {
			record.Add(drops.Drop{PacketID: protocol.PacketID{Seq: uint32(3 * i)}, Reason: protocol.QueueFull, At: protocol.Time(i) * 6 * time.Millisecond})
		}
		s, err := folder.Create(count)
		if err != nil {
			t.Fatal(err)
		}
		err = keepEnd(s, &api.End{Result: &api.End_Report{Report: &api.Report{DropLists: record.Lists()}}})
		if !fits {
			if err == nil || !strings.Contains(err.Error(), "16 MiB at once: shorten the run") {
				t.Errorf("%d drops: %v", count, err)
			}
			continue
		}
		if err != nil {
			t.Fatalf("%d drops: %v", count, err)
		}
		entries, err := s.Pull(t.Context(), 0)
		if err != nil || len(entries[0].GetEnd().GetReport().GetDropLists()[0].GetSeqSteps()) != int(count) {
			t.Errorf("%d drops do not come back: %v", count, err)
		}
	}
}

func FuzzPrepareRequest(f *testing.F) {
	_, scenario := fullScenario(f)
	for _, request := range []*api.PrepareRequest{
		{Work: &api.PrepareRequest_Scenario{Scenario: scenario}},
		{Work: &api.PrepareRequest_Sounding{Sounding: &api.Sounding{FrameBytes: 50, LengthNs: 9, Bursts: []*api.Burst{{LengthNs: 9, Frames: 1}}}}},
	} {
		encoded, _ := proto.Marshal(request)
		f.Add(encoded)
	}
	f.Fuzz(func(t *testing.T, encoded []byte) {
		var request api.PrepareRequest
		if proto.Unmarshal(encoded, &request) != nil {
			return
		}
		w, err := newWork(&request, drivers.Lab)
		if err != nil {
			return
		}
		w.station.Tick(0)
		if tx, ok := w.station.Next(0, drivers.Grant{Classes: drivers.AnyClass}, make([]byte, drivers.MaxFrameBytes)); w.length <= 0 || ok && tx.Bytes > drivers.MaxFrameBytes {
			t.Errorf("a job of %v sends %+v", w.length, tx)
		}
		w.finish(&api.End{})
	})
}

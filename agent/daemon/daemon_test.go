package daemon

import (
	"reflect"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/overhear-testbed/overhear/agent"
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

func TestTheControllerLearnsOfEveryDrop(t *testing.T) {
	s, _ := fullScenario(t)
	algorithm, _ := protocol.Lookup("dropper")
	s.Algorithm, _ = algorithm.Configure(nil)
	described, _ := convert.FromScenario(s)
	w, err := newWork(&api.PrepareRequest{Work: &api.PrepareRequest_Scenario{Scenario: described}}, drivers.Lab)
	if err != nil {
		t.Fatal(err)
	}
	tally := agent.NewTally(s)
	for now := time.Duration(0); now < w.length; now += time.Millisecond {
		if w.station.Tick(now); now%(400*time.Millisecond) == 0 {
			tally.Settle([]*api.Account{w.account(), {}, {}})
		}
	}
	var end api.End
	w.finish(&end)
	outcome, err := tally.Outcome(drivers.Lab, []*api.Report{end.GetReport(), {}, {Sinks: map[int32]*api.SinkReport{0: {}}}})
	// Five packets a second, for three seconds.
	if err != nil || outcome.Flows[0].Fates.Dropped[protocol.QueueFull] != 15 {
		t.Errorf("got %+v, %v", outcome, err)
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

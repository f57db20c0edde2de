package daemon

import (
	"encoding/json"
	"math"
	"reflect"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/experiments/tally"
	"github.com/overhear-testbed/overhear/internal/api"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// Package controller tests the daemon as a whole, through its API.

func fullScenario() run.Scenario {
	table, _ := mesh.Line(3, 0.8, 0.1)
	more, _ := protocol.Lookup("more")
	algorithm, _ := more.Configure(map[string]any{"generation": 8, "flush": "7ms"})
	s := run.Scenario{
		Topology: table, Medium: medium.Default(), KnownLinks: true, ProbeRatesMbps: []float64{11}, Algorithm: algorithm,
		Flows:  []run.Flow{{From: 0, To: []mesh.NodeID{2}, Traffic: run.CBR, RatePPS: 5}},
		Events: []run.Event{{At: time.Second, Kind: run.NodeDown, Node: 1}}, PacketBytes: 64, Warmup: time.Second, Duration: 2 * time.Second, Seed: 1 << 60,
	}
	s.Medium.Burst, s.Medium.Correlation, s.Medium.SenseThreshold = time.Millisecond, 0.5, 0.2
	return s
}

func TestAgentGetsTheScenarioThatTheControllerSent(t *testing.T) {
	sent := fullScenario()
	sent.Flows = append(sent.Flows,
		run.Flow{To: []mesh.NodeID{1}, Traffic: run.MMPP, RatePPS: 5, TrafficOptions: run.TrafficOptions{Burst: run.Duration(time.Second), Lull: run.Duration(time.Minute), LullRatio: new(0.3)}},
		run.Flow{To: []mesh.NodeID{1}, Traffic: run.Tunnel, TrafficOptions: run.TrafficOptions{Reorder: run.Duration(time.Second)}})
	sent.Energy = &run.Energy{BatteriesJ: []float64{1, math.Inf(1), 2}, Exponent: 2, Positions: map[mesh.NodeID]run.Position{1: {X: 3, Y: 4}}}
	var got run.Scenario
	encoded, _ := json.Marshal(sent)
	err := json.Unmarshal(encoded, &got)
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
	s := fullScenario()
	algorithm, _ := protocol.Lookup("dropper")
	s.Algorithm, _ = algorithm.Configure(nil)
	w, err := newWork(api.PrepareRequest{Scenario: &s}, drivers.Description{Tier: drivers.Lab})
	if err != nil {
		t.Fatal(err)
	}
	tally := tally.New(s)
	for now := time.Duration(0); now < w.length; now += time.Millisecond {
		if w.station.Tick(now); now%(400*time.Millisecond) == 0 {
			tally.Settle([]run.Account{w.account(), {}, {}})
		}
	}
	var end run.End
	w.finish(&end)
	outcome, err := tally.Outcome(drivers.Lab, []run.NodeReport{end.Report, {}, {Sinks: map[protocol.FlowID]run.SinkReport{0: {}}}})
	// Five packets a second, for three seconds.
	if err != nil || outcome.Flows[0].Fates.Dropped[protocol.QueueFull] != 15 {
		t.Errorf("got %+v, %v", outcome, err)
	}
}

func FuzzPrepareRequest(f *testing.F) {
	scenario := fullScenario()
	for _, request := range []api.PrepareRequest{
		{Scenario: &scenario},
		{Sounding: &run.Sounding{FrameBytes: 50, Length: 9, Bursts: []run.Burst{{Length: 9, Frames: 1}}}},
	} {
		encoded, _ := json.Marshal(request)
		f.Add(encoded)
	}
	f.Fuzz(func(t *testing.T, encoded []byte) {
		var request api.PrepareRequest
		if json.Unmarshal(encoded, &request) != nil {
			return
		}
		w, err := newWork(request, drivers.Description{Tier: drivers.Lab})
		if err != nil {
			return
		}
		w.station.Tick(0)
		if tx, ok := w.station.Next(0, drivers.Grant{Classes: drivers.AnyClass}, make([]byte, drivers.MaxFrameBytes)); w.length <= 0 || ok && tx.Bytes > drivers.MaxFrameBytes {
			t.Errorf("a job of %v sends %+v", w.length, tx)
		}
		w.finish(&run.End{})
	})
}

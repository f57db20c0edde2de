package emulator_test

import (
	"slices"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/etx"
	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/experiments/emulator"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// boaster calls every data frame of n2 mixed.
type boaster struct {
	protocol.Protocol
	env *protocol.Env
}

func (b boaster) Sent(now protocol.Time, tx protocol.Tx) {
	if b.Protocol.Sent(now, tx); tx.Class == protocol.Data && b.env.Self == 1 {
		b.env.Mixed()
	}
}

func TestHopsNextHopsAndMixedFramesReachTheOutcome(t *testing.T) {
	plain := etx.Algorithm()
	inner, err := plain.Configure(nil)
	if err != nil {
		t.Fatal(err)
	}
	wrapped := protocol.Define(protocol.Algorithm{Name: "boaster", Summary: "a test"}, struct{}{},
		func(_ struct{}, env *protocol.Env) protocol.Protocol { return boaster{inner.New(env), env} })
	s := run.Scenario{
		Medium: medium.Default(), KnownLinks: true, PacketBytes: 100, Warmup: time.Second, Duration: 3 * time.Second,
		Flows:  []run.Flow{{From: 0, To: []mesh.NodeID{6}, Traffic: run.CBR, RatePPS: 20}},
		Events: []run.Event{{At: 1500 * time.Millisecond, Kind: run.NodeDown, Node: 1}},
	}
	s.Algorithm, _ = wrapped.Configure(nil)
	s.Topology, _ = mesh.Hole(1, 0.8)
	var ofSource []mesh.NodeID
	onSample := func(sample run.Sample) {
		for _, hop := range sample.NextHops {
			if hop.Node == 0 {
				ofSource = append(ofSource, hop.Next)
			}
		}
	}
	outcome, err := emulator.Run(t.Context(), s, run.Observer{OnSample: onSample})
	if err != nil {
		t.Fatal(err)
	}
	// Half of the packets take the three links through n2, and half the four through n3.
	if hops := outcome.Flows[0].MeanHops; hops < 3.4 || hops > 3.6 || !slices.Equal(ofSource, []mesh.NodeID{1, 2}) {
		t.Errorf("%v hops, and the source chose %v", hops, ofSource)
	}
	if relay := outcome.Nodes[1]; relay.Mixed == 0 || relay.Mixed != relay.Frames.Data || outcome.Nodes[0].Mixed != 0 {
		t.Errorf("the nodes are %+v", outcome.Nodes)
	}
}

package nexthop_test

import (
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/conformance"
	"github.com/overhear-testbed/overhear/agent/protocol/internal/prototest"
	"github.com/overhear-testbed/overhear/agent/protocol/link/nexthop"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

func algorithm(route func(env *protocol.Env, sink mesh.NodeID) nexthop.Hop) protocol.Algorithm {
	return protocol.Define(protocol.Algorithm{Name: "test"}, struct{}{}, func(_ struct{}, env *protocol.Env) protocol.Protocol {
		return nexthop.New(env, nexthop.Config{}, func(sink, _ mesh.NodeID) nexthop.Hop { return route(env, sink) })
	})
}

// Beside its payload, a frame has 75 bytes of headers, a preamble of 192 µs, DIFS and a mean backoff of 310 µs.
func TestDataGoesAtTheChosenRate(t *testing.T) {
	table, err := mesh.NewTable(prototest.Table("s-t:1").Nodes(), []mesh.Link{
		{From: 0, To: 1, P: 1, RateMbps: 2}, {From: 1, To: 0, P: 1, RateMbps: 2}, {From: 0, To: 1, P: 1, RateMbps: 11},
	})
	if err != nil {
		t.Fatal(err)
	}
	for chosen, mbps := range map[float64]float64{0: 2, 11: 11} {
		direct := algorithm(func(_ *protocol.Env, sink mesh.NodeID) nexthop.Hop { return nexthop.Hop{Node: sink, RateMbps: chosen} })
		r := prototest.OnPaper(t, direct, nil, table, "s", "t").OnAir()
		r.Medium.RateMbps, r.Warmup, r.Duration = 2, 0, 3*time.Second
		frameMS := (192 + 50 + 310 + 8*1075/mbps) / 1000
		prototest.Between(t, "the share of the rate's capacity", r.Emulate().PerSlot()*frameMS, 0.9, 1.01)
	}
}

func TestPacketsThatCircleAreDropped(t *testing.T) {
	toAndFro := algorithm(func(env *protocol.Env, _ mesh.NodeID) nexthop.Hop {
		return nexthop.Hop{Node: env.Links().Neighbours(env.Self)[0]}
	})
	r := prototest.OnPaper(t, toAndFro, nil, prototest.Table("a-b:1 b-t:1"), "a", "t")
	r.Flows[0].Traffic, r.Flows[0].RatePPS, r.Warmup, r.Duration = run.CBR, 10, 0, time.Second
	prototest.Between(t, "the drops of ten packets", float64(r.Emulate().Drops[protocol.TTLExpired]), 9, 10)
}

// This covers the frames of package arq.
func FuzzReceive(f *testing.F) {
	conformance.Fuzz(f, algorithm(func(env *protocol.Env, _ mesh.NodeID) nexthop.Hop { return nexthop.Hop{Node: env.Self + 1} }), nil)
}

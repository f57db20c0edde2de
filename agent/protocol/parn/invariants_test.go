package parn_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/parn"
	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/experiments/emulator"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

const trafficEnds = 1500 * time.Millisecond

// audit watches every node of a run. It also gives packets unequal lengths, which no source does.
type audit struct {
	*testing.T
	nodes []protocol.Protocol
	// Packets that were accepted, and halves of XORs that reached their node.
	accepted, halves int
	shadowed         bool
}

type audited struct {
	protocol.Protocol
	*audit
	env *protocol.Env
}

func padding(id protocol.PacketID) []byte {
	return bytes.Repeat([]byte{byte(id.Seq) | 1}, (int(id.Seq)*37+int(id.Flow)*11)%200)
}

func (a *audit) watch(inner *protocol.Configured) *protocol.Configured {
	watched, err := protocol.Define(inner.Algorithm(), struct{}{}, func(_ struct{}, env *protocol.Env) protocol.Protocol {
		own := *env
		own.Deliver = func(p protocol.Packet) {
			var intact bool
			if p.Payload, intact = bytes.CutSuffix(p.Payload, padding(p.PacketID)); !intact {
				a.Errorf("packet %v has lost its tail", p.PacketID)
			}
			env.Deliver(p)
		}
		a.nodes = append(a.nodes, inner.New(&own))
		return audited{a.nodes[env.Self], a, env}
	}).Configure(nil)
	if err != nil {
		a.Fatal(err)
	}
	return watched
}

func (a audited) Offer(now protocol.Time, p protocol.Packet) bool {
	p.Payload = slices.Concat(p.Payload, padding(p.PacketID))
	if now >= trafficEnds || !a.Protocol.Offer(now, p) {
		return false
	}
	a.accepted++
	return true
}

func (a audited) Receive(now protocol.Time, f protocol.Frame) {
	if parn.IsCodedFor(a.env, f.Body) {
		a.halves++
	}
	if a.Protocol.Receive(now, f); a.env.Self == 0 {
		a.check()
	}
}

func (a *audit) check() parn.Census {
	c := parn.TakeCensus(a.nodes)
	if a.shadowed && (c.Created != c.Absorbed+c.Queued+c.UnderWay || c.Created < a.accepted || c.Created > 2*a.accepted) {
		a.Fatalf("shadow packets are not conserved after %d real ones: %+v", a.accepted, c)
	}
	if c.Decoded+c.Undecodable != a.halves {
		a.Fatalf("%d halves of XORs arrived, but the nodes counted %+v", a.halves, c)
	}
	return c
}

// checkEnd expects every loss to be made good, long after the last packet. But the
// last few of backpressure may go to and fro for ever, with none to push them on.
func (a *audit) checkEnd(outcome *run.Outcome) parn.Census {
	for _, flow := range outcome.Flows {
		if f := flow.Fates; flow.Corrupt+flow.Duplicates > 0 || f.Accepted == 0 || f.Delivered+f.Held != f.Accepted || a.shadowed && f.Held > 0 {
			a.Errorf("%+v", flow)
		}
	}
	c := a.check()
	if a.shadowed && c.Absorbed != c.Created {
		a.Errorf("shadow packets are stuck: %+v", c)
	}
	return c
}

// lossyScenario has flows both ways between random pairs, and a node that is down for a while.
func lossyScenario(t *testing.T, seed uint64, rng *rand.Rand) run.Scenario {
	table, err := mesh.Random(6+rng.IntN(4), 2.6, mesh.Quality{P: 0.9, EdgeP: 0.5}, rng)
	if err != nil {
		t.Fatal(err)
	}
	s := run.Scenario{Topology: table, Medium: medium.Default(), KnownLinks: true, PacketBytes: 100, Duration: 30 * time.Second, Seed: seed}
	for _, traffic := range []run.Flow{{Traffic: run.Saturated}, {Traffic: run.Poisson, RatePPS: 40}} {
		ends := rng.Perm(table.Len())
		for i := range 2 {
			traffic.From, traffic.To = mesh.NodeID(ends[i]), []mesh.NodeID{mesh.NodeID(ends[1-i])}
			s.Flows = append(s.Flows, traffic)
		}
	}
	victim := mesh.NodeID(rng.IntN(table.Len()))
	s.Events = []run.Event{{At: trafficEnds / 2, Kind: run.NodeDown, Node: victim}, {At: trafficEnds * 2 / 3, Kind: run.NodeUp, Node: victim}}
	if s.Medium.Ideal = seed%2 == 1; seed/2%3 > 0 {
		s.Medium.MAC, s.Medium.Interference = medium.Slotted, medium.TwoHop
		s.Medium.Scheduler = []medium.Scheduler{medium.Random, medium.LargestWeightFirst}[seed/2%3-1]
	}
	return s
}

func TestShadowPacketsAreConservedAndEveryXORIsDecodedOrCounted(t *testing.T) {
	seeds := uint64(36)
	if testing.Short() {
		seeds = 6
	}
	var total parn.Census
	for seed := range seeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(seed, 6))
			s, a := lossyScenario(t, seed, rng), &audit{T: t, shadowed: seed < 24}
			// The small histories are often too short.
			algorithm, params := parn.Backpressure(), map[string]any{"xor": seed%5 < 4, "history": []int{4, 512, 16, 512, 4, 16, 512}[seed%7]}
			if a.shadowed {
				algorithm, params["routing"] = parn.Algorithm(), []string{"splitting", "buckets"}[rng.IntN(2)]
			} else {
				s.Duration = 3 * trafficEnds
			}
			configured, err := algorithm.Configure(params)
			if err != nil {
				t.Fatal(err)
			}
			s.Algorithm = a.watch(configured)
			outcome, err := emulator.Run(t.Context(), s, run.Observer{})
			if err != nil {
				t.Fatal(err)
			}
			c := a.checkEnd(outcome)
			total.Decoded, total.Undecodable = total.Decoded+c.Decoded, total.Undecodable+c.Undecodable
		})
	}
	if t.Logf("%d halves were decoded and %d counted", total.Decoded, total.Undecodable); total.Decoded == 0 || total.Undecodable == 0 && !testing.Short() {
		t.Error("the runs must have both kinds")
	}
}

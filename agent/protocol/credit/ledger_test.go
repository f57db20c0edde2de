package credit_test

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/credit"
	"github.com/overhear-testbed/overhear/agent/protocol/internal/prototest"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// Whatever frames are lost, a credit is never taken twice, nor confirmed before it was taken.
func TestLostFramesNeitherMakeNorLoseCredits(t *testing.T) {
	for _, order := range []string{"reassign", "useful"} {
		configured, err := credit.Algorithm().Configure(params{"order": order, "yield": false})
		if err != nil {
			t.Fatal(err)
		}
		handed := 0
		for seed := range uint64(4) {
			table, err := mesh.Random(10, 5, mesh.Quality{P: 0.7, EdgeP: 0.25}, rand.New(rand.NewPCG(seed, 1)))
			if err != nil {
				t.Fatal(err)
			}
			nodes := make([]protocol.Protocol, table.Len())
			watched := protocol.Define(protocol.Algorithm{Name: "watched"}, struct{}{}, func(_ struct{}, env *protocol.Env) protocol.Protocol {
				nodes[env.Self] = configured.New(env)
				return nodes[env.Self]
			})
			trial := prototest.OnPaper(t, watched, nil, table, "n1", "n10").OnAir()
			trial.AddFlow("n9", "n2")
			trial.Medium.Burst, trial.Seed = time.Duration(seed)*20*time.Millisecond, seed
			trial.PacketBytes, trial.Warmup, trial.Duration = protocol.MinPacketBytes, 0, 5*time.Second
			trial.OnSample = func(run.Sample) {
				count, err := credit.Audit(nodes)
				if handed += count; err != nil {
					t.Errorf("%s, seed %d: %v", order, seed, err)
				}
			}
			trial.Emulate()
		}
		if handed == 0 {
			t.Errorf("%s handed no credit on", order)
		}
	}
}

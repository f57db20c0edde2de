package multicast_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/internal/prototest"
	"github.com/overhear-testbed/overhear/agent/protocol/multicast"
	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

type params = map[string]any

var both = []protocol.Algorithm{multicast.Algorithm(), multicast.Tree()}

const butterfly = "s>1:1 s>2:1 1>t:1 2>u:1 1>3:1 2>3:1 3>4:1 4>t:1 4>u:1"

// wired sends from s to t and u, with in-band signalling, over links of 100 packets/s. With no rate it saturates.
func wired(t *testing.T, algorithm protocol.Algorithm, p params, links string, ratePPS float64) *prototest.Run {
	table := prototest.Table(links)
	wires := table.Links()
	for i := range wires {
		wires[i].Capacity = 100
	}
	table, err := mesh.NewTable(table.Nodes(), wires)
	if err != nil {
		t.Fatal(err)
	}
	trial := prototest.OnPaper(t, algorithm, p, table, "s", "t")
	trial.Medium.Interference, trial.Medium.Ideal, trial.Warmup, trial.Duration = medium.NoInterference, false, 15*time.Second, 15*time.Second
	flow := &trial.Flows[0]
	if flow.To = append(flow.To, trial.Node("u")); ratePPS > 0 {
		flow.Traffic, flow.RatePPS = run.CBR, ratePPS
	}
	return trial
}

// slowest is the packets per second of the receiver that gets fewest.
func slowest(trial *prototest.Run) float64 {
	least := math.Inf(1)
	for _, flow := range trial.Emulate().Flows {
		least = min(least, float64(flow.Delivered)/trial.Duration.Seconds())
	}
	return least
}

// Fig. 1: each receiver's max-flow is two links' worth, and a tree has one.
func TestCodingNearlyDoublesTheButterfly(t *testing.T) {
	for _, marginals := range []string{"model", "measured"} {
		prototest.Between(t, "with coding", slowest(wired(t, multicast.Algorithm(), params{"marginals": marginals}, butterfly, 0)), 180, 203)
	}
	prototest.Between(t, "on a tree", slowest(wired(t, multicast.Tree(), nil, butterfly, 0)), 98, 100.1)
}

func TestLossyButterflyCarriesWhatArrives(t *testing.T) {
	lossy := strings.ReplaceAll(butterfly, ":1", ":0.8")
	prototest.Between(t, "packets/s", slowest(wired(t, multicast.Algorithm(), nil, lossy, 0)), 0.85*160, 1.03*160)
}

// At demand 1.5 the least Σ f/(C − f) is 9 + 8√5. The frames really sent must be the plan's.
func TestFramesFollowThePlanWithinAMinute(t *testing.T) {
	trial := wired(t, multicast.Algorithm(), nil, butterfly, 150)
	planned := 0.0
	trial.OnSample = func(sample run.Sample) {
		planned = 0
		for _, gauge := range sample.Gauges {
			if gauge.Name == "planned_queue" {
				planned += gauge.Value
			}
		}
	}
	result, optimum := trial.Emulate(), 9+8*math.Sqrt(5)
	prototest.Between(t, "the planned objective", planned, optimum, 1.02*optimum)
	// Node 1 sends x to t and 1.5 − x to 3, as node 2 does to u and 3. The bottleneck carries 1.5 − x only if it mixes them.
	prototest.Between(t, "node 1's frames per second", float64(result.Sent("1").Data)/trial.Duration.Seconds(), 148, 155)
	prototest.Between(t, "the bottleneck's frames per second", float64(result.Sent("3").Data)/trial.Duration.Seconds(), 70, 77)
}

func TestDemandAboveCapacityRaisesTheAlarmAndQueuesStayBounded(t *testing.T) {
	for _, algorithm := range both {
		trial := wired(t, algorithm, nil, butterfly, 400)
		var backlogs []int64
		trial.OnSample = func(sample run.Sample) { backlogs = append(backlogs, sample.Backlog) }
		result := trial.Emulate()
		if alarm := result.Nodes[trial.Node("s")].Alarm; !strings.Contains(alarm, "demand of 400 packets/s is more than") {
			t.Errorf("%s: the alarm is %q", algorithm.Name, alarm)
		}
		// The source's buffer and its window of generations.
		prototest.Between(t, algorithm.Name+"'s longest backlog", float64(slices.Max(backlogs)), 500, 512+32*32)
		prototest.Between(t, algorithm.Name+"'s packets/s", float64(result.Flows[0].Delivered)/trial.Duration.Seconds(), 99, 203)
	}
}

// Relay 3 takes frames down with it. What was lost must be sent again, by the other way.
func TestEveryReceiverGetsEveryPacketThoughARelayDies(t *testing.T) {
	trial := wired(t, multicast.Algorithm(), nil, butterfly, 80)
	trial.Warmup, trial.Duration = 0, 30*time.Second
	trial.Events = []run.Event{{At: 10 * time.Second, Kind: run.NodeDown, Node: trial.Node("3")}}
	for _, flow := range trial.Emulate().Flows {
		// Only the last second's are still under way.
		if fates := flow.Fates; fates.Refused > 0 || len(fates.Dropped) > 0 || fates.Held > 80 {
			t.Errorf("the fates are %+v", fates)
		}
	}
}

// Receivers relay for each other here, in both directions, and sessions share nodes.
func TestSessionsOnLossyRadiosDeliverEverything(t *testing.T) {
	if testing.Short() {
		t.Skip("needs a long run")
	}
	for _, algorithm := range both {
		for seed := range uint64(4) {
			rng := rand.New(rand.NewPCG(seed, 1))
			table, err := mesh.Random(12, 5, mesh.Quality{P: 0.9, EdgeP: 0.5}, rng)
			if err != nil {
				t.Fatal(err)
			}
			trial := prototest.OnPaper(t, algorithm, nil, table, "n1", "n2").OnAir()
			trial.Flows, trial.KnownLinks, trial.Duration = nil, seed%2 == 0, 20*time.Second
			for range 2 {
				flow := run.Flow{Traffic: run.Poisson, RatePPS: 10}
				for _, node := range rng.Perm(table.Len())[:4] {
					flow.To = append(flow.To, mesh.NodeID(node))
				}
				flow.From, flow.To = flow.To[0], flow.To[1:]
				trial.Flows = append(trial.Flows, flow)
			}
			for _, flow := range trial.Emulate().Flows {
				what := fmt.Sprintf("%s, seed %d: the share delivered to %d", algorithm.Name, seed, flow.To)
				prototest.Between(t, what, float64(flow.Fates.Delivered)/float64(flow.Fates.Accepted+flow.Fates.Refused), 0.93, 1)
			}
		}
	}
}

func TestTreeSendsOneCopyOverASharedLink(t *testing.T) {
	trial := wired(t, multicast.Tree(), nil, "s>a:1 a>t:1 a>u:1", 50)
	result := trial.Emulate()
	prototest.Between(t, "the source's frames per second", float64(result.Sent("s").Data)/trial.Duration.Seconds(), 49.9, 50.1)
	prototest.Between(t, "the relay's frames per second", float64(result.Sent("a").Data)/trial.Duration.Seconds(), 99.8, 100.2)
}

// Another flow fills b's wire to 70%, where a packet costs more than two on a's at 30%.
func TestAllSessionsAddToALinksPrice(t *testing.T) {
	for _, marginals := range []string{"model", "measured"} {
		trial := wired(t, multicast.Algorithm(), params{"marginals": marginals}, "s>a:1 s>b:1 a>t:1 b>t:1 t>u:1", 30)
		trial.Flows = append(trial.Flows, run.Flow{From: trial.Node("b"), To: []mesh.NodeID{trial.Node("t")}, Traffic: run.Poisson, RatePPS: 70})
		prototest.Between(t, "a's frames per second, "+marginals, float64(trial.Emulate().Sent("a").Data)/trial.Duration.Seconds(), 28, 32)
	}
}

// Relays a, b and c each serve two of three receivers, at 2.5 J a packet with coding. Relay d
// serves all at 7 J, from a tenth of the battery. It should carry 1/29, and then all last 20 s.
func TestFirstBatteryLastsNearlyAsLongAsTheLinearProgramSays(t *testing.T) {
	if testing.Short() {
		t.Skip("needs a long run")
	}
	firstEmpty := func(p params) float64 {
		trial := wired(t, multicast.Algorithm(), p, "s>a:1 s>b:1 s>c:1 a>t:1 b>t:1 b>u:1 c>u:1 c>v:1 a>v:1 s>d:1 d>t:1 d>u:1 d>v:1", 87)
		trial.Flows[0].To = append(trial.Flows[0].To, trial.Node("v"))
		trial.Medium.Ideal, trial.Duration = true, 22*time.Second
		perBit := 1 / float64(8*trial.PacketBytes)
		trial.Energy = &run.Energy{
			BatteriesJ:         slices.Repeat([]float64{math.Inf(1)}, trial.Topology.Len()),
			ElectronicsJPerBit: perBit, AmplifierJPerBit: perBit, Exponent: 2, DistanceM: 1,
		}
		for name, full := range map[string]float64{"a": 4200, "b": 4200, "c": 4200, "d": 420} {
			trial.Energy.BatteriesJ[trial.Node(name)] = full
		}
		least := math.Inf(1)
		for _, node := range trial.Emulate().Nodes {
			if node.EmptyAt != nil {
				least = min(least, node.EmptyAt.Seconds())
			}
		}
		return least
	}
	for _, marginals := range []string{"model", "measured"} {
		prototest.Between(t, "seconds with lifetime, "+marginals, firstEmpty(params{"objective": "lifetime", "marginals": marginals}), 19, 20.2)
	}
	prototest.Between(t, "seconds with delay", firstEmpty(nil), 0, 10)
}

// Package conformance is the test suite that every algorithm must pass. It runs
// the algorithm in the emulator, on seeded random networks, and looks only at
// what any user could see: it knows nothing of how an algorithm works.
//
//	func TestConformance(t *testing.T) { conformance.Run(t, Algorithm(), nil) }
//	func FuzzReceive(f *testing.F)     { conformance.Fuzz(f, Algorithm(), nil) }
package conformance

import (
	"context"
	"fmt"
	"maps"
	"reflect"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers/medium/phy"
	"github.com/overhear-testbed/overhear/experiments/emulator"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// Run checks an algorithm with the given parameters; nil means its defaults. It
// measures the heap, so it must not run in parallel with other tests. With -short
// it uses one network and only the default medium. It leaves out the other media that a
// [protocol.RadioChecker] refuses.
func Run(t *testing.T, algorithm protocol.Algorithm, params map[string]any) {
	t.Helper()
	configured := configure(t, algorithm, params)
	networks := []network{{phy.SINR, 0}, {phy.Graph, 1}}
	if testing.Short() {
		networks = networks[:1]
	}
	for _, check := range []struct {
		name string
		run  func(*trial)
		// Those that measure the heap run alone, and the rest together afterwards.
		measuresHeap bool
	}{
		{"delivers a saturated flow on every medium", deliversOnEveryMedium, false},
		{"delivers light flows whole", deliversLightFlows, false},
		{"accounts for every packet under overload", survivesOverload, true},
		{"repeats itself for the same seed", repeatsItself, false},
		{"routes round a dead relay", survivesDeadRelay, false},
		{"is not misled by one-way links", survivesOneWayLinks, false},
		{"ignores noise", ignoresNoise, false},
		{"survives mutated frames", survivesMutants, true},
	} {
		for _, on := range networks {
			t.Run(fmt.Sprintf("%s/%s seed %d", check.name, on.model, on.seed), func(t *testing.T) {
				if !check.measuresHeap {
					t.Parallel()
				}
				check.run(newTrial(t, configured, on))
			})
		}
	}
}

func configure(tb testing.TB, algorithm protocol.Algorithm, params map[string]any) *protocol.Configured {
	tb.Helper()
	configured, err := algorithm.Configure(params)
	if err != nil {
		tb.Fatal(err)
	}
	return configured
}

// repeatedMedia are where repeatsItself also checks delivery, which saves a run on each.
var repeatedMedia = []string{defaultMedium, scheduledMedium}

func deliversOnEveryMedium(t *trial) {
	t.addFlow(run.Saturated, 0)
	for _, name := range slices.Sorted(maps.Keys(media)) {
		if !slices.Contains(repeatedMedia, name) {
			t.on(name, func(t *trial) { t.expectRecentDelivery(t.runClean()) })
		}
	}
}

func deliversLightFlows(t *trial) {
	t.addFlow(run.Poisson, 8)
	t.addFlow(run.CBR, 8)
	t.addFlow(run.Poisson, 4)
	t.scenario.Duration = 30 * time.Second
	size := protocol.MinPacketBytes + t.rng.IntN(protocol.MaxPacketBytes-protocol.MinPacketBytes+1)
	for _, name := range []string{defaultMedium, idealMedium} {
		t.on(name, func(t *trial) {
			t.scenario.PacketBytes = size
			// Some algorithms give packets up by design, and some are still under way.
			for _, flow := range t.runClean().Flows {
				if flow.Offered == 0 || float64(flow.Delivered) < 0.8*float64(flow.Offered) {
					t.Errorf("flow %d delivered %d of %d packets", flow.Flow, flow.Delivered, flow.Offered)
				}
			}
		})
	}
}

func survivesOverload(t *trial) {
	t.addFlow(run.Poisson, 2000)
	t.addFlow(run.CBR, 2000)
	t.addFlow(run.Saturated, 0)
	t.scenario.Duration = time.Minute
	outcome := t.runWithinMemory()
	t.expectClean(outcome)
	if !slices.ContainsFunc(outcome.Flows, func(flow run.FlowOutcome) bool { return flow.Delivered > 0 }) {
		t.Errorf("nothing was delivered")
	}
}

// runWithinMemory fails if the heap keeps growing once the queues have had time to fill.
func (t *trial) runWithinMemory() *run.Outcome {
	const slack, longer, calm = 1 << 20, 8, 3
	interval := t.scenario.Duration / 3
	var heap []uint64
	measure := func(sample run.Sample) {
		if sample.At%interval == 0 {
			var stats runtime.MemStats
			runtime.GC()
			runtime.ReadMemStats(&stats)
			heap = append(heap, stats.HeapAlloc)
		}
	}
	t.onSample = measure
	outcome := t.run()
	// A leak goes on at its pace, while pools that are still filling slow down.
	if heap[1] <= heap[0]+slack || heap[2] <= heap[1]+max(slack, (heap[1]-heap[0])/2) {
		return outcome
	}
	// Pools can take minutes to fill, so a second run goes on until they have. That is
	// judged over several intervals, since a leak also slows while the throughput dips.
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	scenario := t.scenario
	scenario.Duration, heap = longer*scenario.Duration, nil
	_, _ = emulator.Run(ctx, scenario, run.Observer{OnSample: func(sample run.Sample) { // it ends by being stopped, or else has failed
		if measure(sample); len(heap) > calm && heap[len(heap)-1] <= heap[len(heap)-1-calm]+calm*slack {
			stop()
		}
	}})
	if ctx.Err() == nil {
		t.Errorf("the heap keeps growing: %v bytes after each %v", heap, interval)
	}
	return outcome
}

func repeatsItself(t *trial) {
	t.addFlow(run.Saturated, 0)
	t.addFlow(run.Poisson, 20)
	for _, name := range repeatedMedia {
		t.on(name, func(t *trial) {
			first := t.runClean()
			t.expectRecentDelivery(&run.Outcome{Flows: first.Flows[:1]}) // the saturated flow may starve the other
			t.spy(func(s *spy) { s.askIntents = true })
			if again := t.runClean(); !reflect.DeepEqual(first, again) {
				t.Errorf("two runs differ; look for map order, shared state, or an Intents that changes something:\n%+v\n%+v", first.Flows, again.Flows)
			}
		})
	}
}

func survivesDeadRelay(t *trial) {
	relay := t.addFlowWithDetour()
	t.scenario.Events = []run.Event{{At: 5 * time.Second, Kind: run.NodeDown, Node: relay}}
	// Probes take long to find it dead, while known links tell at once.
	for name, duration := range map[string]time.Duration{defaultMedium: 40 * time.Second, idealMedium: 20 * time.Second} {
		t.scenario.Duration = duration
		t.on(name, func(t *trial) { t.expectRecentDelivery(t.runClean()) })
	}
}

// survivesOneWayLinks lays perfect one-way shortcuts beside the path, in both directions.
func survivesOneWayLinks(t *trial) {
	flow := t.addFlow(run.Saturated, 0)
	path := t.graph().RoutesTo(flow.To[0], mesh.Forward).Path(flow.From)
	for i := 0; i+2 < len(path); i++ {
		from, to := path[i], path[i+2]
		if i%2 == 1 {
			from, to = to, from
		}
		t.setLink(from, to, 1)
		t.setLink(to, from, 0)
	}
	for _, name := range []string{defaultMedium, knownMedium, idealMedium} {
		t.on(name, func(t *trial) { t.expectRecentDelivery(t.runClean()) })
	}
}

func ignoresNoise(t *trial) {
	t.addFlow(run.Saturated, 0)
	t.spy(func(s *spy) { s.garble = noise })
	t.expectRecentDelivery(t.runClean())
}

// survivesMutants forges frames with a valid checksum. Nothing can tell those from
// real ones, so all that is asked is no panic, no broken rule and bounded memory.
func survivesMutants(t *trial) {
	t.addFlow(run.Saturated, 0)
	t.addFlow(run.Poisson, 50)
	t.scenario.Duration = 30 * time.Second
	t.spy(func(s *spy) { s.garble = mutate })
	for _, name := range []string{defaultMedium, scheduledMedium} {
		t.on(name, func(t *trial) {
			t.scenario.PacketBytes = packetBytes // so that a leak shows
			t.runWithinMemory()
		})
	}
}

package emulator_test

import (
	"math/rand/v2"
	"runtime"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/mesh"
)

// steadyState is the cost of a run's second half, when every buffer has grown.
type steadyState struct {
	frames, allocations float64
	elapsed             time.Duration
}

// measure runs one saturated flow across 40 nodes with 8 neighbours each.
func measure(tb testing.TB, algorithm string, mac medium.MAC, known bool, duration time.Duration) steadyState {
	table, err := mesh.Random(40, 8, mesh.Quality{P: 1, EdgeP: 0.5}, rand.New(rand.NewPCG(1, 1)))
	if err != nil {
		tb.Fatal(err)
	}
	routes, farthest := table.Sensing(0).RoutesTo(0, mesh.Forward), mesh.NodeID(0)
	for node := range mesh.NodeID(table.Len()) {
		if routes.Cost(node) > routes.Cost(farthest) {
			farthest = node
		}
	}
	s := newScenario(tb, algorithm, table, farthest, 0)
	s.Medium.MAC, s.KnownLinks = mac, known

	// The same seed repeats the first half exactly, so a difference leaves the second.
	var cost [2]steadyState
	for half := range cost {
		s.Duration = duration * time.Duration(half+1)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		start := time.Now()
		outcome := emulate(tb, s)
		cost[half].elapsed = time.Since(start)
		runtime.ReadMemStats(&after)
		cost[half].allocations = float64(after.Mallocs - before.Mallocs)
		for _, node := range outcome.Nodes {
			cost[half].frames += float64(node.Frames.Data)
		}
	}
	return steadyState{cost[1].frames - cost[0].frames, max(cost[1].allocations-cost[0].allocations, 0), cost[1].elapsed - cost[0].elapsed}
}

func TestForwardingDoesNotAllocate(t *testing.T) {
	for _, algorithm := range protocol.All() {
		t.Run(algorithm.Name, func(t *testing.T) {
			for _, mac := range []medium.MAC{medium.DCF, medium.Slotted} {
				// A queue may still reach a new length now and then, and routes may need longer to settle.
				var cost steadyState
				for _, duration := range []time.Duration{15 * time.Second, 30 * time.Second, time.Minute} {
					if cost = measure(t, algorithm.Name, mac, true, duration); cost.allocations <= cost.frames/500 {
						break
					}
				}
				if cost.allocations > cost.frames/500 {
					t.Errorf("on %s: %.0f allocations for %.0f frames", mac, cost.allocations, cost.frames)
				}
			}
		})
	}
}

// BenchmarkForwarding reports data frames per second of wall time. With probed
// links, the allocations are those of new routes, at most every two seconds.
func BenchmarkForwarding(b *testing.B) {
	for _, algorithm := range protocol.All() {
		for _, c := range []struct {
			name  string
			mac   medium.MAC
			known bool
		}{{"dcf-known", medium.DCF, true}, {"dcf-probed", medium.DCF, false}, {"slotted-known", medium.Slotted, true}} {
			b.Run(algorithm.Name+"/"+c.name, func(b *testing.B) {
				var cost steadyState
				for b.Loop() {
					once := measure(b, algorithm.Name, c.mac, c.known, 2*time.Minute)
					cost = steadyState{cost.frames + once.frames, cost.allocations + once.allocations, cost.elapsed + once.elapsed}
				}
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(cost.frames/cost.elapsed.Seconds(), "frames/s")
				b.ReportMetric(cost.allocations/cost.frames, "allocs/frame")
			})
		}
	}
}

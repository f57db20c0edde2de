package emulator_test

import (
	"context"
	"math/rand/v2"
	"runtime"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent"
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/drivers/medium/phy"
	"github.com/overhear-testbed/overhear/experiments/emulator"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// steadyState is the cost of a stretch of a run, after every buffer has grown.
type steadyState struct {
	frames, allocations float64
	elapsed             time.Duration
}

// meter has all nodes of a run tell it of their data frames. It reports the cost from one time until twice that, and so on.
type meter struct {
	from   time.Duration
	report func(steadyState)

	frames  float64
	mallocs uint64
	began   time.Time
}

type metered struct {
	protocol.Protocol
	*meter
}

func (m metered) Sent(now protocol.Time, tx protocol.Tx) {
	if m.Protocol.Sent(now, tx); tx.Class == protocol.Data {
		m.frames++
	}
	if now >= m.from {
		var stats runtime.MemStats
		if runtime.ReadMemStats(&stats); !m.began.IsZero() {
			m.report(steadyState{m.frames, float64(stats.Mallocs - m.mallocs), time.Since(m.began)})
		}
		m.from, m.frames, m.mallocs, m.began = 2*m.from, 0, stats.Mallocs, time.Now()
	}
}

// measure runs one saturated flow across 40 nodes with 8 neighbours each, until enough says so or the time is up.
func measure(tb testing.TB, algorithm string, mac medium.MAC, known bool, from, until time.Duration, enough func(steadyState) bool) (last steadyState) {
	table := must(mesh.Random(40, 8, mesh.Quality{P: 1, EdgeP: 0.5}, rand.New(rand.NewPCG(1, 1))))
	routes, farthest := table.Sensing(0).RoutesTo(0, mesh.Forward), mesh.NodeID(0)
	for node := range mesh.NodeID(table.Len()) {
		if routes.Cost(node) > routes.Cost(farthest) {
			farthest = node
		}
	}
	ctx, stop := context.WithCancel(tb.Context())
	defer stop()
	m := &meter{from: from, report: func(cost steadyState) {
		if last = cost; enough(cost) {
			stop()
		}
	}}
	s := newScenario(tb, algorithm, table, farthest, 0)
	inner := s.Algorithm
	wrap := func(_ struct{}, env *protocol.Env) protocol.Protocol { return metered{inner.New(env), m} }
	s.Algorithm = must(protocol.Define(protocol.Algorithm{Name: algorithm}, struct{}{}, wrap).Configure(nil))
	s.Medium.MAC, s.KnownLinks, s.Duration = mac, known, until-s.Warmup+time.Second
	if mac == medium.DCF {
		s.Medium.Model = phy.SINR
	}
	if _, err := emulator.Run(ctx, s, run.Observer{}); ctx.Err() == nil && err != nil || last.frames == 0 {
		tb.Fatalf("%+v, %v", last, err)
	}
	return last
}

func refuses(tb testing.TB, algorithm string, mac medium.MAC) bool {
	s := newScenario(tb, algorithm, line(2, 1), 0, 1)
	s.Medium.MAC = mac
	return agent.CheckEmulated(&s) != nil
}

func TestForwardingDoesNotAllocate(t *testing.T) {
	frugal := func(cost steadyState) bool { return cost.allocations <= cost.frames/500 }
	for _, algorithm := range protocol.Emulable() {
		t.Run(algorithm.Name, func(t *testing.T) {
			for _, mac := range []medium.MAC{medium.DCF, medium.Slotted} {
				if refuses(t, algorithm.Name, mac) {
					continue
				}
				// A queue may still reach a new length now and then, and routes may need longer to settle.
				if cost := measure(t, algorithm.Name, mac, true, 16*time.Second, 128*time.Second, frugal); !frugal(cost) {
					t.Errorf("on %s: %.0f allocations for %.0f frames", mac, cost.allocations, cost.frames)
				}
			}
		})
	}
}

// BenchmarkForwarding reports data frames per second of wall time. With probed
// links, the allocations are those of new routes, at most every two seconds.
func BenchmarkForwarding(b *testing.B) {
	for _, algorithm := range protocol.Emulable() {
		for _, c := range []struct {
			name  string
			mac   medium.MAC
			known bool
		}{{"dcf-known", medium.DCF, true}, {"dcf-probed", medium.DCF, false}, {"slotted-known", medium.Slotted, true}} {
			b.Run(algorithm.Name+"/"+c.name, func(b *testing.B) {
				if refuses(b, algorithm.Name, c.mac) {
					b.Skip("the algorithm refuses this MAC")
				}
				var cost steadyState
				for b.Loop() {
					once := measure(b, algorithm.Name, c.mac, c.known, 2*time.Minute, 4*time.Minute, func(steadyState) bool { return true })
					cost = steadyState{cost.frames + once.frames, cost.allocations + once.allocations, cost.elapsed + once.elapsed}
				}
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(cost.frames/cost.elapsed.Seconds(), "frames/s")
				b.ReportMetric(cost.allocations/cost.frames, "allocs/frame")
			})
		}
	}
}

package conformance

import (
	"slices"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/experiments/emulator"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// Fuzz makes every node of a short run hear one forged frame, and checks that the
// run still ends without a panic or a broken rule. The algorithm's own frames seed it.
func Fuzz(f *testing.F, algorithm protocol.Algorithm, params map[string]any) {
	f.Helper()
	configured := configure(f, algorithm, params)
	topology, err := mesh.Line(4, 0.9, 0.3)
	if err != nil {
		f.Fatal(err)
	}
	run := func(tb testing.TB, setUp func(*spy)) {
		_, err := emulator.Run(tb.Context(), run.Scenario{
			Topology: topology, Medium: medium.Default(), KnownLinks: true, Algorithm: withSpies(configured, setUp),
			Flows:       []run.Flow{{From: 0, To: []mesh.NodeID{3}, Traffic: run.Saturated}, {From: 3, To: []mesh.NodeID{1}, Traffic: run.CBR, RatePPS: 50}},
			PacketBytes: protocol.MinPacketBytes, Duration: 150 * time.Millisecond,
		}, run.Observer{})
		if err != nil {
			tb.Fatal(err)
		}
	}

	seeded := map[[2]int]bool{}
	run(f, func(s *spy) {
		s.before = func(_ protocol.Time, heard protocol.Frame) {
			if shape := [2]int{int(heard.Class), len(heard.Body)}; !seeded[shape] {
				seeded[shape] = true
				f.Add(slices.Clone(heard.Body), uint8(len(seeded)))
			}
		}
	})

	f.Fuzz(func(t *testing.T, body []byte, after uint8) {
		run(t, func(s *spy) {
			left := int(after)
			s.before = func(now protocol.Time, heard protocol.Frame) {
				if left--; left == -1 {
					heard.Body = body[:min(len(body), drivers.MaxFrameBytes)]
					if traceable, ok := s.Protocol.(protocol.Traceable); ok {
						traceable.Carried(heard.Body, func(protocol.PacketID, int) {})
					}
					s.Protocol.Receive(now, heard)
				}
			}
		})
	})
}

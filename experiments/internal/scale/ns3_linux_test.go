package scale

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers/frame"
	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/experiments/emulator"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/internal/testenv"
	"github.com/overhear-testbed/overhear/mesh"
)

// load has every node broadcast without pause.
type load struct {
	table    *mesh.Table
	bytes    int // of a frame's body, after LLC/SNAP
	duration time.Duration
	seed     uint64
}

type counts struct{ sent, received, processorS float64 }

func (c *counts) add(other counts) {
	c.sent, c.received, c.processorS = c.sent+other.sent, c.received+other.received, c.processorS+other.processorS
}

// broadcaster runs in the whole node runtime, so its frames are real bytes with checksums.
type broadcaster struct {
	body   []byte
	counts *counts
}

func (*broadcaster) Offer(protocol.Time, protocol.Packet) bool                      { return false }
func (*broadcaster) Tick(protocol.Time) protocol.Time                               { return protocol.Never }
func (*broadcaster) Intents(_ protocol.Time, d []protocol.Intent) []protocol.Intent { return d }
func (*broadcaster) Held(func(protocol.PacketID))                                   {}
func (b *broadcaster) Receive(protocol.Time, protocol.Frame)                        { b.counts.received++ }
func (b *broadcaster) Sent(protocol.Time, protocol.Tx)                              { b.counts.sent++ }

func (b *broadcaster) Next(_ protocol.Time, _ protocol.Grant, buf []byte) (protocol.Tx, bool) {
	return protocol.Tx{Class: protocol.Data, Bytes: copy(buf, b.body)}, true
}

func (l load) inEmulator(tb testing.TB) (c counts) {
	algorithm := protocol.Define(protocol.Algorithm{Name: "broadcast"}, struct{}{}, func(struct{}, *protocol.Env) protocol.Protocol {
		return &broadcaster{make([]byte, l.bytes-frame.HeaderBytes), &c}
	})
	start := processorSeconds()
	must(emulator.Run(tb.Context(), run.Scenario{
		Topology: l.table, Medium: medium.Default(), KnownLinks: true, Algorithm: must(algorithm.Configure(nil)),
		// A scenario needs a flow, though this algorithm takes none of its packets.
		Flows: []run.Flow{{From: 0, To: []mesh.NodeID{1}, Traffic: run.Saturated}}, PacketBytes: l.bytes,
		Duration: l.duration, Seed: l.seed,
	}, run.Observer{}))
	c.processorS = processorSeconds() - start
	return c
}

func buildNS3(tb testing.TB) (program string) {
	compiler := testenv.Program(tb, "g++")
	if exec.Command(compiler, "-E", "-x", "c++", "-include", "ns3/core-config.h", "/dev/null").Run() != nil {
		tb.Skip("needs ns-3: Debian's libns3-dev")
	}
	program = filepath.Join(tb.TempDir(), "broadcast")
	if output, err := exec.Command(compiler, "-std=c++17", "-O2", "-Wall", "-Wextra", "-Wpedantic", "-Wshadow", "-Wconversion", "-Wold-style-cast", "-Werror",
		"-o", program, "testdata/broadcast.cc", "-lns3-wifi", "-lns3-propagation", "-lns3-mobility", "-lns3-network", "-lns3-core").CombinedOutput(); err != nil {
		tb.Fatalf("%v\n%s", err, output)
	}
	return program
}

func (l load) inNS3(tb testing.TB, program string) (c counts) {
	input := bytes.NewBuffer(fmt.Appendln(nil, l.table.Len(), l.bytes, l.duration.Seconds(), l.seed))
	for _, link := range l.table.Links() {
		fmt.Fprintf(input, "%d %d %g\n", link.From, link.To, link.P)
	}
	command := exec.CommandContext(tb.Context(), program)
	command.Stdin = input
	output, err := command.CombinedOutput()
	if _, unread := fmt.Sscan(string(output), &c.sent, &c.received, &c.processorS); err != nil || unread != nil {
		tb.Fatalf("ns-3: %v\n%s", err, output)
	}
	return c
}

// BenchmarkBesideNS3 gives both the same networks in turn, a new one in each round. ns-3 is charged
// only for simulating, and the emulator for its set-up too. Only the target's case must agree:
// the others show what ns-3's EIFS, which the emulator lacks, does where it matters most.
func BenchmarkBesideNS3(b *testing.B) {
	program := buildNS3(b)
	for _, c := range []struct {
		name       string
		nodes      int
		neighbours float64
		quality    mesh.Quality
		mustAgree  bool
	}{
		{"mesh", 40, 8, mesh.Quality{P: 1, EdgeP: 0.5}, true},
		{"clique", 9, 8, mesh.Quality{P: 1}, false},
		{"lossy-clique", 9, 8, mesh.Quality{P: 0.7}, false},
		{"hidden-pair", 3, 4.0 / 3, mesh.Quality{P: 1}, false},
	} {
		b.Run(c.name, func(b *testing.B) {
			var ours, theirs counts
			var worst float64
			for seed := uint64(1); b.Loop(); seed++ {
				table := must(mesh.Random(c.nodes, c.neighbours, c.quality, rand.New(rand.NewPCG(seed, 1))))
				l := load{table: table, bytes: 1500, duration: 5 * time.Second, seed: seed}
				emulated, simulated := l.inEmulator(b), l.inNS3(b, program)
				ours.add(emulated)
				theirs.add(simulated)
				worst = max(worst, math.Abs(emulated.received/simulated.received-1))
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(ours.sent/ours.processorS, "frames/s")
			b.ReportMetric(theirs.sent/theirs.processorS, "ns3-frames/s")
			b.ReportMetric(theirs.processorS/ours.processorS, "times-as-fast")
			b.ReportMetric(ours.sent/theirs.sent, "sent/ns3")
			b.ReportMetric(ours.received/theirs.received, "delivered/ns3")
			b.ReportMetric(100*worst, "worst-%")
			if c.mustAgree && math.Abs(ours.received/theirs.received-1) > 0.05 {
				b.Errorf("the emulator delivered %.0f frames, and ns-3 %.0f", ours.received, theirs.received)
			}
		})
	}
}

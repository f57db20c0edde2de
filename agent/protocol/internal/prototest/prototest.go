// Package prototest builds the small networks on which protocols and their parts
// are tested. Only tests import it.
package prototest

import (
	"strings"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/experiments/emulator"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// Table reads links such as "a-b:0.8 a>c:0.3": a dash joins both ways, an arrow one way.
func Table(links string) *mesh.Table {
	rows := "from,to,p\n"
	for link := range strings.FieldsSeq(links) {
		ends, p, _ := strings.Cut(link, ":")
		from, to, bothWays := strings.Cut(ends, "-")
		if bothWays {
			rows += to + "," + from + "," + p + "\n"
		} else {
			from, to, _ = strings.Cut(ends, ">")
		}
		rows += from + "," + to + "," + p + "\n"
	}
	table, _, err := mesh.Read("links", strings.NewReader(rows))
	if err != nil {
		panic(err)
	}
	return table
}

// Env returns what a shared part needs of a node that knows the table.
func Env(table *mesh.Table, self mesh.NodeID) *protocol.Env {
	radio, err := medium.Default().Describe(table)
	if err != nil {
		panic(err)
	}
	return &protocol.Env{
		Self: self, Nodes: table.Len(), Radio: radio, FrameTime: time.Millisecond, PacketBytes: protocol.MaxPacketBytes,
		LinksAt:    func(float64) *mesh.Graph { return table.Sensing(0) },
		Unanswered: func(mesh.NodeID) {},
		NextHop:    func(_, _ mesh.NodeID) {},
		Mixed:      func() {},
		Alarm:      func(string) {},
	}
}

// Run is a scenario whose nodes have names.
type Run struct {
	run.Scenario
	run.Observer
	tb testing.TB
}

// OnPaper returns a saturated flow in the papers' model: one sender in each
// slot, free signalling and known links. Size does not matter there, so packets are tiny.
func OnPaper(tb testing.TB, algorithm protocol.Algorithm, params map[string]any, table *mesh.Table, from, to string) *Run {
	tb.Helper()
	configured, err := algorithm.Configure(params)
	if err != nil {
		tb.Fatal(err)
	}
	r := &Run{tb: tb, Scenario: run.Scenario{
		Topology: table, Medium: medium.Default(), KnownLinks: true, Algorithm: configured,
		PacketBytes: protocol.MinPacketBytes, Warmup: 10 * time.Second, Duration: 100 * time.Second, Seed: 1,
	}}
	r.Medium.MAC, r.Medium.Ideal = medium.Slotted, true
	r.AddFlow(from, to)
	return r
}

// OnAir changes to the default medium, and 1,000-byte packets, with links still known.
func (r *Run) OnAir() *Run {
	r.Medium, r.Duration, r.PacketBytes = medium.Default(), 30*time.Second, 1000
	return r
}

// Node returns a node's id.
func (r *Run) Node(name string) mesh.NodeID {
	r.tb.Helper()
	id, ok := r.Topology.Lookup(name)
	if !ok {
		r.tb.Fatalf("no node %q", name)
	}
	return id
}

// AddFlow adds a saturated flow.
func (r *Run) AddFlow(from, to string) {
	r.Flows = append(r.Flows, run.Flow{From: r.Node(from), To: []mesh.NodeID{r.Node(to)}, Traffic: run.Saturated})
}

// Result is an outcome whose nodes have names.
type Result struct {
	*run.Outcome
	run *Run
}

// Emulate runs the scenario, and fails the test on any corrupt, doubled or lost packet.
func (r *Run) Emulate() Result {
	r.tb.Helper()
	outcome, err := emulator.Run(r.tb.Context(), r.Scenario, r.Observer)
	if err != nil {
		r.tb.Fatal(err)
	}
	for _, flow := range outcome.Flows {
		if flow.Corrupt != 0 || flow.Duplicates != 0 || flow.Fates.Unaccounted != 0 {
			r.tb.Errorf("%+v", flow)
		}
	}
	return Result{outcome, r}
}

// PerSlot returns the first flow's packets per millisecond.
func (r Result) PerSlot() float64 {
	return float64(r.Flows[0].Delivered) / float64(r.run.Duration.Milliseconds())
}

// Sent returns a node's frames.
func (r Result) Sent(name string) run.ByClass[int64] { return r.Nodes[r.run.Node(name)].Frames }

// Between fails the test unless a figure lies in a range.
func Between(tb testing.TB, what string, got, low, high float64) {
	tb.Helper()
	if !(got >= low && got <= high) {
		tb.Errorf("%s is %.4g, want %.4g to %.4g", what, got, low, high)
	}
}

package scale

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/frame"
	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/drivers/medium/phy"
	"github.com/overhear-testbed/overhear/experiments/emulator"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/internal/testenv"
	"github.com/overhear-testbed/overhear/mesh"
)

// load is saturated senders on a matrix of signals.
type load struct {
	table *mesh.Table
	// senders broadcast, unless next gives them a hop. Other nodes with a hop pass on what they get.
	senders []mesh.NodeID
	next    map[mesh.NodeID]mesh.NodeID
	rts     bool
	// tcp, if set, is the congestion control of the only traffic: bulk TCP from the first node to the last.
	tcp string
	// bytes is the length of a frame after LLC/SNAP.
	bytes int
	// Only the emulator takes these. Unset, they are 802.11b at a fixed 11 Mb/s.
	phy      drivers.PHY
	rateMbps float64
	autoRate bool

	duration time.Duration
	seed     uint64
}

type counts struct{ sent, received, processorS float64 }

func (c *counts) add(other counts) {
	c.sent, c.received, c.processorS = c.sent+other.sent, c.received+other.received, c.processorS+other.processorS
}

// station runs in the whole node runtime, so its frames are real bytes with checksums.
type station struct {
	*load
	self      mesh.NodeID
	saturated bool
	queued    int
	body      []byte
	counts    *counts
}

func (*station) Offer(protocol.Time, protocol.Packet) bool                      { return false }
func (*station) Tick(protocol.Time) protocol.Time                               { return protocol.Never }
func (*station) Intents(_ protocol.Time, d []protocol.Intent) []protocol.Intent { return d }
func (*station) Held(func(protocol.PacketID))                                   {}
func (s *station) Sent(protocol.Time, protocol.Tx)                              { s.counts.sent++ }

func (s *station) Receive(_ protocol.Time, heard protocol.Frame) {
	const queueLimit = 50 - drivers.QueueDepth
	if s.next == nil {
		s.counts.received++
	} else if _, relays := s.next[s.self]; heard.To == s.self && relays {
		s.queued = min(s.queued+1, queueLimit)
	} else if heard.To == s.self {
		s.counts.received++
	}
}

func (s *station) Next(_ protocol.Time, _ protocol.Grant, buf []byte) (protocol.Tx, bool) {
	if !s.saturated && s.queued == 0 {
		return protocol.Tx{}, false
	}
	s.queued = max(s.queued-1, 0)
	tx := protocol.Tx{Class: protocol.Data, Bytes: copy(buf, s.body)}
	if s.next != nil {
		tx.Unicast, tx.To, tx.Retries, tx.RTS, tx.AutoRate = true, s.next[s.self], drivers.DefaultRetries, s.rts, s.autoRate
	}
	return tx, true
}

func (l load) inEmulator(tb testing.TB) (c counts) {
	algorithm := protocol.Define(protocol.Algorithm{Name: "load"}, struct{}{}, func(_ struct{}, env *protocol.Env) protocol.Protocol {
		return &station{load: &l, self: env.Self, saturated: slices.Contains(l.senders, env.Self), body: make([]byte, l.bytes-frame.HeaderBytes), counts: &c}
	})
	config := medium.Default()
	config.Model, config.PHY, config.RateMbps = phy.SINR, cmp.Or(l.phy, config.PHY), cmp.Or(l.rateMbps, config.RateMbps)
	start := processorSeconds()
	must(emulator.Run(tb.Context(), run.Scenario{
		Topology: l.table, Medium: config, KnownLinks: true, Algorithm: must(algorithm.Configure(nil)),
		// A scenario needs a flow, though this algorithm takes none of its packets.
		Flows: []run.Flow{{From: 0, To: []mesh.NodeID{1}, Traffic: run.Saturated}}, PacketBytes: l.bytes - frame.HeaderBytes,
		Duration: l.duration, Seed: l.seed,
	}, run.Observer{}))
	c.processorS = processorSeconds() - start
	return c
}

func buildNS3(tb testing.TB, name string) (program string) {
	compiler := testenv.Program(tb, "g++")
	if exec.Command(compiler, "-E", "-x", "c++", "-include", "ns3/core-config.h", "/dev/null").Run() != nil {
		tb.Skip("needs ns-3: Debian's libns3-dev")
	}
	program = filepath.Join(tb.TempDir(), name)
	if output, err := exec.Command(compiler, "-std=c++17", "-O2", "-Wall", "-Wextra", "-Wpedantic", "-Wshadow", "-Wconversion", "-Wold-style-cast", "-Werror",
		"-o", program, "testdata/"+name+".cc", "-lns3-applications", "-lns3-internet", "-lns3-traffic-control", "-lns3-wifi", "-lns3-propagation", "-lns3-mobility", "-lns3-network", "-lns3-core").CombinedOutput(); err != nil {
		tb.Fatalf("%v\n%s", err, output)
	}
	return program
}

func (l load) inNS3(tb testing.TB, program string) (c counts) {
	input := bytes.NewBuffer(fmt.Appendln(nil, l.table.Len(), l.bytes, l.duration.Seconds(), l.seed, l.rts))
	for _, s := range l.table.Reach().Signals {
		fmt.Fprintln(input, "link", s.From, s.To, l.table.Sensing(0).P(s.From, s.To), *s.SNRdB)
	}
	for _, sender := range l.senders {
		fmt.Fprintln(input, map[bool]string{true: "broadcast", false: "source"}[l.next == nil], sender)
	}
	for node, hop := range l.next {
		fmt.Fprintln(input, "next", node, hop)
	}
	if l.tcp != "" {
		fmt.Fprintln(input, "tcp 0", map[string]string{"cubic": "TcpCubic", "newreno": "TcpLinuxReno"}[l.tcp])
	}
	command := exec.CommandContext(tb.Context(), program)
	command.Stdin = input
	output, err := command.CombinedOutput()
	if _, unread := fmt.Sscan(string(output), &c.sent, &c.received, &c.processorS); err != nil || unread != nil {
		tb.Fatalf("ns-3: %v\n%s", err, output)
	}
	return c
}

// withSignals gives each link of a table an SNR.
func withSignals(table *mesh.Table, snrDB func(mesh.Link) float64) *mesh.Table {
	var reach mesh.Reach
	for _, link := range table.Links() {
		reach.Signals = append(reach.Signals, mesh.Signal{From: link.From, To: link.To, SNRdB: new(snrDB(link))})
	}
	return must(table.WithReach(reach))
}

func strong(mesh.Link) float64 { return 50 }

type scenario struct {
	name      string
	tolerance float64
	load      func(seed uint64) load
}

func scenarios() []scenario {
	allBroadcast := func(nodes int, neighbours float64, quality mesh.Quality, snrDB func(mesh.Link) float64) func(uint64) load {
		return func(seed uint64) load {
			l := load{table: withSignals(must(mesh.Random(nodes, neighbours, quality, rand.New(rand.NewPCG(seed, 1)))), snrDB)}
			for node := range mesh.NodeID(nodes) {
				l.senders = append(l.senders, node)
			}
			return l
		}
	}
	list := []scenario{
		{"mesh", 0.05, allBroadcast(40, 8, mesh.Quality{P: 1, EdgeP: 0.5}, strong)},
		{"mesh-of-mixed-signals", 0.05, allBroadcast(40, 8, mesh.Quality{P: 1, EdgeP: 0.5}, func(link mesh.Link) float64 { return math.Round(50*link.P - 10) })},
		{"clique", 0.1, allBroadcast(9, 8, mesh.Quality{P: 1}, strong)},
		{"lossy-clique", 0.1, allBroadcast(9, 8, mesh.Quality{P: 0.7}, strong)},
		{"hidden-pair", 0.1, allBroadcast(3, 4.0/3, mesh.Quality{P: 1}, strong)},
	}
	for _, apartDB := range []float64{3, 10, 20} {
		list = append(list, scenario{fmt.Sprintf("hidden-%gdB-apart", apartDB), 0.1, func(uint64) load {
			table := withSignals(must(mesh.Line(3, 1, 0)), func(link mesh.Link) float64 { return 30 + apartDB*float64(2-link.From-link.To+1)/2 })
			// Longer frames would all overlap, and at 3 dB neither model would deliver any.
			return load{table: table, senders: []mesh.NodeID{0, 2}, bytes: 200}
		}})
	}
	for hops := 1; hops <= 6; hops++ {
		list = append(list, scenario{fmt.Sprint("unicast-chain-", hops), 0.1, func(uint64) load {
			l := load{table: withSignals(must(mesh.Line(hops+1, 1, 0)), strong), senders: []mesh.NodeID{0}, next: map[mesh.NodeID]mesh.NodeID{}}
			for node := range mesh.NodeID(hops) {
				l.next[node] = node + 1
			}
			return l
		}})
	}
	for _, rts := range []bool{false, true} {
		list = append(list, scenario{fmt.Sprint("unicast-hidden-pair-rts-", rts), 0.1, func(uint64) load {
			return load{table: withSignals(must(mesh.Line(3, 1, 0)), strong), senders: []mesh.NodeID{0, 2}, next: map[mesh.NodeID]mesh.NodeID{0: 1, 2: 1}, rts: rts}
		}})
	}
	return list
}

// BenchmarkBesideNS3 gives both the same networks in turn, with a new seed in each round. ns-3 is charged
// only for simulating, and the emulator for its set-up too.
func BenchmarkBesideNS3(b *testing.B) {
	program := buildNS3(b, "load")
	for _, c := range scenarios() {
		b.Run(c.name, func(b *testing.B) {
			var ours, theirs counts
			for seed := uint64(1); b.Loop(); seed++ {
				l := c.load(seed)
				l.bytes = cmp.Or(l.bytes, phy.UsualFrameBytes)
				// Small networks deliver little, and so need longer.
				l.seed, l.duration = seed, min(max(160*time.Second/time.Duration(l.table.Len()), 4*time.Second), 20*time.Second)
				ours.add(l.inEmulator(b))
				theirs.add(l.inNS3(b, program))
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(theirs.processorS/ours.processorS, "times-as-fast")
			b.ReportMetric(theirs.received/float64(b.N), "ns3-delivered")
			b.ReportMetric(ours.received/theirs.received, "delivered/ns3")
			if math.Abs(ours.received-theirs.received) > c.tolerance*theirs.received {
				b.Errorf("the emulator delivered %.0f frames, and ns-3 %.0f", ours.received, theirs.received)
			}
		})
	}
}

// BenchmarkTCPBesideNS3 compares the goodput of bulk TCP over chains of stock unicast, with a new seed in each round.
func BenchmarkTCPBesideNS3(b *testing.B) {
	program, config := buildNS3(b, "load"), medium.Default()
	config.Model = phy.SINR
	algorithm, _ := protocol.Lookup("etx-unicast")
	for _, congestion := range []string{"cubic", "newreno"} {
		for _, hops := range []int{1, 2, 3, 5} {
			b.Run(fmt.Sprintf("%s-%d-hops", congestion, hops), func(b *testing.B) {
				var ours, theirs float64
				for seed := uint64(1); b.Loop(); seed++ {
					l := load{table: withSignals(must(mesh.Line(hops+1, 1, 0)), strong), tcp: congestion, bytes: 1500, duration: 20 * time.Second, seed: seed}
					outcome := must(emulator.Run(b.Context(), run.Scenario{
						Topology: l.table, Medium: config, KnownLinks: true, Algorithm: must(algorithm.Configure(nil)), PacketBytes: l.bytes, Duration: l.duration, Seed: seed,
						Flows: []run.Flow{{To: []mesh.NodeID{mesh.NodeID(hops)}, Traffic: run.TCP, TrafficOptions: run.TrafficOptions{Congestion: congestion}}},
					}, run.Observer{}))
					ours, theirs = ours+float64(outcome.Flows[0].ApplicationBytes), theirs+l.inNS3(b, program).received
				}
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(theirs/125/20/float64(b.N), "ns3-kb/s")
				b.ReportMetric(ours/theirs, "goodput/ns3")
				if math.Abs(ours/theirs-1) > 0.1 {
					b.Errorf("our TCP delivered %.0f bytes, and ns-3's %.0f", ours, theirs)
				}
			})
		}
	}
}

package linkstate

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/emu"
	"github.com/overhear-testbed/overhear/drivers/frame"
	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/internal/stream"
	"github.com/overhear-testbed/overhear/mesh"
)

// station is a prober on a radio, with no protocol beside it.
type station struct {
	*Prober
	airtime time.Duration
	// With a dataMbps it sends data without pause.
	dataMbps float64
}

func (s *station) Intents(now drivers.Time, dst []drivers.Intent) []drivers.Intent {
	if class, ok := s.Intent(now); ok {
		dst = append(dst, drivers.Intent{Class: class})
	}
	return dst
}

func (s *station) Next(now drivers.Time, grant drivers.Grant, buf []byte) (drivers.Tx, bool) {
	tx, kind := drivers.Tx{Bytes: s.config.PacketBytes, RateMbps: s.dataMbps}, frame.Data
	if class, ok := s.Intent(now); ok && grant.Allows(class) {
		tx, kind = s.Prober.Next(now, buf[frame.HeaderBytes:]), frame.LinkState
	} else if s.dataMbps == 0 {
		return tx, false
	}
	tx.Bytes += frame.HeaderBytes
	frame.Seal(buf[:tx.Bytes], frame.Header{Type: kind, Sender: s.self})
	s.Built(tx)
	return tx, true
}

func (s *station) Sent(now drivers.Time, tx drivers.Tx) {
	if now >= s.config.Warmup {
		s.airtime += s.config.Radio.Airtime(tx)
	}
}

func (s *station) Receive(now drivers.Time, bytes []byte, rx drivers.Rx) {
	header, body, _ := frame.Open(bytes)
	if s.Heard(now, header.Sender, header.Type == frame.Data, rx.RateMbps); header.Type == frame.LinkState {
		s.Prober.Receive(now, header.Sender, body)
	}
}

type network struct {
	*testing.T
	*emu.Network
	stations []*station
}

// probe runs the warmup up to the moment that traffic would start.
func probe(t *testing.T, table *mesh.Table, air medium.Config, config Config) *network {
	t.Helper()
	emulated, err := emu.New(table, air, 1)
	if err != nil {
		t.Fatal(err)
	}
	n := &network{T: t, Network: emulated}
	config.Nodes, config.Radio = table.Len(), emulated.Radio(0).Info()
	if config.RatesMbps == nil {
		config.RatesMbps = []float64{air.RateMbps}
	}
	if config.Warmup == 0 {
		config.Warmup = AdvisedWarmup(config)
	}
	for id := range mesh.NodeID(table.Len()) {
		n.stations = append(n.stations, &station{Prober: NewProber(id, config, stream.New(1, "test", int(id)))})
		_ = emulated.Radio(id).Start(n.stations[id])
	}
	n.run(QuietUntil(config.Warmup))
	return n
}

func (n *network) run(d time.Duration) {
	if err := n.RunUntil(n.Context(), n.Now()+d); err != nil {
		n.Fatal(err)
	}
}

func randomTable(t *testing.T, nodes int) *mesh.Table {
	t.Helper()
	table, err := mesh.Random(nodes, 8, mesh.Quality{P: 1, EdgeP: 0.4}, rand.New(rand.NewPCG(1, 1)))
	if err != nil {
		t.Fatal(err)
	}
	return table
}

func TestEveryNodeLearnsEachDirectionAtEachRate(t *testing.T) {
	var links []mesh.Link
	for from := range mesh.NodeID(4) {
		links = append(links,
			mesh.Link{From: from, To: from + 1, P: 0.9, RateMbps: 2}, mesh.Link{From: from, To: from + 1, P: 0.6, RateMbps: 11},
			mesh.Link{From: from + 1, To: from, P: 0.6, RateMbps: 2}, mesh.Link{From: from + 1, To: from, P: 0.25, RateMbps: 11})
	}
	links = append(links, mesh.Link{From: 0, To: 2, P: 1, RateMbps: 2})
	table, _ := mesh.NewTable([]string{"a", "b", "c", "d", "e"}, links)
	n := probe(t, table, medium.Default(), Config{PacketBytes: 1000, RatesMbps: []float64{2, 11}, Warmup: time.Minute})

	for _, s := range n.stations {
		for _, link := range links {
			got, samples := s.Graph(link.RateMbps).P(link.From, link.To), s.Samples(link.From, link.To, link.RateMbps)
			if fourSigma := 4 * math.Sqrt(link.P*(1-link.P)/window); samples != window || math.Abs(got-link.P) > fourSigma {
				t.Errorf("node %d has p = %.3f from %d samples for %+v", s.self, got, samples, link)
			}
		}
		if s.Graph(2).P(2, 0) != 0 || s.Graph(11).P(0, 2) != 0 || s.Graph(5.5).P(0, 1) != 0 {
			t.Errorf("node %d sees a link that does not exist or was not probed", s.self)
		}
	}
}

func TestEstimatesAreUnbiasedAndReachEveryNodeInTheAdvisedWarmup(t *testing.T) {
	slotted, ideal, slow := medium.Default(), medium.Default(), medium.Default()
	slotted.MAC, ideal.Ideal, slow.RateMbps = medium.Slotted, true, 1
	for name, c := range map[string]struct {
		nodes, packetBytes int
		air                medium.Config
		bias               float64
	}{
		"dcf":          {40, 1000, medium.Default(), 0.02},
		"slotted":      {40, 1000, slotted, 0.02},
		"ideal":        {40, 1000, ideal, 0.02},
		"1 Mb/s":       {40, 1000, slow, 0.02},
		"tiny packets": {40, 16, medium.Default(), 0.02},
		// With more nodes than turns, some probes collide.
		"shared turns": {200, 1000, medium.Default(), 0.06},
	} {
		t.Run(name, func(t *testing.T) {
			table := randomTable(t, c.nodes)
			n := probe(t, table, c.air, Config{PacketBytes: c.packetBytes})
			links := table.Links()
			for _, s := range n.stations {
				var bias float64
				s.renewViews(n.Now())
				view := s.Graph(c.air.RateMbps)
				for _, link := range links {
					bias += (view.P(link.From, link.To) - link.P) / float64(len(links))
				}
				unreachable := 0
				for from := range mesh.NodeID(c.nodes) {
					if view.RoutesTo(s.self, mesh.TwoWay).Hops(from) < 0 {
						unreachable++
					}
				}
				if math.Abs(bias) > c.bias || unreachable > 0 {
					t.Fatalf("after %v node %d has a mean error of %.3f, and no route to %d nodes", n.Now(), s.self, bias, unreachable)
				}
			}
		})
	}
}

func TestAirtimeStaysUnderThreePercentThroughChurn(t *testing.T) {
	for _, nodes := range []int{10, 40, 100} {
		n := probe(t, randomTable(t, nodes), medium.Default(), Config{PacketBytes: 1500, Warmup: 8 * time.Second})
		n.run(2 * time.Second)
		for second := 1; second <= 120; second++ {
			n.Medium().SetDown(n.Now(), mesh.NodeID(second%5), second/30%2 == 0)
			n.run(time.Second)
			var airtime time.Duration
			for _, s := range n.stations {
				airtime += s.airtime
			}
			if share := airtime.Seconds() / float64(second); share >= 0.03 || share < 0.005 {
				t.Fatalf("%d nodes used %.2f%% of the first %d s", nodes, 100*share, second)
			}
		}
	}
}

func TestLinksFollowADeadNodeAndAChange(t *testing.T) {
	table, _ := mesh.Line(6, 1, 0)
	n := probe(t, table, medium.Default(), Config{PacketBytes: 1000, Warmup: 10 * time.Second})
	expect := func(when string, low, high float64) {
		t.Helper()
		if p := n.stations[0].Graph(11).P(5, 4); p < low || p > high {
			t.Errorf("%s, the far end of the line has p = %.2f", when, p)
		}
	}
	n.run(5 * time.Second)
	n.stations[4].Unanswered(n.Now(), 5)
	n.run(time.Second)
	expect("after a complaint about a node that is being heard", 0.9, 1)

	n.Medium().SetDown(n.Now(), 5, true)
	n.run(5 * time.Second)
	expect("5 s after the node died", 0, 0)

	n.Medium().SetDown(n.Now(), 5, false)
	n.run(2 * time.Second)
	expect("2 s after it came back", 0.8, 1)

	n.Medium().SetDown(n.Now(), 5, true)
	n.run(time.Second)
	n.stations[4].Unanswered(n.Now(), 5)
	n.Radio(4).Wake()
	n.run(300 * time.Millisecond)
	expect("just after a complaint about a silent node", 0, 0)

	n.Medium().SetDown(n.Now(), 5, false)
	weaker, _ := table.WithLink(5, 4, 0.6)
	_ = n.Medium().SetTable(weaker)
	n.run(80 * time.Second)
	expect("a window after the link weakened", 0.45, 0.75)
}

func FuzzReceive(f *testing.F) {
	f.Add([]byte{1, 0, 0, 0, 3, 0, 0, 1, 0, 1, 0, 2, 0, 0, 0, 9, 1, 2, 0, 0, 0, 7, 9, 0, 1, 1, 3, 4})
	config := Config{
		Nodes: 4, Radio: drivers.Info{PHY: drivers.PHY11b, RateMbps: 11}, RatesMbps: []float64{2, 11},
		PacketBytes: 100, Warmup: 10 * time.Second,
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		p := NewProber(0, config, rand.New(rand.NewPCG(1, 1)))
		p.Receive(time.Second, 1, []byte{1, 0, 0, 0, 1, 0, 0, 0, 0, 0})
		p.Heard(time.Second, 1, true, 11)
		p.Receive(time.Second, 1, body)
		p.Tick(2 * time.Second)
		if tx := p.Next(2*time.Second, make([]byte, drivers.MaxFrameBytes)); tx.Bytes != config.PacketBytes {
			t.Errorf("a probe has %d bytes", tx.Bytes)
		}
		for from := range mesh.NodeID(config.Nodes) {
			for _, edge := range p.Graph(11).Out(from) {
				if edge.P <= 0 || edge.P > 1 || p.Samples(from, edge.Node, 11) == 0 {
					t.Errorf("link %d to %+v", from, edge)
				}
			}
		}
	})
}

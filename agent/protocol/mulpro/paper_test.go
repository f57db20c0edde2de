package mulpro

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/mesh"
)

// bench is a network in which a test decides who hears each frame.
type bench struct {
	*testing.T
	now       protocol.Time
	nodes     []protocol.Protocol
	seq       []uint32
	delivered int
	dropped   []protocol.Reason
}

// The nodes of a bench. On its line s-a-b-t every link has p = 0.8, and s also reaches b at 0.25.
const (
	s mesh.NodeID = iota
	a
	b
	sink
)

func to(from, sink mesh.NodeID) protocol.Flow {
	return protocol.Flow{From: from, To: []mesh.NodeID{sink}, RatePPS: 1}
}

func newBench(t *testing.T, algorithm protocol.Algorithm, params map[string]any, flows ...protocol.Flow) *bench {
	t.Helper()
	configured, err := algorithm.Configure(params)
	if err != nil {
		t.Fatal(err)
	}
	var links []mesh.Link
	for _, l := range []mesh.Link{{From: s, To: a, P: 0.8}, {From: a, To: b, P: 0.8}, {From: b, To: sink, P: 0.8}, {From: s, To: b, P: 0.25}} {
		links = append(links, l, mesh.Link{From: l.To, To: l.From, P: l.P})
	}
	graph := mesh.NewGraph(4, links)
	flows = append([]protocol.Flow{to(s, sink)}, flows...)
	n := &bench{T: t, seq: make([]uint32, len(flows))}
	for id := range sink + 1 {
		n.nodes = append(n.nodes, configured.New(&protocol.Env{
			Self: id, Nodes: 4, Flows: flows, FrameTime: time.Millisecond, Rand: rand.New(rand.NewPCG(1, uint64(id))),
			Radio:      drivers.Info{Slot: time.Millisecond, Ideal: true, Central: true},
			LinksAt:    func(float64) *mesh.Graph { return graph },
			Unanswered: func(mesh.NodeID) {},
			Deliver:    func(protocol.Packet) { n.delivered++ },
			Drop:       func(_ protocol.PacketID, why protocol.Reason) { n.dropped = append(n.dropped, why) },
		}))
	}
	n.offer(s, 0)
	return n
}

func (n *bench) wait(d time.Duration) {
	n.now += d
	for _, node := range n.nodes {
		node.Tick(n.now)
	}
}

// offer gives a source four packets, and flow control the time to admit them.
func (n *bench) offer(at mesh.NodeID, flow protocol.FlowID) {
	for range 4 {
		n.nodes[at].Offer(n.now, protocol.Packet{PacketID: protocol.PacketID{Flow: flow, Seq: n.seq[flow]}, Payload: make([]byte, 16)})
		n.seq[flow]++
	}
	n.wait(50 * time.Millisecond)
}

// send has a node send frames of a class, and returns the last.
func (n *bench) send(frames int, class drivers.Class, from mesh.NodeID, hearers ...mesh.NodeID) []byte {
	n.Helper()
	var body []byte
	for range frames {
		body = make([]byte, drivers.MaxFrameBytes)
		tx, ok := n.nodes[from].Next(n.now, protocol.Grant{Classes: drivers.Only(class)}, body)
		if !ok {
			n.Fatalf("node %d has no frame of class %v", from, class)
		}
		body = body[:tx.Bytes]
		n.nodes[from].Sent(n.now, tx)
		for _, hearer := range hearers {
			n.nodes[hearer].Receive(n.now, protocol.Frame{From: from, Class: class, Body: body})
		}
		n.wait(0)
	}
	return body
}

// expectWeights compares what a node offers to a scheduler, flow by flow.
func (n *bench) expectWeights(at mesh.NodeID, want ...float64) {
	n.Helper()
	var got []float64
	for _, intent := range n.nodes[at].Intents(n.now, nil) {
		if intent.Class == protocol.Data {
			got = append(got, intent.Weight)
		}
	}
	if !slices.EqualFunc(got, want, func(x, y float64) bool { return math.Abs(x-y) < 1e-4 }) {
		n.Errorf("node %d offers the weights %v, want %v", at, got, want)
	}
}

func (n *bench) expectSilent(at mesh.NodeID) {
	n.Helper()
	n.expectWeights(at)
}

// On the bench d is 3.75 at s, 2.5 at a and 1.25 at b. So over a link of 0.8, d·p is:
const (
	atS = 3.0
	atA = 2.0
	atB = 1.0
)

func TestEquation8WeighsDistanceBackPressureAndDelivery(t *testing.T) {
	n := newBench(t, Algorithm(), nil)
	n.expectWeights(s, 4*atS)
	n.send(2, protocol.Data, s, a)
	n.send(1, protocol.Control, a, s)
	n.expectWeights(s, 2*atS)
	// With z = 1 towards a, the weak link to the empty b weighs more.
	n.send(1, protocol.Data, s, a)
	n.send(1, protocol.Control, a, s)
	n.expectWeights(s, 3.75*4*0.25)
}

func TestEquation8ServesTheFlowThatHasFartherToGo(t *testing.T) {
	n := newBench(t, Algorithm(), nil, to(a, b))
	n.offer(a, 1)
	n.send(4, protocol.Data, s, a)
	n.expectWeights(a, 4*1.25*0.8, 4*atA)
	m, _ := readMessage(n.send(1, protocol.Data, a), n.nodes[a].(*node).env)
	if !m.isData || m.coded.Flow != 0 {
		t.Errorf("a sent %+v, want data of flow 0", m)
	}
}

func TestForwarderWeighsAFlowByItsSourcesQueue(t *testing.T) {
	n := newBench(t, Algorithm(), nil)
	n.offer(s, 0)
	n.offer(s, 0)
	n.send(4, protocol.Data, s, a)
	n.expectWeights(s, 12*atS)
	n.expectWeights(a, 12*atA)
}

func TestNodeSendsOnlyWhileBackPressureIsPositive(t *testing.T) {
	n := newBench(t, Algorithm(), nil)
	n.send(3, protocol.Data, s, a)
	n.send(1, protocol.Data, a, b)
	n.send(1, protocol.Control, b, a)
	n.expectWeights(a, (2-1)*atA)
	n.send(1, protocol.Data, a)
	n.expectSilent(a)
}

func TestOnlyPacketsFromUpstreamLengthenTheQueue(t *testing.T) {
	n := newBench(t, Algorithm(), map[string]any{"threshold": 1})
	n.send(3, protocol.Data, s, b)
	n.send(3, protocol.Data, b, a)
	n.expectSilent(a)
	n.send(1, protocol.Data, s, a)
	// What it overheard still counts towards the generation.
	n.expectWeights(a, 4*atA)
}

func TestForwarderWaitsForTheSendingThreshold(t *testing.T) {
	for threshold, needed := range map[int]int{0: 3, 1: 1, 2: 2, 4: 4, 9: 4} {
		n := newBench(t, Algorithm(), map[string]any{"threshold": threshold})
		n.send(needed-1, protocol.Data, s, a)
		n.expectSilent(a)
		n.send(1, protocol.Data, s, a)
		n.expectWeights(a, float64(needed)*atA)
	}
}

func TestStoppingRuleAForwarderStopsWhenTheSourceDoes(t *testing.T) {
	n := newBench(t, Algorithm(), nil)
	n.send(4, protocol.Data, s, a)
	for len(n.dropped) == 0 && n.now < time.Minute {
		n.expectWeights(a, 4*atA)
		n.wait(time.Millisecond)
	}
	n.expectSilent(s)
	n.expectSilent(a)
}

func TestStoppingRuleBDownstreamHasTheWholeGeneration(t *testing.T) {
	n := newBench(t, Algorithm(), nil)
	n.send(4, protocol.Data, s, a)
	n.send(4, protocol.Data, a, b)
	n.expectWeights(a, 4*atA)
	n.send(1, protocol.Data, b, a, s)
	n.expectSilent(s)
	n.expectSilent(a)
	n.expectWeights(b, 4*atB)
}

func TestStoppingRuleCAnOverheardAcknowledgement(t *testing.T) {
	n := newBench(t, Algorithm(), nil)
	n.send(4, protocol.Data, s, a, sink)
	n.expectWeights(a, 4*atA)
	n.send(1, protocol.Control, sink, a) // meant for b
	n.expectSilent(a)
	n.send(1, protocol.Data, s, a)
	n.expectSilent(a)
}

func TestStoppingRuleDANewerGeneration(t *testing.T) {
	n := newBench(t, Algorithm(), nil)
	n.offer(s, 0)
	n.send(1, protocol.Data, s)
	// The frames reach a late, so that it outlives the source's timeout.
	var late [][]byte
	for range 4 {
		late = append(late, n.send(1, protocol.Data, s))
	}
	n.wait(2 * time.Second)
	hearLate := func() {
		for _, body := range late {
			n.nodes[a].Receive(n.now, protocol.Frame{From: s, Body: body})
		}
	}
	hearLate()
	n.expectWeights(a, 8*atA)
	n.send(1, protocol.Data, s, a)
	n.expectSilent(a)
	hearLate()
	n.expectSilent(a)
}

func TestAcknowledgementTakesTheBestPathAndOpensTheNextGeneration(t *testing.T) {
	n := newBench(t, Algorithm(), nil)
	n.offer(s, 0)
	n.send(4, protocol.Data, s, sink)
	for from := sink; from > s; from-- {
		if first := n.nodes[from].Intents(n.now, nil)[0]; first.Class != protocol.Control || !slices.Equal(first.Receivers, []mesh.NodeID{from - 1}) {
			t.Fatalf("node %d would send %+v", from, first)
		}
		n.send(1, protocol.Control, from, from-1)
	}
	n.send(4, protocol.Data, s, sink)
	if n.delivered != 8 {
		t.Errorf("%d packets were delivered, want 8", n.delivered)
	}
}

func TestTimedOutGenerationIsFlushedAndTheNextIsSent(t *testing.T) {
	n := newBench(t, Algorithm(), nil)
	n.offer(s, 0)
	n.wait(time.Minute) // the timer has not started yet
	n.send(1, protocol.Data, s)
	n.wait(2 * time.Second)
	var held []uint32
	n.nodes[s].Held(func(id protocol.PacketID) { held = append(held, id.Seq) })
	if !slices.Equal(n.dropped, slices.Repeat([]protocol.Reason{"generation_timeout"}, 4)) || !slices.Equal(held, []uint32{4, 5, 6, 7}) {
		t.Errorf("the source dropped %v and holds %v", n.dropped, held)
	}
	n.expectWeights(s, 4*atS)
}

func TestSingleProUsesNothingOverheard(t *testing.T) {
	n := newBench(t, SinglePath(), nil)
	n.send(4, protocol.Data, s, a, b, sink)
	n.expectWeights(a, 4*atA)
	n.expectSilent(b)
	if n.delivered != 0 {
		t.Errorf("the sink used %d overheard packets", n.delivered)
	}
}

func TestEquation9SettlesWhereTheQueueIsKOverTheRate(t *testing.T) {
	// Equation (6): at the optimum, K·U′(f) = q.
	for _, served := range []float64{0.2, 0.5, 1} {
		c := newFlowControl(params{K: 256, MinRate: 0.05, MaxRate: 2.5})
		for range 200_000 {
			c.queue = max(c.queue-served, 0)
			c.step(math.Inf(1))
		}
		if math.Abs(c.rate/served-1) > 0.001 || math.Abs(c.queue*served/256-1) > 0.01 {
			t.Errorf("served at %v, f is %v and q is %v", served, c.rate, c.queue)
		}
	}
}

func TestEquation9StepsByGammaWithinItsBounds(t *testing.T) {
	for _, c := range []struct{ rate, queue, want float64 }{{1, 6, 1.04}, {0.5, 30, 0.4}, {0.5, 1000, 0.05}, {2.49, 0, 2.5}} {
		control := flowControl{k: 10, least: 0.05, most: 2.5, rate: c.rate, queue: c.queue}
		if control.step(math.Inf(1)); math.Abs(control.rate-c.want) > 1e-12 {
			t.Errorf("%+v: got %v", c, control.rate)
		}
	}
}

func TestEquations10To12GiveTheTimeout(t *testing.T) {
	const ms = time.Millisecond
	timer := newRTO(ms)
	expect := func(want time.Duration) {
		t.Helper()
		if got := timer.Timeout(); got != want {
			t.Errorf("RTO is %v, want %v", got, want)
		}
	}
	timer.Sample(80 * ms)
	expect((80 + 4*40) * ms)
	// RTT_D = 0.75·40 + 0.25·80, and then RTT_s = 0.875·80 + 0.125·160.
	timer.Sample(160 * ms)
	expect((90 + 4*50) * ms)
	timer.Expired()
	expect(2 * 290 * ms)
	timer.Answered()
	timer.Sample(90 * ms)
	expect((90 + 150) * ms)
}

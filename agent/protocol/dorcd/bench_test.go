package dorcd

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/mesh"
)

// bench is a network in which frames take no time, and a test decides who hears each.
type bench struct {
	*testing.T
	graph *mesh.Graph
	nodes []*node
	now   protocol.Time
	seq   []uint32
	buf   []byte

	// forwards says which nodes may send DATA; by default none does, so queues stay as they are.
	forwards func(mesh.NodeID) bool
	// loses says which frames miss a neighbour; by default none does.
	loses  func(k kind, to mesh.NodeID) bool
	onSend func(from mesh.NodeID, m *message, tx protocol.Tx)

	delivered map[protocol.PacketID]int
	dropped   map[protocol.PacketID]protocol.Reason
}

var (
	inBand = drivers.Info{PHY: drivers.PHY11b, RateMbps: 11, RatesMbps: []float64{1, 2, 5.5, 11}}
	ideal  = drivers.Info{PHY: drivers.PHY11b, RateMbps: 11, RatesMbps: []float64{11}, Ideal: true}
)

// newBench has a flow to each of the sinks. Any node can be given its packets.
func newBench(t *testing.T, r rule, p params, radio drivers.Info, graph *mesh.Graph, sinks ...mesh.NodeID) *bench {
	b := &bench{
		T: t, graph: graph, now: time.Millisecond, seq: make([]uint32, len(sinks)), buf: make([]byte, drivers.MaxFrameBytes),
		forwards:  func(mesh.NodeID) bool { return false },
		loses:     func(kind, mesh.NodeID) bool { return false },
		onSend:    func(mesh.NodeID, *message, protocol.Tx) {},
		delivered: map[protocol.PacketID]int{}, dropped: map[protocol.PacketID]protocol.Reason{},
	}
	var flows []protocol.Flow
	for _, sink := range sinks {
		flows = append(flows, protocol.Flow{To: []mesh.NodeID{sink}, RatePPS: 1})
	}
	for id := range mesh.NodeID(graph.Len()) {
		b.nodes = append(b.nodes, newNode(p, r, &protocol.Env{
			Self: id, Nodes: graph.Len(), Flows: flows, Radio: radio, FrameTime: time.Millisecond, Rand: rand.New(rand.NewPCG(1, uint64(id))),
			LinksAt:    func(float64) *mesh.Graph { return b.graph },
			Unanswered: func(mesh.NodeID) {},
			NextHop:    func(_, _ mesh.NodeID) {},
			Deliver:    func(p protocol.Packet) { b.delivered[p.PacketID]++ },
			Drop:       func(id protocol.PacketID, why protocol.Reason) { b.dropped[id] = why },
		}))
	}
	return b
}

func with(change func(*params)) params {
	p := defaults
	change(&p)
	return p
}

func handshake(name string) params { return with(func(p *params) { p.Handshake = name }) }

// bothWays makes a graph of symmetric links.
func bothWays(nodes int, links ...mesh.Link) *mesh.Graph {
	for _, l := range links {
		links = append(links, mesh.Link{From: l.To, To: l.From, P: l.P})
	}
	return mesh.NewGraph(nodes, links)
}

func joined(from, to mesh.NodeID, p float64) mesh.Link { return mesh.Link{From: from, To: to, P: p} }

// randomGraph is connected, and has another p in each direction of a link.
func randomGraph(t *testing.T, rng *rand.Rand) *mesh.Graph {
	table, err := mesh.Random(6+rng.IntN(9), 4, mesh.Quality{P: 1, EdgeP: 1}, rng)
	if err != nil {
		t.Fatal(err)
	}
	links := table.Links()
	for i := range links {
		links[i].P = 0.1 + 0.9*rng.Float64()
	}
	return mesh.NewGraph(table.Len(), links)
}

// rounds is how many random cases a property gets.
func rounds(all uint64) uint64 {
	if testing.Short() {
		return all / 10
	}
	return all
}

// give offers packets to a node, and returns how many it took.
func (b *bench) give(at mesh.NodeID, flow protocol.FlowID, packets int) (taken int) {
	for ; taken < packets; taken++ {
		if !b.nodes[at].Offer(b.now, protocol.Packet{PacketID: protocol.PacketID{Flow: flow, Seq: b.seq[flow]}, Payload: b.buf[:512]}) {
			break
		}
		b.seq[flow]++
	}
	return taken
}

func (b *bench) letOriginForward() {
	b.forwards = func(id mesh.NodeID) bool { return id == origin }
}

func (b *bench) letAllForward() { b.forwards = func(mesh.NodeID) bool { return true } }

func (b *bench) run(d time.Duration) {
	for end := b.now + d; b.now < end; {
		wakeAt, quiet := end, true
		for _, n := range b.nodes {
			wakeAt = min(wakeAt, n.Tick(b.now))
			quiet = !b.send(n) && quiet
		}
		if quiet {
			b.now = wakeAt
		}
	}
}

func (b *bench) send(n *node) bool {
	grant := protocol.Grant{Classes: drivers.Only(protocol.Control)}
	if b.forwards(n.env.Self) {
		grant.Classes = drivers.AnyClass
	}
	tx, ok := n.Next(b.now, grant, b.buf)
	if !ok {
		return false
	}
	b.onSend(n.env.Self, &n.built, tx)
	n.Sent(b.now, tx)
	for _, edge := range b.graph.Out(n.env.Self) {
		if !b.loses(n.built.kind, edge.Node) {
			b.nodes[edge.Node].Receive(b.now, protocol.Frame{From: n.env.Self, Class: tx.Class, Body: b.buf[:tx.Bytes]})
		}
	}
	return true
}

func (b *bench) queued(at mesh.NodeID) (packets int) {
	for _, d := range b.nodes[at].destinations {
		packets += d.queue.Len()
	}
	return packets
}

// ranking returns the destination that a node would serve next, and its candidates.
func (b *bench) ranking(at mesh.NodeID) (mesh.NodeID, []mesh.NodeID) {
	b.nodes[at].Tick(b.now)
	if d := b.nodes[at].plan.destination; d != nil {
		return d.sink, d.candidates
	}
	return mesh.NoNode, nil
}

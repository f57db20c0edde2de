package courier_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/courier"
	"github.com/overhear-testbed/overhear/agent/protocol/internal/prototest"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/mesh"
)

// post is a courier on every node. Nodes take turns, so nothing collides.
type post struct {
	links    *mesh.Graph
	envs     []*protocol.Env
	couriers []*courier.Courier
	rng      *rand.Rand
	now      protocol.Time
	frames   int
	arrived  []string
}

func newPost(links string, seed uint64) *post {
	table := prototest.Table(links)
	p := &post{links: table.Sensing(0), rng: rand.New(rand.NewPCG(seed, 1))}
	for id := range mesh.NodeID(table.Len()) {
		p.envs = append(p.envs, prototest.Env(table, id))
		p.couriers = append(p.couriers, courier.New(p.envs[id], 1))
	}
	return p
}

func (p *post) run(d time.Duration) {
	buf := make([]byte, drivers.MaxFrameBytes)
	for end := p.now + d; p.now < end; p.now += time.Millisecond {
		for id, c := range p.couriers {
			c.Tick(p.now)
			tx, ok := c.Next(p.now, protocol.Grant{Classes: drivers.AnyClass}, buf)
			if !ok {
				continue
			}
			c.Sent(p.now)
			p.frames++
			for _, link := range p.links.Out(mesh.NodeID(id)) {
				if p.rng.Float64() >= link.P {
					continue
				}
				if m, ok := p.couriers[link.Node].Receive(protocol.Frame{From: mesh.NodeID(id), Body: buf[:tx.Bytes]}); ok && m.To == link.Node {
					p.arrived = append(p.arrived, string(m.Body))
				}
			}
		}
	}
}

func TestNewestMessageArrivesAndThenAllFallSilent(t *testing.T) {
	for seed := range uint64(50) {
		p := newPost("a-b:0.3 b>c:0.9 c>b:0.1 c>d:0.1 d>c:0.9", seed)
		p.couriers[0].Send(0, 3, []byte("old"))
		p.run(time.Duration(seed) * time.Millisecond)
		p.couriers[0].Send(0, 3, []byte("new"))
		p.run(2 * time.Second)
		frames := p.frames
		p.run(time.Second)
		if arrived := slices.Compact(p.arrived); !slices.Equal(arrived, []string{"new"}) && !slices.Equal(arrived, []string{"old", "new"}) || p.frames != frames {
			t.Errorf("seed %d: %q arrived, and %d frames followed", seed, arrived, p.frames-frames)
		}
	}
}

func TestMessageOutlivesARoutingLoop(t *testing.T) {
	p := newPost("a-b:1 b-c:1", 1)
	truth := p.envs[1].LinksAt
	p.envs[1].LinksAt = prototest.Env(prototest.Table("a-b:1 a-c:1"), 1).LinksAt
	p.couriers[0].Send(0, 2, []byte("hello"))
	p.run(20 * time.Millisecond)
	p.arrived = nil // c could overhear b
	p.envs[1].LinksAt = truth
	p.run(20 * time.Millisecond)
	if !slices.Equal(p.arrived, []string{"hello"}) || p.couriers[0].Carrying(0) || p.couriers[1].Carrying(0) {
		t.Errorf("%q arrived", p.arrived)
	}
}

func TestCancelEndsTheRepeats(t *testing.T) {
	p := newPost("a-b:1", 1)
	p.links = mesh.NewGraph(2, nil)
	p.couriers[0].Send(5, 1, nil)
	p.run(100 * time.Millisecond)
	prototest.Between(t, "tries in 100 frame times", float64(p.frames), 25, 25)
	p.couriers[0].Cancel(5)
	p.run(100 * time.Millisecond)
	prototest.Between(t, "tries after cancelling", float64(p.frames), 25, 25)
}

func Example() {
	p := newPost("a-b:1 b-c:1", 1)
	p.couriers[0].Send(0, 2, []byte("hello"))
	p.run(time.Second)
	fmt.Println(p.arrived, "after", p.frames-1, "hops and an acknowledgement")
	// Output: [hello] after 2 hops and an acknowledgement
}

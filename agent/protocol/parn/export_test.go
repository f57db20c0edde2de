package parn

import (
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/blockack"
	"github.com/overhear-testbed/overhear/agent/protocol/wire"
	"github.com/overhear-testbed/overhear/mesh"
)

// Census is the state of a whole network, as no node can see it.
type Census struct {
	// Shadow packets. UnderWay have left one node and not reached the next.
	Created, Absorbed, Queued, UnderWay int
	// Halves of coded frames.
	Decoded, Undecodable int
}

// TakeCensus counts over all nodes, given in the order of their ids.
func TakeCensus(nodes []protocol.Protocol) (c Census) {
	for _, p := range nodes {
		n := p.(*node)
		c.Created, c.Absorbed = c.Created+n.counts.created, c.Absorbed+n.counts.absorbed
		c.Decoded, c.Undecodable = c.Decoded+n.counts.decoded, c.Undecodable+n.counts.undecodable
		for _, in := range n.previousHops {
			for _, q := range in.queues {
				c.Queued += q.length
			}
		}
		for _, l := range n.links.all {
			for _, far := range l.far {
				c.UnderWay += int(far.moved - nodes[l.to].(*node).takenFrom(n.env.Self, far.to.id))
			}
		}
	}
	return c
}

func (n *node) takenFrom(neighbour, sink mesh.NodeID) uint16 {
	l, linked := n.links.find(neighbour)
	if to, known := n.destinations.find(sink); linked && known {
		return l.far[to.index].taken
	}
	return 0
}

// IsCodedFor reports whether a frame is an XOR that is meant for the node.
func IsCodedFor(env *protocol.Env, body []byte) bool {
	var m message
	return m.read(body, env) && len(m.parts) == 2 && (m.parts[0].to == env.Self || m.parts[1].to == env.Self)
}

// CodedFrame is a well-formed XOR for nodes 0 and 2.
func CodedFrame() []byte {
	r := wire.Read([]byte{11: 1})
	a := part{header: blockack.ReadHeader(&r), Packet: protocol.Packet{Payload: make([]byte, protocol.MinPacketBytes)}}
	b := a
	b.to = 2
	buf := make([]byte, 256)
	w := wire.Write(buf)
	writeCoded(&w, &a, &b)
	w.Bytes(a.Payload)
	return buf[:w.Len()]
}

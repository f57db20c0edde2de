package courier

import (
	"github.com/overhear-testbed/overhear/agent/protocol/wire"
	"github.com/overhear-testbed/overhear/mesh"
)

// stage says which message of a topic this is, and how far it has come. A
// message that comes back round a routing loop is at a later stage, so it is
// carried on rather than taken for a repeat.
type stage struct {
	serial uint32
	hops   uint16
}

func (s stage) after(other stage) bool {
	return s.serial > other.serial || s.serial == other.serial && s.hops > other.hops
}

// frame is a message on one hop, or the acknowledgement of it, which ends after the stage.
type frame struct {
	Message
	stage
	isAck bool
	next  mesh.NodeID
}

func (f *frame) write(buf []byte, kind uint8) (bytes int) {
	w := wire.Write(buf)
	w.Uint8(kind)
	w.Node(f.Origin)
	w.Uint16(f.Number)
	w.Uint32(f.serial)
	w.Uint16(f.hops)
	if !f.isAck {
		w.Node(f.next)
		w.Node(f.To)
		w.Bytes(f.Body)
	}
	return w.Len()
}

func readFrame(body []byte, nodes int) (f frame, ok bool) {
	r := wire.Read(body)
	r.Uint8() // the kind, which the protocol has looked at
	f.Origin, f.Number, f.stage = r.Node(nodes), r.Uint16(), stage{r.Uint32(), r.Uint16()}
	if f.isAck = r.Len() == 0; !f.isAck {
		f.next, f.To, f.Body = r.Node(nodes), r.Node(nodes), r.Rest()
		r.Require(len(f.Body) <= MaxBodyBytes)
	}
	return f, r.OK()
}

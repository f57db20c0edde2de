package mulpro

import (
	"math"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/generation"
	"github.com/overhear-testbed/overhear/agent/protocol/wire"
	"github.com/overhear-testbed/overhear/coding"
	"github.com/overhear-testbed/overhear/mesh"
)

// A frame's first byte. Data goes on with a status, a dataHead and a combination.
// A lone status is followed by its flow and generation. An acknowledgement is
// one of [generation.Acks].
const (
	kindData = iota
	kindAck
	kindStatus
)

// status is the sender's state in one generation.
type status struct {
	distance float32
	queue    int
	// satisfied says that the sender, or a node downstream of it, has the whole generation.
	satisfied bool
}

type dataHead struct {
	// next is the sender's next hop on the best path.
	next mesh.NodeID
	// life is what is left of the generation's timeout, so that no clocks need agree.
	life        time.Duration
	sourceQueue uint32
}

// message is data or a lone status. Of coded, the latter has only Flow and First.
type message struct {
	status
	isData bool
	dataHead
	coded generation.Coded
}

func (s status) write(w *wire.Writer, kind uint8) {
	w.Uint8(kind)
	w.Uint32(math.Float32bits(s.distance))
	w.Uint16(uint16(s.queue))
	w.Bool(s.satisfied)
}

func writeStatus(w *wire.Writer, s status, id protocol.FlowID, first uint32) {
	s.write(w, kindStatus)
	w.Flow(id)
	w.Uint32(first)
}

func writeDataHead(w *wire.Writer, s status, head dataHead) {
	s.write(w, kindData)
	w.Node(head.next)
	w.Uint32(uint32(max(head.life, 0).Microseconds()))
	w.Uint32(head.sourceQueue)
}

func readMessage(body []byte, env *protocol.Env) (m message, ok bool) {
	r := wire.Read(body)
	kind := r.Uint8()
	m.status = status{distance: math.Float32frombits(r.Uint32()), queue: int(r.Uint16()), satisfied: r.Bool()}
	r.Require(m.distance >= 0 && m.queue <= coding.MaxSymbols)
	if m.isData = kind == kindData; m.isData {
		m.dataHead = dataHead{next: r.Node(env.Nodes), life: time.Duration(r.Uint32()) * time.Microsecond, sourceQueue: r.Uint32()}
		m.coded = generation.Read(&r, len(env.Flows))
	} else {
		m.coded.Flow, m.coded.First = r.Flow(len(env.Flows)), r.Uint32()
		r.Require(kind == kindStatus && r.Len() == 0)
	}
	return m, r.OK()
}

func (n *node) Carried(body []byte, visit func(protocol.PacketID, int)) {
	if m, ok := readMessage(body, n.env); ok && m.isData {
		m.coded.Carried(visit)
	}
}

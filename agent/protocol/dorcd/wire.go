package dorcd

import (
	"math"
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/wire"
	"github.com/overhear-testbed/overhear/mesh"
)

type kind uint8

const (
	kindData kind = iota
	kindAck
	kindFO
	kindAdvert
)

const (
	mostCandidates    = 128
	advertReportBytes = 11
	// The lengths of an ACK and an FO for one packet.
	ackBytes, foBytes = 16, 24
)

// A ticket names one offer of a packet among all that its sender ever makes. Its
// remainder by slots is its place in the sender's table and in its candidates'.
type ticket uint32

const slots = 64

func (t ticket) slot() int { return int(t % slots) }

// message is any frame. Each kind has only some of the fields.
type message struct {
	kind kind
	// reports has one entry, except in an advert.
	reports []report
	// request numbers the sender's calls for ACKs. An ACK repeats the latest that it heard.
	request uint8

	// DATA and FO: a bit for each slot that is in use, and the nodes that should
	// answer, best first. In a DATA they are the candidates.
	open  uint64
	asked []mesh.NodeID

	// DATA: toFollow is about how many more come before ACKs are due.
	ticket   ticket
	toFollow int
	packet   protocol.Packet

	// ACK: the packets that the node could forward, and those that it was told to.
	to         mesh.NodeID
	has, taken []ticket

	// FO:
	orders []order
}

// order names a packet's forwarder.
type order struct {
	ticket    ticket
	forwarder mesh.NodeID
}

// report is how a node stands with one destination.
type report struct {
	destination, backlog, ahead int
	// Adverts only: the congestion measure, and the nodes that must read it as infinite.
	measure  float64
	poisoned []mesh.NodeID
}

func newMessage() message {
	return message{
		asked: make([]mesh.NodeID, 0, slots), orders: make([]order, 0, slots),
		has: make([]ticket, 0, slots), taken: make([]ticket, 0, slots),
	}
}

func (m *message) reset(k kind) {
	*m = message{kind: k, reports: m.reports[:0], asked: m.asked[:0], has: m.has[:0], taken: m.taken[:0], orders: m.orders[:0]}
}

// addReport reuses the list of the report that had its place before.
func (m *message) addReport(r report) *report {
	m.reports = slices.Grow(m.reports, 1)[:len(m.reports)+1]
	last := &m.reports[len(m.reports)-1]
	r.poisoned = last.poisoned[:0]
	*last = r
	return last
}

func (m *message) write(buf []byte) protocol.Tx {
	tx := protocol.Tx{Class: protocol.Control}
	w := wire.Write(buf)
	w.Uint8(uint8(m.kind))
	for _, r := range m.reports {
		w.Uint16(uint16(r.destination))
		w.Uint16(uint16(min(r.backlog, math.MaxUint16)))
		w.Uint16(uint16(min(r.ahead, math.MaxUint16)))
		if m.kind == kindAdvert {
			w.Uint32(math.Float32bits(float32(r.measure)))
			writeNodes(&w, r.poisoned)
		}
	}
	if m.kind != kindAdvert {
		w.Uint8(m.request)
	}
	if m.kind == kindData || m.kind == kindFO {
		w.Uint64(m.open)
		writeNodes(&w, m.asked)
	}
	switch m.kind {
	case kindData:
		w.Uint32(uint32(m.ticket))
		w.Uint8(uint8(m.toFollow))
		w.Flow(m.packet.Flow)
		w.Uint32(m.packet.Seq)
		w.Uint16(uint16(m.packet.Hops))
		tx.Class, tx.HeaderBytes = protocol.Data, w.Len()
		w.Bytes(m.packet.Payload)
	case kindAck:
		w.Node(m.to)
		writeTickets(&w, m.has)
		writeTickets(&w, m.taken)
	case kindFO:
		w.Uint8(uint8(len(m.orders)))
		for _, o := range m.orders {
			w.Uint32(uint32(o.ticket))
			w.Node(o.forwarder)
		}
	}
	tx.Bytes = w.Len()
	return tx
}

func (m *message) read(body []byte, env *protocol.Env, destinations int) bool {
	r := wire.Read(body)
	m.reset(kind(r.Uint8()))
	if r.Require(m.kind <= kindAdvert); m.kind == kindAdvert {
		for r.Len() > 0 {
			entry := m.readReport(&r, destinations)
			entry.measure, entry.poisoned = float64(math.Float32frombits(r.Uint32())), readNodes(&r, entry.poisoned, env.Nodes)
			r.Require(entry.measure >= 0)
		}
		return r.OK()
	}
	m.readReport(&r, destinations)
	m.request = r.Uint8()
	if m.kind != kindAck {
		m.open = r.Uint64()
		m.asked = readNodes(&r, m.asked, env.Nodes)
	}
	switch m.kind {
	case kindData:
		m.ticket, m.toFollow = ticket(r.Uint32()), int(r.Uint8())
		m.packet.Flow, m.packet.Seq, m.packet.Hops = r.Flow(len(env.Flows)), r.Uint32(), int(r.Uint16())
		m.packet.Payload = r.Rest()
		r.Require(len(m.packet.Payload) >= protocol.MinPacketBytes && len(m.packet.Payload) <= protocol.MaxPacketBytes)
	case kindAck:
		m.to, m.has, m.taken = r.Node(env.Nodes), readTickets(&r, m.has), readTickets(&r, m.taken)
	default:
		for range r.Uint8() {
			m.orders = append(m.orders, order{ticket(r.Uint32()), r.Node(env.Nodes)})
		}
	}
	return r.OK() && r.Len() == 0
}

func (m *message) readReport(r *wire.Reader, destinations int) *report {
	entry := m.addReport(report{destination: int(r.Uint16()), backlog: int(r.Uint16()), ahead: int(r.Uint16())})
	r.Require(entry.destination < destinations)
	return entry
}

func writeNodes(w *wire.Writer, nodes []mesh.NodeID) {
	w.Uint8(uint8(len(nodes)))
	for _, id := range nodes {
		w.Node(id)
	}
}

func readNodes(r *wire.Reader, dst []mesh.NodeID, nodes int) []mesh.NodeID {
	for range r.Uint8() {
		dst = append(dst, r.Node(nodes))
	}
	return dst
}

func writeTickets(w *wire.Writer, tickets []ticket) {
	w.Uint8(uint8(len(tickets)))
	for _, t := range tickets {
		w.Uint32(uint32(t))
	}
}

func readTickets(r *wire.Reader, dst []ticket) []ticket {
	for range r.Uint8() {
		dst = append(dst, ticket(r.Uint32()))
	}
	return dst
}

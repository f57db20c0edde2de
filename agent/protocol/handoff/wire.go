package handoff

import (
	"math"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/internal/anypath"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
	"github.com/overhear-testbed/overhear/agent/protocol/wire"
	"github.com/overhear-testbed/overhear/mesh"
)

// A frame is a byte with two flags and the number of its statuses, the statuses,
// and then any packet, which belongs to the first status.
const (
	withData, lightBit = 0x80, 0x40
	mostStatuses       = 4
	mostReports        = 4
	// These share a byte with the length of a bitmap.
	askedBit, requestedBit, takenBit, lengthBits = 0x80, 0x40, 0x80, 0x3f

	bitmapBytes     = link.BitmapFrames / 8
	mostStatusBytes = 8 + anypath.MostHops*(3+bitmapBytes) + mostReports*(5+2*bitmapBytes)
	dataHeaderBytes = 6
)

// status is all that a node tells its neighbours of one flow.
type status struct {
	flow  protocol.FlowID
	queue float64
	// frames counts its data frames, of which it wants reports on the newest unsettled.
	frames    uint16
	unsettled int

	hopCount, reportCount int
	// hops begin with the ranking of the frame's packet.
	hops    [anypath.MostHops]nextHop
	reports [mostReports]report
}

// nextHop is the part of a status for one next hop.
type nextHop struct {
	id mesh.NodeID
	// asked says that the packet is meant for it, and requested that its report is wanted now.
	asked, requested bool
	grants           []byte
}

// report is the part for one [previousHop].
type report struct {
	to           mesh.NodeID
	frames       uint16
	heard, taken []byte
}

func (s *status) placeOf(node mesh.NodeID) int {
	for place := range s.hopCount {
		if s.hops[place].id == node {
			return place
		}
	}
	return -1
}

func (s *status) reportTo(node mesh.NodeID) *report {
	for i := range s.reportCount {
		if s.reports[i].to == node {
			return &s.reports[i]
		}
	}
	return nil
}

// writeStatus appends the flow's status. It names only the next hops that it has something for.
func (f *flow) writeStatus(w *wire.Writer, frames uint16, o *offer, requested anypath.Set) {
	unsettled := max(f.sent.Len()-int(f.built-frames), 0)
	w.Flow(f.ID)
	w.Uint16(uint16(min(f.queue.Len(), math.MaxUint16)))
	w.Uint16(frames)
	w.Uint8(uint8(unsettled))

	var grants [anypath.MostHops]link.Bitmap
	var grantees anypath.Set
	for i := 0; i < unsettled && f.grants > 0; i++ {
		if s := f.sent.At(i); s.state == granted {
			grants[s.grantee].Set(unsettled - 1 - i)
			grantees |= anypath.Only(s.grantee)
		}
	}
	counts := w.Reserve(1)
	writeHop := func(slot int, flags uint8) {
		counts[0] += 1 << 4
		w.Node(f.Hops[slot].ID)
		if requested.Has(slot) {
			flags |= requestedBit
		}
		if grantees.Has(slot) {
			flags |= uint8(unsettled+7) / 8
		}
		w.Uint8(flags)
		grants[slot].Put(w.Reserve(int(flags & lengthBits)))
	}
	for _, slot := range o.ranking.Slots() {
		writeHop(int(slot), askedBit)
	}
	for slot := range ((requested | grantees) &^ o.asked).All {
		writeHop(slot, 0)
	}
	for i := range f.PreviousHops {
		if u := &f.PreviousHops[i]; u.Repeats > 0 && counts[0]&0xf < mostReports {
			counts[0]++
			writeReport(w, u)
		}
	}
}

// writeReport leaves out the taken frames if they are the heard ones.
func writeReport(w *wire.Writer, u *previousHop) {
	w.Node(u.ID)
	w.Uint16(u.Frames)
	length, bytes := w.Reserve(1), (u.Unsettled+7)/8
	length[0] = uint8(bytes)
	if u.Heard.Put(w.Reserve(bytes)); u.State.taken != u.Heard {
		length[0] |= takenBit
		u.State.taken.Put(w.Reserve(bytes))
	}
}

func writePacket(w *wire.Writer, age uint16, p protocol.Packet) {
	w.Uint8(uint8(age))
	w.Uint8(uint8(p.Hops))
	w.Uint32(p.Seq)
	w.Bytes(p.Payload)
}

func (s *status) read(r *wire.Reader, env *protocol.Env) {
	s.flow, s.queue = r.Flow(len(env.Flows)), float64(r.Uint16())
	s.frames, s.unsettled = r.Uint16(), r.Count(link.BitmapFrames)
	counts := int(r.Uint8())
	if r.Require(counts>>4 <= anypath.MostHops && counts&0xf <= mostReports); !r.OK() {
		counts = 0
	}
	s.hopCount, s.reportCount = counts>>4, counts&0xf
	for i := range s.hopCount {
		id, flags := r.Node(env.Nodes), r.Uint8()
		s.hops[i] = nextHop{id, flags&askedBit != 0, flags&requestedBit != 0, r.Bytes(int(flags & lengthBits))}
	}
	for i := range s.reportCount {
		to, frames, length := r.Node(env.Nodes), r.Uint16(), r.Uint8()
		heard := r.Bytes(int(length & lengthBits))
		if s.reports[i] = (report{to, frames, heard, heard}); length&takenBit != 0 {
			s.reports[i].taken = r.Bytes(len(heard))
		}
	}
}

// message is a frame as read.
type message struct {
	count    int
	statuses [mostStatuses]status

	isData, light bool
	// frame is the number under which the packet was sent. Its hops include this one.
	frame  uint16
	packet protocol.Packet
}

func (m *message) read(body []byte, env *protocol.Env) bool {
	r := wire.Read(body)
	head := r.Uint8()
	m.isData, m.light, m.count = head&withData != 0, head&lightBit != 0, int(head&lengthBits)
	if m.count < 1 || m.count > mostStatuses {
		return false
	}
	for i := range m.count {
		m.statuses[i].read(&r, env)
	}
	if !m.isData {
		return r.OK() && r.Len() == 0
	}
	m.frame = m.statuses[0].frames - 1 - uint16(r.Count(link.BitmapFrames-1))
	m.packet.Flow, m.packet.Hops = m.statuses[0].flow, int(r.Uint8())+1
	m.packet.Seq, m.packet.Payload = r.Uint32(), r.Rest()
	return r.OK() && len(m.packet.Payload) <= env.PacketBytes
}

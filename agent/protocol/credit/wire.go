package credit

import (
	"encoding/binary"
	"math"
	"math/bits"
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/generation"
	"github.com/overhear-testbed/overhear/agent/protocol/internal/anypath"
	"github.com/overhear-testbed/overhear/agent/protocol/wire"
	"github.com/overhear-testbed/overhear/mesh"
)

// A frame is a byte that counts its statuses and says whether it has data,
// the statuses, and then the data, which belongs to the first status.
const (
	withData     = 0x80
	mostStatuses = 4
	mostReports  = 6
	accountBytes = 3
	// These share a byte with the number of a next hop's accounts.
	askedBit, requestedBit = 0x80, 0x40
	// A queue travels in quarters of a credit.
	queueScale = 4
	// noTaker stands for the place of the next hop that takes a frame's credit.
	noTaker = 0xff

	mostStatusBytes = 10 + (18 + reportedRanks) + (1 + span) +
		anypath.MostHops*(5+mostUnconfirmed*accountBytes) + mostReports*(7+mostInFlight/8)
)

// status is all that a node tells its neighbours of one flow.
type status struct {
	flow  protocol.FlowID
	queue float64
	// frames counts its data frames, of which it wants reports on the newest unsettled.
	frames    uint16
	unsettled int
	progress  progress
	// queueOf has its credits of each generation from the oldest, if they are asked for.
	queueOf []byte

	hopCount, reportCount int
	hops                  [anypath.MostHops]handing
	reports               [mostReports]report
}

// handing is the part for one next hop.
type handing struct {
	to mesh.NodeID
	// asked says that the frame's data is meant for it, and requested that its report is wanted now.
	asked, requested bool
	// total counts all credits handed to it, and accounts lists the generations not yet confirmed.
	total    uint16
	accounts []byte
}

func (h *handing) account(at int) (offset uint32, count uint16) {
	return uint32(h.accounts[at]), binary.BigEndian.Uint16(h.accounts[at+1:])
}

// report is the part for one upstream node: see [anypath.PreviousHop].
type report struct {
	to              mesh.NodeID
	frames, credits uint16
	heard           []byte
}

func (s *status) names(node mesh.NodeID) bool {
	return slices.ContainsFunc(s.hops[:s.hopCount], func(h handing) bool { return h.to == node })
}

func (s *status) reportTo(node mesh.NodeID) *report {
	for i := range s.reportCount {
		if s.reports[i].to == node {
			return &s.reports[i]
		}
	}
	return nil
}

// writeStatus appends the flow's status, which asks some next hops for a report.
func (f *flow) writeStatus(w *wire.Writer, frames uint16, asked, requested anypath.Set) {
	w.Flow(f.ID)
	w.Uint16(uint16(min(math.Round(f.queue()*queueScale), math.MaxUint16)))
	w.Uint16(frames)
	w.Uint8(uint8(max(f.sent.Len()-int(f.built-frames), 0)))
	f.writeProgress(w)
	if f.node.advertisesGenerations && len(f.batches) > 0 {
		count := f.batches[len(f.batches)-1].number - f.done.Oldest + 1
		w.Uint8(uint8(count))
		queueOf := w.Reserve(int(count))
		for _, b := range f.batches {
			queueOf[b.number-f.done.Oldest] = uint8(min(b.credits, math.MaxUint8))
		}
	} else {
		w.Uint8(0)
	}

	w.Uint8(uint8(len(f.ByDistance)))
	for _, slot := range f.ByDistance {
		f.writeHanding(w, f.Hops[slot], asked.Has(slot), requested.Has(slot))
	}
	count := w.Reserve(1)
	for i := range f.PreviousHops {
		if u := &f.PreviousHops[i]; u.Repeats > 0 && count[0] < mostReports {
			count[0]++
			w.Node(u.ID)
			w.Uint16(u.Frames)
			w.Uint16(u.State)
			w.Uint8(uint8(u.Unsettled+7) / 8)
			u.Heard.Put(w.Reserve((u.Unsettled + 7) / 8))
		}
	}
}

func (f *flow) writeHanding(w *wire.Writer, h *hop, asked, requested bool) {
	w.Node(h.ID)
	w.Uint16(h.State.handed)
	count := w.Reserve(1)
	if asked {
		count[0] |= askedBit
	}
	if requested {
		count[0] |= requestedBit
	}
	for i := 0; i < len(f.batches) && h.State.handed != h.State.confirmed; i++ {
		if a := f.batches[i].unconfirmed(h.ID); a != nil {
			count[0]++
			w.Uint8(uint8(f.batches[i].number - f.done.Oldest))
			w.Uint16(a.count)
		}
	}
}

func (s *status) read(r *wire.Reader, env *protocol.Env) {
	s.flow, s.queue = r.Flow(len(env.Flows)), float64(r.Uint16())/queueScale
	s.frames, s.unsettled = r.Uint16(), r.Count(mostInFlight)
	s.progress.readProgress(r)
	s.queueOf = r.Bytes(r.Count(span))
	s.hopCount = r.Count(anypath.MostHops)
	for i := range s.hopCount {
		h := &s.hops[i]
		h.to, h.total = r.Node(env.Nodes), r.Uint16()
		count := r.Uint8()
		h.asked, h.requested, h.accounts = count&askedBit != 0, count&requestedBit != 0, r.Bytes(int(count&^(askedBit|requestedBit))*accountBytes)
	}
	s.reportCount = r.Count(mostReports)
	for i := range s.reportCount {
		s.reports[i] = report{to: r.Node(env.Nodes), frames: r.Uint16(), credits: r.Uint16(), heard: r.Bytes(r.Count(mostInFlight / 8))}
	}
}

func (p *progress) reportedCount() int {
	return min(int(p.seen)-bits.OnesCount64(p.done.Later), reportedRanks)
}

func (p *progress) writeProgress(w *wire.Writer) {
	w.Uint32(p.done.Version)
	w.Uint32(p.done.Oldest)
	w.Uint8(p.seen)
	for shift := uint8(0); shift < p.seen; shift += 8 {
		w.Uint8(uint8(p.done.Later >> shift))
	}
	w.Bytes(p.ranks[:p.reportedCount()])
}

func (p *progress) readProgress(r *wire.Reader) {
	*p = progress{done: generation.Decoded{Version: r.Uint32(), Oldest: r.Uint32()}, seen: uint8(r.Count(span))}
	for shift := uint8(0); shift < p.seen; shift += 8 {
		p.done.Later |= uint64(r.Uint8()) << shift
	}
	r.Require(p.done.Later>>p.seen == 0 && p.done.Oldest < math.MaxUint32-span)
	copy(p.ranks[:], r.Bytes(p.reportedCount()))
}

// message is a frame as read.
type message struct {
	count    int
	statuses [mostStatuses]status

	isData     bool
	generation uint32
	// taker has the frame's credit if it hears it, or is [mesh.NoNode].
	taker mesh.NodeID
	coded generation.Coded
}

func (m *message) read(body []byte, env *protocol.Env) bool {
	r := wire.Read(body)
	head := r.Uint8()
	m.isData, m.count = head&withData != 0, int(head&^withData)
	if m.count < 1 || m.count > mostStatuses {
		return false
	}
	for i := range m.count {
		m.statuses[i].read(&r, env)
	}
	if !m.isData {
		return r.OK() && r.Len() == 0
	}
	s := &m.statuses[0]
	m.generation, m.taker = s.progress.done.Oldest+uint32(r.Count(span-1)), mesh.NoNode
	if place := int(r.Uint8()); place < s.hopCount {
		m.taker = s.hops[place].to
	}
	m.coded = generation.Read(&r, len(env.Flows))
	return r.OK() && m.coded.Flow == s.flow
}

func (n *node) Carried(body []byte, visit func(protocol.PacketID, int)) {
	if m := new(message); m.read(body, n.env) && m.isData {
		m.coded.Carried(visit)
	}
}

package handoff

import (
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/internal/anypath"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
	"github.com/overhear-testbed/overhear/mesh"
)

const (
	mostHops = 255
	// A node remembers so many of a light flow's packets, and of a bulk flow's.
	lightMemory, bulkMemory = 32, 512
)

// spare is the copy of a packet that a better next hop may have heard too.
type spare struct {
	packet *packet
	frame  uint16
	// ahead are the better ones that are not known to have missed it, and then [mesh.NoNode].
	ahead [anypath.MostHops - 1]mesh.NodeID
	// takeAt is Never for a bulk frame.
	takeAt protocol.Time
}

type previousHop = anypath.PreviousHop[spares]

// spares is what a node keeps of a previous hop's frames.
type spares struct {
	// taken has the frames whose packet this node took, or heard that another did.
	taken link.Bitmap
	list  []spare
}

func ageOf(u *previousHop, frame uint16) int { return int(u.Frames - 1 - frame) }

// advance takes a count of a previous hop's frames, unless that is older than the last.
func advance(u *previousHop, frames uint16) {
	if by := frames - u.Frames; -by > link.BitmapFrames {
		u.Frames, u.Heard, u.State.taken = frames, u.Heard.Aged(by), u.State.taken.Aged(by)
		u.Unsettled = min(u.Unsettled+int(by), link.BitmapFrames)
	}
}

// visit is a packet's passage through this node.
type visit struct {
	seq  uint32
	hops uint8
}

// receiver is what a flow knows of the nodes that send to it.
type receiver struct {
	// visits is indexed by a packet's number, modulo its length.
	visits []visit
	// upstreamBulk and upstreamLoad are from the last data frame.
	upstreamBulk bool
	upstreamLoad int
}

// hearPreviousHop takes a status that names this node at some place, with any data.
func (f *flow) hearPreviousHop(now protocol.Time, from mesh.NodeID, s *status, place int, m *message, withData bool) {
	h, u := &s.hops[place], f.PreviousHop(from)
	if u == nil {
		if len(f.PreviousHops) == anypath.MostPreviousHops {
			f.resolve(&f.PreviousHops[0], func(*spare) verdict { return discard })
		}
		u = f.AddPreviousHop(from, s.frames)
	}
	advance(u, s.frames)
	behind := u.Frames - s.frames
	u.Unsettled, u.Repeats, u.Copies = min(s.unsettled+int(behind), link.BitmapFrames), f.node.ReportRepeats(from), 0
	grants := link.BitmapOf(h.grants).Aged(behind)
	f.resolve(u, func(c *spare) verdict {
		switch age := ageOf(u, c.frame); {
		case grants.Has(age):
			return take
		case age >= u.Unsettled:
			return discard
		}
		return keep
	})
	if withData && h.asked {
		f.upstreamBulk, f.upstreamLoad = !m.light, s.unsettled
		f.hearData(now, u, s, place, m)
	}
	if withData && h.asked && !m.light || len(h.grants) > 0 {
		f.TellBy(now, protocol.Never)
	}
	if h.requested {
		f.Answer(now, u, place, f.wait(anypath.AnswerSpacingFrames))
	}
}

func (f *flow) hearData(now protocol.Time, u *previousHop, s *status, place int, m *message) {
	age := ageOf(u, m.frame)
	again := u.State.taken.Has(age)
	switch {
	case age >= link.BitmapFrames || !again && f.full():
		return
	case again || f.isSink() || f.hasHad(m.packet, u.ID):
		u.State.taken.Set(age)
	case place == 0:
		u.State.taken.Set(age)
		f.take(f.node.pool.Copy(m.packet))
	default:
		if !u.Heard.Has(age) {
			f.keepSpare(now, u, s.hops[:place], m)
		}
		u.Heard.Set(age)
		return
	}
	if u.Heard.Set(age); m.light {
		// A relay's report goes with the packet. A sink waits a little for one that goes the other way.
		wait := f.node.frameTime(0) * protocol.Time(place)
		if f.isSink() && !again {
			wait = f.node.slack()
		}
		f.TellBy(now, now+wait)
	}
}

func (f *flow) keepSpare(now protocol.Time, u *previousHop, better []nextHop, m *message) {
	c := spare{packet: f.node.pool.Copy(m.packet), frame: m.frame, takeAt: protocol.Never}
	for i := range c.ahead {
		if c.ahead[i] = mesh.NoNode; i < len(better) {
			c.ahead[i] = better[i].id
		}
	}
	if m.light {
		c.takeAt = now + f.node.takeoverWait(len(better), len(m.packet.Payload), c.ahead[0] == f.ends.Sink())
	}
	u.State.list = append(u.State.list, c)
}

// hasHad reports whether a packet is a second copy, which a lost report makes. One that has circled
// back has two more hops. Only a closer node drops one with a single hop more, so two never drop each other's.
func (f *flow) hasHad(p protocol.Packet, from mesh.NodeID) bool {
	if len(f.visits) == 0 {
		return false
	}
	v := f.visits[p.Seq%uint32(len(f.visits))]
	return v.seq == p.Seq && v.hops > 0 && (p.Hops <= int(v.hops) || p.Hops == int(v.hops)+1 && f.SlotOf(from) < 0)
}

// take makes a packet this node's to send.
func (f *flow) take(p *packet) {
	if p.Hops >= mostHops {
		f.env.Drop(p.PacketID, protocol.TTLExpired)
		f.node.pool.Release(p)
		return
	}
	size := lightMemory
	if f.upstreamBulk {
		size = bulkMemory
	}
	if size > len(f.visits) {
		f.visits = make([]visit, size)
	}
	f.visits[p.Seq%uint32(len(f.visits))] = visit{p.Seq, uint8(p.Hops)}
	f.queue.Insert(p)
}

// verdict is what becomes of a spare copy.
type verdict uint8

const (
	keep verdict = iota
	take
	discard
)

// resolve judges each of the spare copies from a previous hop, and reports whether it took any.
func (f *flow) resolve(u *previousHop, judge func(*spare) verdict) (took bool) {
	kept := u.State.list[:0]
	for i := range u.State.list {
		c := &u.State.list[i]
		v := judge(c)
		if v == take {
			u.State.taken.Set(ageOf(u, c.frame))
			took = true
		}
		switch {
		case v == keep:
			kept = append(kept, *c)
		case v == take && !f.hasHad(c.packet.Packet, u.ID):
			f.take(c.packet)
		default:
			f.node.pool.Release(c.packet)
		}
	}
	u.State.list = kept
	return took
}

// concernedBy reports whether a status answers one of this node's previous hops.
func (f *flow) concernedBy(s *status) bool {
	return slices.ContainsFunc(s.reports[:s.reportCount], func(r report) bool { return f.PreviousHop(r.to) != nil })
}

// hearRival overhears another next hop's reports, which settle most spare copies before any grant.
func (f *flow) hearRival(now protocol.Time, rival mesh.NodeID, s *status) {
	for i := range s.reportCount {
		r := &s.reports[i]
		u := f.PreviousHop(r.to)
		if u == nil {
			continue
		}
		advance(u, r.frames)
		behind := u.Frames - r.frames
		heard := link.BitmapOf(r.heard).Aged(behind)
		u.State.taken = u.State.taken.Or(link.BitmapOf(r.taken).Aged(behind))
		if f.resolve(u, func(c *spare) verdict {
			age := ageOf(u, c.frame)
			if u.State.taken.Has(age) || age >= link.BitmapFrames {
				return discard
			}
			if at := slices.Index(c.ahead[:], rival); at >= 0 && age >= int(behind) && age < int(behind)+8*len(r.heard) && !heard.Has(age) {
				c.ahead[at] = mesh.NoNode
			}
			if slices.Max(c.ahead[:]) == mesh.NoNode {
				return take
			}
			return keep
		}) {
			f.tell(now, u)
		}
	}
}

// takeOverdue takes the light packets that no better next hop was heard to take, and says when to look again.
func (f *flow) takeOverdue(now protocol.Time) protocol.Time {
	wakeAt := protocol.Never
	for i := 0; i < len(f.PreviousHops) && f.node.paced; i++ {
		if u := &f.PreviousHops[i]; f.resolve(u, func(c *spare) verdict {
			if c.takeAt <= now {
				return take
			}
			wakeAt = min(wakeAt, c.takeAt)
			return keep
		}) {
			f.tell(now, u)
		}
	}
	return wakeAt
}

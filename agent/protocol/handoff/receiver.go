package handoff

import (
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/internal/anypath"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
	"github.com/overhear-testbed/overhear/mesh"
)

const (
	// mostPreviousHops bounds the nodes that a flow keeps reports and copies for.
	mostPreviousHops = 64
	mostHops         = 255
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

// previousHop is a node that has this one as a next hop.
type previousHop struct {
	id mesh.NodeID
	// frames counts its data frames, of which it still wants to know of the newest unsettled.
	frames    uint16
	unsettled int
	// taken has the frames whose packet this node took, or heard that another did.
	heard, taken link.Bitmap
	spares       []spare
	// repeats counts the statuses that are still to carry its report.
	repeats int
	// copies counts those of them that go at once, because it has requested an answer over a weak link.
	copies int
}

func (u *previousHop) ageOf(frame uint16) int { return int(u.frames - 1 - frame) }

// advance takes a count of its frames, unless that is older than the last.
func (u *previousHop) advance(frames uint16) {
	if by := frames - u.frames; -by > link.BitmapFrames {
		u.frames, u.heard, u.taken = frames, u.heard.Aged(by), u.taken.Aged(by)
		u.unsettled = min(u.unsettled+int(by), link.BitmapFrames)
	}
}

// visit is a packet's passage through this node.
type visit struct {
	seq  uint32
	hops uint8
}

// receiver is what a flow knows of the nodes that send to it.
type receiver struct {
	previousHops []previousHop
	// visits is indexed by a packet's number, modulo its length.
	visits []visit
	// upstreamBulk and upstreamLoad are from the last data frame.
	upstreamBulk bool
	upstreamLoad int
}

func (f *flow) previousHop(id mesh.NodeID) *previousHop {
	for i := range f.previousHops {
		if f.previousHops[i].id == id {
			return &f.previousHops[i]
		}
	}
	return nil
}

func (f *flow) addPreviousHop(id mesh.NodeID, frames uint16) *previousHop {
	if len(f.previousHops) == mostPreviousHops {
		f.resolve(&f.previousHops[0], func(*spare) verdict { return discard })
		f.previousHops = slices.Delete(f.previousHops, 0, 1)
	}
	f.previousHops = append(f.previousHops, previousHop{id: id, frames: frames})
	return &f.previousHops[len(f.previousHops)-1]
}

// hearPreviousHop takes a status that names this node at some place, with any data.
func (f *flow) hearPreviousHop(now protocol.Time, from mesh.NodeID, s *status, place int, m *message, withData bool) {
	h, u := &s.hops[place], f.previousHop(from)
	if u == nil {
		u = f.addPreviousHop(from, s.frames)
	}
	u.advance(s.frames)
	behind := u.frames - s.frames
	u.unsettled, u.repeats, u.copies = min(s.unsettled+int(behind), link.BitmapFrames), f.node.planner.ReportRepeats(from), 0
	grants := link.BitmapOf(h.grants).Aged(behind)
	f.resolve(u, func(c *spare) verdict {
		switch age := u.ageOf(c.frame); {
		case grants.Has(age):
			return take
		case age >= u.unsettled:
			return discard
		}
		return keep
	})
	if withData && h.asked {
		f.upstreamBulk, f.upstreamLoad = !m.light, s.unsettled
		f.hearData(now, u, s, place, m)
	}
	if withData && h.asked && !m.light || len(h.grants) > 0 || h.requested {
		f.pendingSince = min(f.pendingSince, now)
	}
	if h.requested {
		u.copies = link.FeedbackRepetition.Copies(f.node.planner.Back(from, f.env.Self))
		// In turn, since next hops may be hidden from each other; and not again for frames that crossed the last answer.
		f.dueAt = min(f.dueAt, max(now+link.Frames(f.env, float64(place)), f.statusAt+link.Frames(f.env, f.wait(answerSpacingFrames))))
	}
}

func (f *flow) hearData(now protocol.Time, u *previousHop, s *status, place int, m *message) {
	age := u.ageOf(m.frame)
	again := u.taken.Has(age)
	switch {
	case age >= link.BitmapFrames || !again && f.full():
		return
	case again || f.isSink() || f.hasHad(m.packet, u.id):
		u.taken.Set(age)
	case place == 0:
		u.taken.Set(age)
		f.take(f.node.pool.Copy(m.packet))
	default:
		if !u.heard.Has(age) {
			f.keepSpare(now, u, s.hops[:place], m)
		}
		u.heard.Set(age)
		return
	}
	if u.heard.Set(age); m.light {
		// A relay's report goes with the packet. A sink waits a little for one that goes the other way.
		wait := f.node.frameTime(0) * protocol.Time(place)
		if f.isSink() && !again {
			wait = f.node.slack()
		}
		f.answerBy(now, now+wait)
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
	u.spares = append(u.spares, c)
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
	if size := lightMemory; len(f.visits) < bulkMemory {
		if f.upstreamBulk {
			size = bulkMemory
		}
		if size > len(f.visits) {
			f.visits = make([]visit, size)
		}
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
	kept := u.spares[:0]
	for i := range u.spares {
		c := &u.spares[i]
		v := judge(c)
		if v == take {
			u.taken.Set(u.ageOf(c.frame))
			took = true
		}
		switch {
		case v == keep:
			kept = append(kept, *c)
		case v == take && !f.hasHad(c.packet.Packet, u.id):
			f.take(c.packet)
		default:
			f.node.pool.Release(c.packet)
		}
	}
	u.spares = kept
	return took
}

// concernedBy reports whether a status answers one of this node's previous hops.
func (f *flow) concernedBy(s *status) bool {
	return slices.ContainsFunc(s.reports[:s.reportCount], func(r report) bool { return f.previousHop(r.to) != nil })
}

// hearRival overhears another next hop's reports, which settle most spare copies before any grant.
func (f *flow) hearRival(now protocol.Time, rival mesh.NodeID, s *status) {
	for i := range s.reportCount {
		r := &s.reports[i]
		u := f.previousHop(r.to)
		if u == nil {
			continue
		}
		u.advance(r.frames)
		behind := u.frames - r.frames
		heard := link.BitmapOf(r.heard).Aged(behind)
		u.taken = u.taken.Or(link.BitmapOf(r.taken).Aged(behind))
		if f.resolve(u, func(c *spare) verdict {
			age := u.ageOf(c.frame)
			if u.taken.Has(age) || age >= link.BitmapFrames {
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
	for i := 0; i < len(f.previousHops) && f.node.paced; i++ {
		if u := &f.previousHops[i]; f.resolve(u, func(c *spare) verdict {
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

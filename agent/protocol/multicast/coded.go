package multicast

import (
	"math/bits"
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/generation"
	"github.com/overhear-testbed/overhear/agent/protocol/link/arq"
	"github.com/overhear-testbed/overhear/agent/protocol/multicast/internal/routing"
	"github.com/overhear-testbed/overhear/agent/protocol/wire"
	"github.com/overhear-testbed/overhear/mesh"
)

// A link that should carry less of a flow than this carries none.
const leastWireShare, leastRadioShare = 0.01, 0.1

// coded carries a flow at the router's link rates. For each packet of a generation,
// the source issues a ticket to each receiver. Nodes deal a receiver's tickets out
// to their links by φ, and one coded frame carries a ticket of every receiver that
// has one waiting. So a link carries the largest of the flows on it, equation (3),
// and each receiver gets a generation's worth along paths that share no frame,
// however φ changes meanwhile.
type coded struct {
	*flow
	node *codingNode
	// reports is indexed by receiver. At a receiver, own points to its own.
	reports []report
	own     *report
	// source is nil at every other node.
	source *source

	// batches are in order of number.
	batches, spare []*batch
	// queued counts each receiver's waiting tickets.
	queued []int
	// lanes is indexed like the links.
	lanes  []lane
	shares []routing.Share
}

// lane is the plan for one link.
type lane struct {
	// shares and owed are indexed by receiver. Owed is the tickets that φ has given the link and that it has not had.
	shares []routing.Share
	owed   []float64
	// next is the generation that it would send now, or nil.
	next *batch
}

func newCoded(f *flow, n *codingNode) *coded {
	c := &coded{flow: f, node: n, reports: n.reports[n.firstReport[f.ID]:][:len(f.ends.To)], queued: make([]int, len(f.ends.To))}
	if f.self != 0 {
		c.own = &c.reports[bits.TrailingZeros64(uint64(f.self))]
		*c.own = report{own: true}
	}
	if f.ends.From == f.env.Self {
		c.source = newSource(c)
	}
	c.reroute(0)
	return c
}

// reroute takes up the router's new φ, and moves tickets off links that have failed.
func (c *coded) reroute(now protocol.Time) {
	for _, lane := range c.lanes {
		clear(lane.shares)
	}
	for receiver := range c.ends.To {
		for _, share := range c.worthwhileShares(receiver) {
			l := c.linkTo(share.To, false)
			if l.Place == len(c.lanes) {
				c.lanes = append(c.lanes, lane{shares: make([]routing.Share, len(c.queued)), owed: make([]float64, len(c.queued))})
			}
			c.lanes[l.Place].shares[receiver] = share
		}
	}
	for _, l := range c.NextHops {
		if !c.node.router.Usable(l.To()) {
			c.strand(l)
			c.recall(now, l.Sender)
		}
	}
	for _, b := range c.batches {
		for receiver, count := range b.stranded {
			b.stranded[receiver], b.waiting, c.queued[receiver] = 0, b.waiting-int(count), c.queued[receiver]-int(count)
			c.deal(b, receiver, int(count))
		}
	}
}

// worthwhileShares leaves out trickles, and spreads them over the rest. A lone frame
// needs a poll and an answer of its own, and its generation waits for it.
func (c *coded) worthwhileShares(receiver int) []routing.Share {
	least := leastRadioShare
	if c.env.Radio.Wired {
		least = leastWireShare
	}
	c.shares = c.node.router.Shares(int(c.ID), receiver, c.shares[:0])
	best := routing.Share{To: mesh.NoNode}
	for _, share := range c.shares {
		if share.OfNode > best.OfNode {
			best = share
		}
	}
	c.env.NextHop(c.ends.To[receiver], best.To)
	c.shares = slices.DeleteFunc(c.shares, func(s routing.Share) bool { return s.OfSession < least && s.To != best.To })
	kept := 0.0
	for _, share := range c.shares {
		kept += share.OfNode
	}
	for i := range c.shares {
		c.shares[i].OfNode /= kept
	}
	return c.shares
}

func (c *coded) strand(l *arq.NextHop) {
	for _, b := range c.batches {
		for receiver, t := range b.on(l) {
			b.stranded[receiver] += t.waiting
		}
		clear(b.on(l))
	}
}

// deal gives each new ticket to the link that is furthest behind its share.
func (c *coded) deal(b *batch, receiver, count int) {
	b.waiting, c.queued[receiver] = b.waiting+count, c.queued[receiver]+count
	for range count {
		best := -1
		for place, lane := range c.lanes {
			if share := lane.shares[receiver].OfNode; share > 0 {
				if lane.owed[receiver] += share; best < 0 || lane.owed[receiver] > c.lanes[best].owed[receiver] {
					best = place
				}
			}
		}
		if best < 0 {
			b.stranded[receiver]++
			continue
		}
		c.lanes[best].owed[receiver]--
		b.on(c.NextHops[best])[receiver].waiting++
	}
}

func (c *coded) offer(now protocol.Time, p protocol.Packet) bool {
	return c.source.backlog.Offer(now, p, c.source.mayOpen())
}

func (c *coded) arrive(now protocol.Time, p segment) {
	r := wire.Read(p.body)
	frame := generation.Read(&r, len(c.env.Flows))
	if !r.OK() || frame.Flow != c.ID || frame.Packets > c.node.Generation || frame.PacketBytes > c.env.PacketBytes {
		return
	}
	place, known := c.search(p.number)
	var b *batch
	switch {
	case known:
		b = c.batches[place]
	case c.source != nil || len(c.batches) >= 2*span:
		return
	default:
		c.releaseIdle()
		b = c.newBatch(p.number)
		b.buffer.Open(frame.Header)
	}
	if b.arrivedAt = now; c.source == nil {
		b.buffer.Add(frame)
	}
	for receiver := range (p.receivers &^ c.self).all {
		c.deal(b, receiver, 1)
	}
	if c.own != nil && c.own.done.Awaits(b.number) {
		c.consume(b, p.receivers&c.self != 0)
	}
}

// consume is a receiver's step, after a frame of a generation that it lacks.
func (c *coded) consume(b *batch, withTicket bool) {
	if withTicket {
		b.kept++
	}
	if b.buffer.Complete() {
		b.buffer.Stream(c.env.Deliver)
		c.own.done.Add(b.number)
	}
	c.own.done.Version++
	c.own.lacking = [reportedGenerations]progress{}
	for _, b := range c.batches {
		if t := c.own.progress(b.number); t != nil {
			*t = progress{uint16(b.buffer.Rank()), uint16(b.kept)}
		}
	}
}

func (c *coded) tick(now protocol.Time) protocol.Time {
	wakeAt := protocol.Never
	if c.source != nil {
		wakeAt = c.source.tick(now)
	}
	for _, l := range c.NextHops {
		wakeAt = min(wakeAt, c.choose(now, l))
	}
	return wakeAt
}

// choose finds the oldest generation that a link should send now, and says when another will be ready.
func (c *coded) choose(now protocol.Time, l *arq.NextHop) (wakeAt protocol.Time) {
	lane := &c.lanes[l.Place]
	lane.next, l.HasMore, wakeAt = nil, false, protocol.Never
	for _, b := range c.batches {
		if b.waiting == 0 {
			continue
		}
		some, all := lane.readiness(b, b.on(l))
		if at := b.arrivedAt + c.node.Flush/2; some && (all || c.source != nil || at <= now) {
			lane.next, l.HasMore = b, true
			break
		} else if some {
			wakeAt = min(wakeAt, at)
		}
	}
	return wakeAt
}

// readiness reports whether some tickets wait for a link, and whether all receivers have
// one that still expect the most frames on it. A frame without them would be one too many.
func (l *lane) readiness(b *batch, on []tickets) (some, all bool) {
	var withTicket, without int32
	for receiver, t := range on {
		expected := int32(l.shares[receiver].OfSession*float64(b.buffer.Packets)+0.5) - t.sent
		if t.waiting > 0 {
			withTicket = max(withTicket, t.waiting, expected)
		} else {
			without = max(without, expected)
		}
	}
	return withTicket > 0, withTicket > without
}

func (c *coded) Load(l *arq.NextHop) {
	b := c.lanes[l.Place].next
	var carried receivers
	on := b.on(l)
	l.HasMore = false
	for receiver := range on {
		if t := &on[receiver]; t.waiting > 0 {
			t.waiting, t.sent, carried = t.waiting-1, t.sent+1, carried|only(receiver)
			b.waiting, c.queued[receiver] = b.waiting-1, c.queued[receiver]-1
			l.HasMore = l.HasMore || t.waiting > 0
		}
	}
	w := c.pack(carried)
	if c.source != nil {
		b.origin.WriteCoded(&w, c.env.Rand)
	} else {
		b.buffer.WriteNewest(&w, c.env.Rand)
	}
	c.push(l.Sender, &w, b.number, 0)
}

func (c *coded) backlog(of receivers) (longest int) {
	for receiver := range of.all {
		longest = max(longest, c.queued[receiver])
	}
	return longest
}

// Held counts only the source: it keeps a generation until every receiver has decoded it.
func (c *coded) Held(visit func(protocol.PacketID)) {
	if c.source != nil {
		c.source.backlog.Held(visit)
		for _, b := range c.batches {
			b.origin.Held(visit)
		}
	}
}

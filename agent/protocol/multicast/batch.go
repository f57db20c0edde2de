package multicast

import (
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/generation"
	"github.com/overhear-testbed/overhear/agent/protocol/link/arq"
)

// mostIdle bounds the generations that a relay keeps with nothing to send for them.
const mostIdle = 3

// tickets are those of one generation, link and receiver.
type tickets struct{ waiting, sent int32 }

// batch is one generation at one node.
type batch struct {
	number uint32
	// origin is used at the source, and buffer everywhere else.
	origin origin
	buffer generation.Buffer
	// byLink is indexed by link and then by receiver. Those with no route yet are stranded.
	byLink   []tickets
	stranded []int32
	// waiting counts all tickets that have yet to leave, and kept those that ended here.
	waiting, kept int
	arrivedAt     protocol.Time
}

// on returns a link's tickets, by receiver.
func (b *batch) on(l *arq.NextHop) []tickets {
	count := len(b.stranded)
	for len(b.byLink) < (l.Place+1)*count {
		b.byLink = append(b.byLink, tickets{})
	}
	return b.byLink[l.Place*count:][:count]
}

func (c *coded) search(number uint32) (int, bool) {
	return slices.BinarySearchFunc(c.batches, number, func(b *batch, number uint32) int { return int(int64(b.number) - int64(number)) })
}

func (c *coded) newBatch(number uint32) *batch {
	if len(c.spare) == 0 {
		c.addSpares()
	}
	b := c.spare[len(c.spare)-1]
	c.spare = c.spare[:len(c.spare)-1]
	b.number, b.byLink, b.kept = number, b.byLink[:0], 0
	place, _ := c.search(number)
	c.batches = slices.Insert(c.batches, place, b)
	return b
}

// addSpares makes several at once, so that a queue that grows a little allocates less.
func (c *coded) addSpares() {
	const count, links = 8, 8
	size := len(c.ends.To)
	batches, stranded, byLink := make([]batch, count), make([]int32, count*size), make([]tickets, count*links*size)
	c.spare = slices.Grow(c.spare, span)
	for i := range batches {
		batches[i].stranded, batches[i].byLink = stranded[i*size:][:size], byLink[i*links*size:][:0:links*size]
		c.spare = append(c.spare, &batches[i])
	}
}

// release gives up a generation, and whatever tickets it still has.
func (c *coded) release(place int) {
	b := c.batches[place]
	for i, t := range b.byLink {
		c.queued[i%len(c.queued)] -= int(t.waiting)
	}
	for receiver, count := range b.stranded {
		c.queued[receiver] -= int(count)
	}
	clear(b.stranded)
	b.waiting = 0
	c.batches, c.spare = slices.Delete(c.batches, place, place+1), append(c.spare, b)
}

// releaseIdle keeps the newest few, for which more tickets may be on their way.
// A ticket for an older one brings all that it needs with it.
func (c *coded) releaseIdle() {
	idle := 0
	for place, b := range slices.Backward(c.batches) {
		if b.waiting == 0 && (c.own == nil || !c.own.done.Awaits(b.number)) {
			if idle++; idle > mostIdle {
				c.release(place)
			}
		}
	}
}

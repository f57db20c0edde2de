package credit

import (
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol/generation"
	"github.com/overhear-testbed/overhear/agent/protocol/internal/anypath"
)

// mostIdle bounds the generations of a flow whose frames a relay keeps with no duty to send them.
const mostIdle = 6

// pool keeps a node's batches and buffers for reuse.
type pool struct {
	batches []*batch
	buffers []*generation.Buffer
}

func reuse[T any](spare *[]*T) *T {
	last := len(*spare) - 1
	if last < 0 {
		return new(T)
	}
	item := (*spare)[last]
	*spare = (*spare)[:last]
	return item
}

func (p *pool) newBatch(number uint32) *batch {
	b := reuse(&p.batches)
	if b.given == nil {
		b.given, b.taken = b.room[:0:anypath.MostHops], b.room[anypath.MostHops:]
	}
	b.number, b.origin.made, b.credits, b.leaving, b.carried = number, false, 0, 0, 0
	b.transport, b.given, b.taken = b.transport[:0], b.given[:0], b.taken[:0]
	return b
}

func (p *pool) release(b *batch) {
	p.forgetFrames(b)
	p.batches = append(p.batches, b)
}

// forgetFrames keeps the accounts, so that no credit is taken twice.
func (p *pool) forgetFrames(b *batch) {
	if b.buffer != nil {
		p.buffers = append(p.buffers, b.buffer)
	}
	b.buffer, b.passed, b.refused = nil, 0, 0
	for set := range b.transport {
		b.transport[set].delivered = 0
	}
}

func (b *batch) idle() bool {
	return b.buffer != nil && b.credits == 0 && !slices.ContainsFunc(b.transport, func(t transportCredit) bool { return t.owed > 0 })
}

// openBuffer makes room for a generation's frames, if need be at the cost of the oldest idle one's.
// A repair of that one would bring fresh frames with it.
func (f *flow) openBuffer(b *batch, shape generation.Header) {
	idle := 0
	for _, other := range slices.Backward(f.batches) {
		if other.idle() && !f.isSink() {
			if idle++; idle >= mostIdle {
				f.node.forgetFrames(other)
			}
		}
	}
	b.buffer, f.newestPackets = reuse(&f.node.buffers), shape.Packets
	b.buffer.Open(shape)
}

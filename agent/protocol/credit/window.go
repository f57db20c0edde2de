package credit

import (
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol/generation"
	"github.com/overhear-testbed/overhear/agent/protocol/internal/anypath"
)

const (
	span = generation.Span
	// reportedRanks is the number of undecoded generations whose rank the sink tells.
	reportedRanks = 8
)

// batch is one generation at one node.
type batch struct {
	number uint32
	// origin is used at the source. Other nodes use buffer, which is nil until a frame has come.
	origin origin
	buffer *generation.Buffer

	// credits is the paper's q(g). Of them, leaving have probably gone with frames in flight.
	credits int
	leaving amount
	// transport is indexed by anypath.Set, and is empty until a credit moves ahead of its frame.
	transport []transportCredit
	// given and taken count all credits ever handed to each next hop, and by each upstream node.
	given, taken []account
	room         [2 * anypath.MostHops]account
	// carried counts all the credits that this node has had, and passed those that went on.
	carried, passed int
	// refused counts the frames since the last innovative one whose credit was turned down.
	refused int
}

func (b *batch) rank() int {
	switch {
	case b.origin.made:
		return b.origin.Packets
	case b.buffer != nil:
		return b.buffer.Rank()
	}
	return 0
}

// packets is the generation's size, or 0 if no frame has told it yet.
func (b *batch) packets() int {
	switch {
	case b.origin.made:
		return b.origin.Packets
	case b.buffer != nil:
		return b.buffer.Packets
	}
	return 0
}

func (b *batch) whole() bool { return b.origin.made || b.buffer != nil && b.buffer.Complete() }

func (b *batch) add(credits int) {
	b.credits += credits
	b.carried += credits
}

// progress is the sink's report on a flow. Every status repeats the newest one that its sender knows.
type progress struct {
	// done has as its version the number of innovative frames that the sink has had.
	done generation.Decoded
	// seen counts from the oldest generation that is missing. None from there on has any rank.
	seen uint8
	// ranks are those of the first generations that are not decoded.
	ranks [reportedRanks]uint8
}

func (p *progress) rank(number uint32) (rank int, reported bool) {
	if place := p.done.MissingBefore(number); place < reportedRanks {
		return int(p.ranks[place]), true
	}
	return 0, false
}

// window is the generations of a flow that a node knows of and that are not known
// to be decoded, oldest first.
type window struct {
	progress
	batches []*batch
}

func (w *window) search(number uint32) (int, bool) {
	return slices.BinarySearchFunc(w.batches, number, func(b *batch, number uint32) int { return int(int32(b.number - number)) })
}

func (w *window) find(number uint32) *batch {
	if i, ok := w.search(number); ok {
		return w.batches[i]
	}
	return nil
}

// batch returns an open generation, which it starts if need be, or nil.
func (f *flow) batch(number uint32) *batch {
	if !f.done.Awaits(number) {
		return nil
	}
	i, ok := f.search(number)
	if !ok {
		f.batches = slices.Insert(f.batches, i, f.node.newBatch(number))
	}
	return f.batches[i]
}

// dropDecoded deletes the decoded generations, and so their credits.
func (f *flow) dropDecoded() {
	f.offers = f.offers[:0]
	f.batches = slices.DeleteFunc(f.batches, func(b *batch) bool {
		if f.done.Awaits(b.number) {
			return false
		}
		f.node.release(b)
		return true
	})
}

// gained is the sink's step after an innovative frame.
func (f *flow) gained(b *batch) {
	f.done.Version++
	f.seen = max(f.seen, uint8(b.number-f.done.Oldest)+1)
	if b.buffer.Complete() {
		b.buffer.Stream(f.env.Deliver)
		f.seen -= uint8(f.done.Add(b.number))
		f.dropDecoded()
	}
	f.ranks = [reportedRanks]uint8{}
	for _, b := range f.batches {
		if place := f.done.MissingBefore(b.number); place < reportedRanks {
			f.ranks[place] = uint8(b.rank())
		}
	}
}

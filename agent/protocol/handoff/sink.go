package handoff

import (
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/dedupe"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
)

// sink delivers each packet once. It puts an ordered flow's packets back in order,
// since TCP would take the overtaking that several paths bring for loss.
type sink struct {
	had dedupe.Set
	// early are sorted by number, which is their Arrival. They have waited for the packet numbered next since gapSince.
	early    link.Queue[struct{}]
	next     uint32
	gapSince protocol.Time
}

func (f *flow) arrive(now protocol.Time, p protocol.Packet) {
	switch {
	case !f.had.Add(p.Seq):
	case !f.ends.Ordered || p.Seq < f.next:
		f.env.Deliver(p)
	default:
		if f.early.Len() == 0 {
			f.gapSince = now
		}
		early := f.node.pool.Copy(p)
		early.Arrival = uint64(p.Seq)
		f.early.Insert(early)
		f.changed = true
	}
}

// release delivers what is in order or has waited too long, and says when to look again.
func (f *flow) release(now protocol.Time) protocol.Time {
	for f.early.Len() > 0 {
		if giveUpAt := f.gapSince + link.Frames(f.env, reorderFrames); f.early.First().Seq != f.next && now < giveUpAt && f.early.Len() < bulkMemory {
			return giveUpAt
		}
		p := f.early.Pop()
		f.env.Deliver(p.Packet)
		f.next, f.gapSince = p.Seq+1, now
		f.node.pool.Release(p)
	}
	return protocol.Never
}

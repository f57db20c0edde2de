package credit

import (
	"fmt"

	"github.com/overhear-testbed/overhear/agent/protocol"
)

// Audit checks the books of all nodes, which are indexed by id, and returns the
// credits that it found handed on.
func Audit(nodes []protocol.Protocol) (handed int, err error) {
	for _, p := range nodes {
		for _, f := range p.(*node).flows.All {
			if err := f.auditExpectations(); err != nil {
				return 0, fmt.Errorf("node %d: %w", f.env.Self, err)
			}
			for _, b := range f.batches {
				for _, given := range b.given {
					taken, open := nodes[given.with].(*node).takenFrom(f, b.number)
					if open && (taken > given.count || taken < given.confirmed) {
						return 0, fmt.Errorf("node %d gave %+v of generation %d, but %d were taken", f.env.Self, given, b.number, taken)
					}
					handed += int(given.count)
				}
			}
		}
	}
	return handed, nil
}

func (n *node) takenFrom(giver *flow, number uint32) (count uint16, open bool) {
	f, known := n.flows.Find(giver.ID)
	if !known {
		return 0, true
	}
	if b := f.find(number); b != nil {
		for _, a := range b.taken {
			if a.with == giver.env.Self {
				count = a.count
			}
		}
	}
	return count, f.done.Awaits(number)
}

// auditExpectations takes the frames in flight out of the books, which must leave nothing.
func (f *flow) auditExpectations() error {
	expect := func(sign amount) {
		for i := range f.sent.Len() {
			if s := f.sent.At(i); !s.settled {
				f.node.rule.expect(f, s, sign)
			}
		}
	}
	expect(-1)
	defer expect(+1)
	for set, t := range f.transport {
		if t.owed < 0 || t.arriving != 0 {
			return fmt.Errorf("the flow has %+v for the set %b", t, set)
		}
	}
	for _, b := range f.batches {
		if b.credits < 0 || b.leaving != 0 {
			return fmt.Errorf("generation %d has %d credits, and %d leaving with no frame", b.number, b.credits, b.leaving)
		}
		for set, t := range b.transport {
			if t.owed < 0 || t.arriving != 0 {
				return fmt.Errorf("generation %d has %+v for the set %b", b.number, t, set)
			}
		}
	}
	return nil
}

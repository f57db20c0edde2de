package tally

import (
	"cmp"
	"maps"
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// quietRounds is in how many accounts in a row a packet must be absent before it is settled.
// One would not do: nodes' accounts are not simultaneous, and a packet may be between two.
const quietRounds = 2

// drop is a packet's last.
type drop struct {
	Seq    uint32
	Node   mesh.NodeID
	At     protocol.Time
	Reason protocol.Reason
}

// ledger counts the fates of one flow's packets, as one receiver sees them.
type ledger struct {
	Receiver mesh.NodeID
	// OnLost, if set, gets each packet that is counted as dropped.
	OnLost func(drop)

	// Held is known after Close.
	Delivered, Held int64
	Dropped         map[protocol.Reason]int64

	open  map[uint32]packet
	round int32
	// accepted is the source's count at the last accounts, the latest first.
	accepted [quietRounds + 1]uint32
}

// packet is one whose fate is open.
type packet struct {
	// Its last drop, if it has one.
	reason protocol.Reason
	at     protocol.Time
	node   mesh.NodeID
	// seenIn is the last round that named it.
	seenIn                   int32
	dropped, held, delivered bool
}

// Enter takes in one list of a node's account.
func (l *ledger) Enter(node mesh.NodeID, list *run.PacketList) {
	fate, reason := list.Fate, list.Reason
	if fate == run.Delivered && node != l.Receiver {
		return
	} else if l.open == nil {
		l.open = map[uint32]packet{}
	}
	for seq, at := range list.Packets() {
		p, isOpen := l.open[seq]
		if !isOpen && seq < l.accepted[quietRounds] {
			// It is settled. Only coded packets, which relays hold unnamed, can still arrive.
			if fate == run.Delivered {
				l.deliverLate()
			}
			continue
		}
		switch p.seenIn = l.round; fate {
		case run.Delivered:
			p.delivered = true
		case run.Held:
			p.held = true
		default:
			if !p.dropped || cmp.Or(cmp.Compare(at, p.at), cmp.Compare(reason, p.reason), cmp.Compare(p.node, node)) > 0 {
				p.dropped, p.reason, p.at, p.node = true, reason, at, node
			}
		}
		l.open[seq] = p
	}
}

// deliverLate takes a packet back from the commonest reason, since its own is forgotten.
func (l *ledger) deliverLate() {
	if l.Delivered++; len(l.Dropped) == 0 {
		return
	}
	reason := slices.MaxFunc(slices.Sorted(maps.Keys(l.Dropped)), func(a, b protocol.Reason) int { return cmp.Compare(l.Dropped[a], l.Dropped[b]) })
	if l.Dropped[reason]--; l.Dropped[reason] == 0 {
		delete(l.Dropped, reason)
	}
}

// EndRound follows one account of every node. The source has accepted so many packets in all.
func (l *ledger) EndRound(accepted uint32) {
	copy(l.accepted[1:], l.accepted[:])
	l.accepted[0] = accepted
	for seq, p := range l.open {
		if p.seenIn <= l.round-quietRounds {
			l.settle(seq, p)
		} else if p.held {
			p.held = false
			l.open[seq] = p
		}
	}
	l.round++
}

// Close takes the place of EndRound after the last accounts.
func (l *ledger) Close(accepted uint32) {
	l.accepted[0] = accepted
	for seq, p := range l.open {
		l.settle(seq, p)
	}
}

func (l *ledger) settle(seq uint32, p packet) {
	delete(l.open, seq)
	switch {
	case p.delivered:
		l.Delivered++
	case seq >= l.accepted[0]:
	case p.held:
		l.Held++
	case p.dropped:
		if l.Dropped == nil {
			l.Dropped = map[protocol.Reason]int64{}
		}
		if l.Dropped[p.reason]++; l.OnLost != nil {
			l.OnLost(drop{seq, p.node, p.at, p.reason})
		}
	}
}

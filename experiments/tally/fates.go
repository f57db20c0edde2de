package tally

import (
	"maps"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// openLedgers makes one for each receiver of each flow.
func (t *Tally) openLedgers() {
	for id, flow := range t.scenario.Flows {
		ledgers := make([]ledger, len(flow.To))
		for i, to := range flow.To {
			if ledgers[i].Receiver = to; t.scenario.Follow != nil && int(t.scenario.Follow.Flow) == id {
				ledgers[i].OnLost = func(last drop) { t.lost = append(t.lost, last) }
			}
		}
		t.ledgers = append(t.ledgers, ledgers)
	}
}

// Settle takes every node's next account.
func (t *Tally) Settle(accounts []run.Account) {
	for node, account := range accounts {
		t.enter(mesh.NodeID(node), account)
	}
	for id, flow := range t.scenario.Flows {
		for i := range t.ledgers[id] {
			t.ledgers[id][i].EndRound(accounts[flow.From].Accepted[protocol.FlowID(id)])
		}
	}
}

func (t *Tally) enter(node mesh.NodeID, account run.Account) {
	for _, list := range account.Lists {
		if list != nil && list.Flow >= 0 && int(list.Flow) < len(t.ledgers) {
			for i := range t.ledgers[list.Flow] {
				t.ledgers[list.Flow][i].Enter(node, list)
			}
		}
	}
}

// finalFates closes a ledger that has had the last accounts.
func (l *ledger) finalFates(source run.SourceReport) run.Fates {
	l.Close(source.Accepted)
	f := run.Fates{
		Accepted: int64(source.Accepted), Refused: source.EverRefused,
		Delivered: l.Delivered, Held: l.Held, Dropped: map[protocol.Reason]int64{},
	}
	maps.Copy(f.Dropped, l.Dropped)
	f.Unaccounted = f.Accepted - f.Delivered - f.Held
	for _, count := range f.Dropped {
		f.Unaccounted -= count
	}
	return f
}

package agent

import (
	"maps"

	"github.com/overhear-testbed/overhear/agent/internal/fates"
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/internal/api"
	"github.com/overhear-testbed/overhear/mesh"
)

// openLedgers makes one for each receiver of each flow.
func (t *Tally) openLedgers() {
	for id, flow := range t.scenario.Flows {
		ledgers := make([]fates.Ledger, len(flow.To))
		for i, to := range flow.To {
			if ledgers[i].Receiver = to; t.scenario.Follow != nil && int(t.scenario.Follow.Flow) == id {
				ledgers[i].OnLost = func(drop fates.Drop) { t.lost = append(t.lost, drop) }
			}
		}
		t.ledgers = append(t.ledgers, ledgers)
	}
}

// Settle takes every node's next account.
func (t *Tally) Settle(accounts []*api.Account) {
	for node, account := range accounts {
		t.enter(mesh.NodeID(node), account)
	}
	for id, flow := range t.scenario.Flows {
		for i := range t.ledgers[id] {
			t.ledgers[id][i].EndRound(accounts[flow.From].GetAccepted()[int32(id)])
		}
	}
}

func (t *Tally) enter(node mesh.NodeID, account *api.Account) {
	for _, list := range account.GetLists() {
		if flow := int(list.GetFlow()); flow >= 0 && flow < len(t.ledgers) {
			for i := range t.ledgers[flow] {
				t.ledgers[flow][i].Enter(node, list)
			}
		}
	}
}

// finalFates closes a ledger that has had the last accounts.
func finalFates(ledger *fates.Ledger, source *api.SourceReport) Fates {
	ledger.Close(source.GetAccepted())
	f := Fates{
		Accepted: int64(source.GetAccepted()), Refused: source.GetEverRefused(),
		Delivered: ledger.Delivered, Held: ledger.Held, Dropped: map[protocol.Reason]int64{},
	}
	maps.Copy(f.Dropped, ledger.Dropped)
	f.Unaccounted = f.Accepted - f.Delivered - f.Held
	for _, count := range f.Dropped {
		f.Unaccounted -= count
	}
	return f
}

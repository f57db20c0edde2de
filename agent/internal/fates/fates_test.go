package fates

import (
	"maps"
	"math/rand/v2"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/internal/api"
	"github.com/overhear-testbed/overhear/mesh"
)

// Each packet has a copy at both relays, and each copy is dropped or delivered after a random
// time, or never. The expected fates come from the whole history, which the ledger must not keep.
func TestTheLedgerAgreesWithTheWholeHistory(t *testing.T) {
	const rounds, perRound, relays, sink = 60, 50, 2, 2
	type copyAt struct {
		seq  uint32
		node int
	}
	for seed := range uint64(30) {
		random, ledger := rand.New(rand.NewPCG(seed, 1)), Ledger{Receiver: sink}
		var journals [relays + 1]Journal
		var copies []copyAt
		delivered, lastDrop, now := map[uint32]bool{}, map[uint32]protocol.Reason{}, protocol.Time(0)
		for round := range uint32(rounds) {
			for i := range uint32(perRound * relays) {
				copies = append(copies, copyAt{round*perRound + i/relays, int(i % relays)})
			}
			var kept []copyAt
			for _, c := range copies {
				id, luck := protocol.PacketID{Seq: c.seq}, random.Float64()
				switch now++; {
				case luck < 0.4 || c.seq%97 == 0 && luck < 0.98:
					kept = append(kept, c)
					journals[c.node].Hold(id)
				case luck < 0.9:
					lastDrop[c.seq] = []protocol.Reason{protocol.QueueFull, protocol.TTLExpired}[random.IntN(2)]
					journals[c.node].Drop(now, id, lastDrop[c.seq])
				case !delivered[c.seq]:
					delivered[c.seq] = true
					journals[sink].Deliver(id)
				}
			}
			for node := range journals {
				for _, list := range journals[node].Take() {
					ledger.Enter(mesh.NodeID(node), list)
				}
			}
			if copies = kept; round < rounds-1 {
				ledger.EndRound((round + 1) * perRound)
			}
			if len(ledger.open) > 8*perRound {
				t.Fatalf("seed %d: %d packets are open in round %d", seed, len(ledger.open), round)
			}
		}
		ledger.Close(rounds * perRound)

		held, dropped := map[uint32]bool{}, map[protocol.Reason]int64{}
		for _, c := range copies {
			if !delivered[c.seq] {
				held[c.seq] = true
			}
		}
		for seq, reason := range lastDrop {
			if !delivered[seq] && !held[seq] {
				dropped[reason]++
			}
		}
		if ledger.Delivered != int64(len(delivered)) || ledger.Held != int64(len(held)) || !maps.Equal(ledger.Dropped, dropped) {
			t.Errorf("seed %d: got %+v, want %d delivered, %d held and %v", seed, ledger, len(delivered), len(held), dropped)
		}
	}
}

func TestAPacketThatIsDecodedLongAfterItsDropHasOneFate(t *testing.T) {
	var journal Journal
	var ledger Ledger
	enter := func() { ledger.Enter(0, journal.Take()[0]) }
	journal.Drop(1, protocol.PacketID{Seq: 0}, protocol.TTLExpired)
	journal.Drop(1, protocol.PacketID{Seq: 1}, protocol.TTLExpired)
	enter()
	for range 5 {
		ledger.EndRound(2)
	}
	journal.Deliver(protocol.PacketID{Seq: 1})
	enter()
	journal.Drop(9, protocol.PacketID{Seq: 0}, protocol.TTLExpired)
	enter()
	if ledger.Close(2); ledger.Delivered != 1 || ledger.Dropped[protocol.TTLExpired] != 1 {
		t.Errorf("got %+v", ledger)
	}
}

func FuzzEnter(f *testing.F) {
	seed, _ := proto.Marshal(&api.PacketList{Fate: api.Fate_FATE_DROPPED, Reason: "r", SeqSteps: []int32{9, -7}, AtStepsNs: []int64{5}})
	f.Add(seed)
	f.Fuzz(func(t *testing.T, encoded []byte) {
		var list api.PacketList
		if proto.Unmarshal(encoded, &list) != nil {
			return
		}
		var ledger Ledger
		ledger.Enter(0, &list)
		ledger.Close(1 << 31)
		if fates := ledger.Delivered + ledger.Held + ledger.Dropped[protocol.Reason(list.GetReason())]; fates > int64(len(list.GetSeqSteps())) {
			t.Errorf("%d fates in %v", fates, &list)
		}
	})
}

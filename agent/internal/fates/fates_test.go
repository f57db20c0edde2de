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

const rounds, perRound, relays, sink = 60, 50, 2, 2

// history is a run in which each packet has a copy at both relays. Each copy is dropped or
// delivered after a random time, or never. It remembers everything, which a ledger must not.
type history struct {
	random    *rand.Rand
	journals  [relays + 1]Journal
	copies    []copyAt
	delivered map[uint32]bool
	lastDrop  map[uint32]protocol.Reason
	now       protocol.Time
}

type copyAt struct {
	seq  uint32
	node int
}

func (h *history) play(round uint32, ledger *Ledger) {
	for i := range uint32(perRound * relays) {
		h.copies = append(h.copies, copyAt{round*perRound + i/relays, int(i % relays)})
	}
	var kept []copyAt
	for _, c := range h.copies {
		id, luck := protocol.PacketID{Seq: c.seq}, h.random.Float64()
		switch h.now++; {
		case luck < 0.4 || c.seq%97 == 0 && luck < 0.98:
			kept = append(kept, c)
			h.journals[c.node].Hold(id)
		case luck < 0.9:
			h.lastDrop[c.seq] = []protocol.Reason{protocol.QueueFull, protocol.TTLExpired}[h.random.IntN(2)]
			h.journals[c.node].Drop(h.now, id, h.lastDrop[c.seq])
		case !h.delivered[c.seq]:
			h.delivered[c.seq] = true
			h.journals[sink].Deliver(id)
		}
	}
	h.copies = kept
	for node := range h.journals {
		for _, list := range h.journals[node].Take() {
			ledger.Enter(mesh.NodeID(node), list)
		}
	}
}

func TestTheLedgerAgreesWithTheWholeHistory(t *testing.T) {
	for seed := range uint64(30) {
		h := history{random: rand.New(rand.NewPCG(seed, 1)), delivered: map[uint32]bool{}, lastDrop: map[uint32]protocol.Reason{}}
		ledger := Ledger{Receiver: sink}
		for round := range uint32(rounds - 1) {
			h.play(round, &ledger)
			if ledger.EndRound((round + 1) * perRound); len(ledger.open) > 8*perRound {
				t.Fatalf("seed %d: %d packets are open in round %d", seed, len(ledger.open), round)
			}
		}
		h.play(rounds-1, &ledger)
		ledger.Close(rounds * perRound)

		held, dropped := map[uint32]bool{}, map[protocol.Reason]int64{}
		for _, c := range h.copies {
			if !h.delivered[c.seq] {
				held[c.seq] = true
			}
		}
		for seq, reason := range h.lastDrop {
			if !h.delivered[seq] && !held[seq] {
				dropped[reason]++
			}
		}
		if ledger.Delivered != int64(len(h.delivered)) || ledger.Held != int64(len(held)) || !maps.Equal(ledger.Dropped, dropped) {
			t.Errorf("seed %d: got %+v, want %d delivered, %d held and %v", seed, ledger, len(h.delivered), len(held), dropped)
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

package tally

import (
	"maps"
	"math/rand/v2"
	"testing"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

const rounds, perRound, relays, sink = 60, 50, 2, 2

// history is a run in which each packet has a copy at both relays. Each copy is dropped or
// delivered after a random time, or never. It remembers everything, which a ledger must not.
type history struct {
	random    *rand.Rand
	journals  [relays + 1]run.Journal
	copies    []copyAt
	delivered map[uint32]bool
	lastDrop  map[uint32]protocol.Reason
	now       protocol.Time
}

type copyAt struct {
	seq  uint32
	node int
}

func (h *history) play(round uint32, book *ledger) {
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
			book.Enter(mesh.NodeID(node), list)
		}
	}
}

func TestTheLedgerAgreesWithTheWholeHistory(t *testing.T) {
	for seed := range uint64(30) {
		h := history{random: rand.New(rand.NewPCG(seed, 1)), delivered: map[uint32]bool{}, lastDrop: map[uint32]protocol.Reason{}}
		book := ledger{Receiver: sink}
		for round := range uint32(rounds - 1) {
			h.play(round, &book)
			if book.EndRound((round + 1) * perRound); len(book.open) > 8*perRound {
				t.Fatalf("seed %d: %d packets are open in round %d", seed, len(book.open), round)
			}
		}
		h.play(rounds-1, &book)
		book.Close(rounds * perRound)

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
		if book.Delivered != int64(len(h.delivered)) || book.Held != int64(len(held)) || !maps.Equal(book.Dropped, dropped) {
			t.Errorf("seed %d: got %+v, want %d delivered, %d held and %v", seed, book, len(h.delivered), len(held), dropped)
		}
	}
}

func TestAPacketThatIsDecodedLongAfterItsDropHasOneFate(t *testing.T) {
	var journal run.Journal
	var book ledger
	enter := func() { book.Enter(0, journal.Take()[0]) }
	journal.Drop(1, protocol.PacketID{Seq: 0}, protocol.TTLExpired)
	journal.Drop(1, protocol.PacketID{Seq: 1}, protocol.TTLExpired)
	enter()
	for range 5 {
		book.EndRound(2)
	}
	journal.Deliver(protocol.PacketID{Seq: 1})
	enter()
	journal.Drop(9, protocol.PacketID{Seq: 0}, protocol.TTLExpired)
	enter()
	if book.Close(2); book.Delivered != 1 || book.Dropped[protocol.TTLExpired] != 1 {
		t.Errorf("got %+v", book)
	}
}

func FuzzEnter(f *testing.F) {
	f.Add(string(run.Dropped), []byte{18, 10, 13, 2})
	f.Add(string(run.Held), []byte{2, 2, 0xff})
	f.Fuzz(func(t *testing.T, fate string, steps []byte) {
		var book ledger
		book.Enter(0, &run.PacketList{Fate: run.Fate(fate), Reason: "r", Steps: steps})
		book.Close(1 << 31)
		if fates := book.Delivered + book.Held + book.Dropped["r"]; fates > int64(len(steps)) {
			t.Errorf("%d fates in %x", fates, steps)
		}
	})
}

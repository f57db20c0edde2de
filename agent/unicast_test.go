package agent

import (
	"slices"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol/unicast"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/frame"
	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// unicastPlayers returns three nodes with a shared key, and the first frame of a run of one second from node 0 to node 1.
func unicastPlayers(t *testing.T, events ...run.Event) (players []*Player, tx drivers.Tx, sent []byte) {
	table, _ := mesh.Line(3, 1, 1)
	algorithm, _ := unicast.ETX().Configure(nil)
	s := &run.Scenario{
		Topology: table, Medium: medium.Default(), KnownLinks: true, Algorithm: algorithm, PacketBytes: 100, Duration: time.Second,
		Flows: []run.Flow{{From: 0, To: []mesh.NodeID{1}, Traffic: run.Saturated}}, Events: events,
	}
	for id := range mesh.NodeID(3) {
		p, err := NewPlayer(s, id, drivers.Lab, 1)
		if err != nil {
			t.Fatal(err)
		}
		p.node.guard, p.node.tagBytes = frame.NewGuard([]byte("key")), frame.TagBytes
		p.Tick(0)
		players = append(players, p)
	}
	buf := make([]byte, drivers.MaxFrameBytes)
	tx, _ = players[0].Next(0, drivers.Grant{Classes: drivers.AnyClass}, buf)
	return players, tx, buf[:tx.Bytes]
}

func TestAnOverheardRetryIsNoReplay(t *testing.T) {
	players, _, sent := unicastPlayers(t)
	for _, retry := range []bool{false, true, true, false} {
		players[2].Receive(0, sent, drivers.Rx{Unicast: true, Retry: retry, To: 1})
	}
	if replayed := players[2].Report().Replayed; replayed != 1 {
		t.Errorf("%d frames count as replayed, want only the last", replayed)
	}
}

func TestANodeThatHasJustGoneDownTakesWhatItsRadioAcknowledged(t *testing.T) {
	players, _, sent := unicastPlayers(t, run.Event{At: time.Millisecond, Kind: run.NodeDown, Node: 1})
	players[1].Tick(time.Millisecond)
	players[1].Receive(time.Millisecond, sent, drivers.Rx{Unicast: true, To: 1})
	if delivered := players[1].Reading().Delivered[0]; delivered != 1 || players[1].Listening(0) {
		t.Errorf("it delivered %d, and its radio listens: %v", delivered, players[1].Listening(0))
	}
}

func TestAPacketThatIsAcknowledgedAsTheRunEndsStaysInItsSendersAccount(t *testing.T) {
	for at, want := range map[time.Duration]bool{time.Millisecond: false, 999 * time.Millisecond: true} {
		players, tx, _ := unicastPlayers(t)
		tx.Acked = true
		players[0].Sent(at, tx)
		if held := slices.ContainsFunc(players[0].Report().Account.Lists, func(l *run.PacketList) bool { return l.Fate == run.Held }); held != want {
			t.Errorf("acknowledged at %v, it is held: %v", at, held)
		}
	}
}

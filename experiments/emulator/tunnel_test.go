package emulator_test

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent"
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/emu"
	"github.com/overhear-testbed/overhear/experiments/emulator"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func tunnelScenario(tb testing.TB, algorithm string) run.Scenario {
	table, _ := mesh.Line(4, 0.8, 0.2)
	s := newScenario(tb, algorithm, table, 0, 3)
	s.KnownLinks, s.Warmup, s.PacketBytes = true, 0, protocol.MaxPacketBytes
	s.Flows = []run.Flow{
		{From: 0, To: []mesh.NodeID{3}, Traffic: run.Tunnel, TrafficOptions: run.TrafficOptions{Reorder: run.Duration(10 * time.Second)}},
		{From: 3, To: []mesh.NodeID{0}, Traffic: run.Tunnel, TrafficOptions: run.TrafficOptions{Reorder: run.Duration(10 * time.Second)}},
	}
	return s
}

// tunnelPackets has the two ends send each other packets of many sizes, in virtual time.
func tunnelPackets(t *testing.T, s run.Scenario) (sent, received map[mesh.NodeID][][]byte) {
	network, err := emu.New(s.Topology, s.Medium, s.Seed)
	check(t, err)
	sent, received = map[mesh.NodeID][][]byte{}, map[mesh.NodeID][][]byte{}
	players := make([]*agent.Player, s.Topology.Len())
	for id := range mesh.NodeID(len(players)) {
		players[id], err = agent.NewPlayer(&s, id, drivers.Lab, 1)
		check(t, err)
		check(t, players[id].Connect(bytes.Repeat([]byte{7}, 32), func(_ string, packet []byte) { received[id] = append(received[id], bytes.Clone(packet)) }))
		check(t, network.Radio(id).Start(players[id]))
	}
	random, ends := rand.NewChaCha8([32]byte{}), agent.TunnelEnds(&s)
	for i := range 400 {
		check(t, network.RunUntil(t.Context(), time.Duration(i/8)*200*time.Millisecond))
		end := ends[i%2]
		packet := make([]byte, []int{20, end.MTU, 20 + int(random.Uint64()%1400)}[i%3])
		_, _ = random.Read(packet)
		sent[end.Node] = append(sent[end.Node], packet)
		players[end.Node].Carry(network.Now(), end.Device, packet)
		network.Radio(end.Node).Wake()
	}
	check(t, network.RunUntil(t.Context(), s.Duration))
	return sent, received
}

func TestEveryUnicastAlgorithmCarriesATunnelIntactAndInOrder(t *testing.T) {
	for _, algorithm := range protocol.Emulable() {
		if algorithm.Multicast {
			continue
		}
		t.Run(algorithm.Name, func(t *testing.T) {
			sent, received := tunnelPackets(t, tunnelScenario(t, algorithm.Name))
			for from, packets := range sent {
				rest := packets
				for _, packet := range received[3-from] {
					at := slices.IndexFunc(rest, func(p []byte) bool { return bytes.Equal(p, packet) })
					if at < 0 {
						t.Fatalf("a packet of %d bytes from node %d is changed, doubled or out of order", len(packet), from)
					}
					rest = rest[at+1:]
				}
				// Some algorithms give packets up, or leave the last in their queues, by design.
				if got := len(received[3-from]); got < len(packets)*8/10 {
					t.Errorf("%d of %d packets from node %d arrived", got, len(packets), from)
				}
			}
		})
	}
}

func TestTunnelsThatCannotWorkAreRefused(t *testing.T) {
	for want, spoil := range map[string]func(*run.Scenario){
		"virtual time":      func(*run.Scenario) {},
		"needs its reverse": func(s *run.Scenario) { s.Flows[1].From = 2 },
		"right after it":    func(s *run.Scenario) { s.Flows = s.Flows[:1] },
		"80 or more":        func(s *run.Scenario) { s.PacketBytes = 79 },
		"the limit is 64":   func(s *run.Scenario) { s.Flows = slices.Repeat(s.Flows, 65) },
		"for multicast":     func(s *run.Scenario) { *s = tunnelScenario(t, "multicast") },
	} {
		s := tunnelScenario(t, "etx")
		spoil(&s)
		err := agent.Validate(&s)
		if err == nil {
			_, err = emulator.Run(t.Context(), s, run.Observer{})
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

package traffic

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
)

// sortJittered sends a packet each millisecond, delays each by up to 20, and loses some.
func sortJittered(t *testing.T, seed uint64, timeout time.Duration, loss float64) (passed []uint32) {
	type arrival struct {
		at  protocol.Time
		seq uint32
	}
	var arrivals []arrival
	rng, cameAt := rand.New(rand.NewPCG(seed, 0)), map[uint32]protocol.Time{}
	for seq := range uint32(500) {
		if rng.Float64() >= loss {
			arrivals = append(arrivals, arrival{time.Duration(seq+rng.Uint32N(20)) * time.Millisecond, seq})
		}
	}
	slices.SortFunc(arrivals, func(a, b arrival) int { return int(a.at/time.Millisecond - b.at/time.Millisecond) })
	var now protocol.Time
	s := ReorderBuffer{Timeout: timeout, Pass: func(packet []byte) {
		seq := binary.BigEndian.Uint32(packet)
		if passed = append(passed, seq); now-cameAt[seq] > timeout {
			t.Errorf("packet %d waited %v", seq, now-cameAt[seq])
		}
	}}
	runUntil := func(end protocol.Time) {
		for wakeAt := s.Tick(now); wakeAt < end; wakeAt = s.Tick(now) {
			now = wakeAt
		}
		now = end
	}
	packet := make([]byte, 4)
	for _, a := range arrivals {
		runUntil(a.at)
		cameAt[a.seq] = now
		binary.BigEndian.PutUint32(packet, a.seq)
		s.Add(now, a.seq, packet)
	}
	runUntil(time.Hour)
	if distinct := slices.Compact(slices.Sorted(slices.Values(passed))); len(passed) != len(arrivals) || len(distinct) != len(arrivals) {
		t.Errorf("%d packets came, and %d were passed on, %d distinct", len(arrivals), len(passed), len(distinct))
	}
	return passed
}

func TestOrderIsRestoredWithinTheTimeoutAndNothingIsLost(t *testing.T) {
	for seed := range uint64(20) {
		for _, timeout := range []time.Duration{0, 3 * time.Millisecond, 20 * time.Millisecond} {
			if got, want := slices.IsSorted(sortJittered(t, seed, timeout, float64(seed%2)/10)), timeout == 20*time.Millisecond; got != want {
				t.Errorf("seed %d, timeout %v: in order is %v", seed, timeout, got)
			}
		}
	}
}

func TestAGapCannotFillTheMemory(t *testing.T) {
	passed := 0
	s := ReorderBuffer{Timeout: time.Hour, Pass: func([]byte) { passed++ }}
	for seq := range uint32(3 * mostHeld) {
		s.Add(0, 2*seq+1, nil)
	}
	if passed != 2*mostHeld {
		t.Errorf("%d were passed on", passed)
	}
}

func FuzzOutlet(f *testing.F) {
	f.Add([]byte("too short"))
	f.Add([]byte("long enough, but without its checksum"))
	f.Fuzz(func(t *testing.T, payload []byte) {
		sink := NewEgress(Config{PacketBytes: 100}, &ReorderBuffer{Pass: func([]byte) { t.Errorf("%x was passed on", payload) }})
		if sink.Deliver(0, protocol.Packet{PacketID: protocol.PacketID{Seq: 7}, Payload: payload}); sink.Corrupt != 1 {
			t.Errorf("%x is not corrupt", payload)
		}
	})
}

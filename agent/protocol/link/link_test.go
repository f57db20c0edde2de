package link_test

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/internal/prototest"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
)

const ms = time.Millisecond

// newEnv has a frame time of 1 ms, under dcf.
func newEnv() *protocol.Env {
	env := prototest.Env(prototest.Table("a-b:1"), 0)
	env.Rand, env.Flows = rand.New(rand.NewPCG(1, 1)), make([]protocol.Flow, 2)
	return env
}

func TestBacklogMakesAGenerationWhenFullOrAtTheFlush(t *testing.T) {
	b := link.Backlog{Generation: 3, Buffer: 4, Flush: 100 * ms}
	for i, want := range []protocol.Time{protocol.Never, 110 * ms, 110 * ms, 0} {
		if got := b.ReadyAt(); got != want {
			t.Errorf("%d packets are ready at %v, want %v", i, got, want)
		}
		if !b.Offer(time.Duration(i+1)*10*ms, protocol.Packet{}, false) {
			t.Errorf("packet %d was refused", i)
		}
	}
	if b.Offer(0, protocol.Packet{}, true) {
		t.Error("the buffer took a fifth packet")
	}
}

func TestSaturatedBacklogTakesOneGenerationAndOnlyWhenItMayOpen(t *testing.T) {
	b := link.Backlog{Saturated: true, Generation: 2, Buffer: 512}
	var got []bool
	for _, mayOpen := range []bool{false, true, true, true} {
		got = append(got, b.Offer(0, protocol.Packet{}, mayOpen))
	}
	if !slices.Equal(got, []bool{false, true, true, false}) {
		t.Errorf("it accepted %v", got)
	}
}

func TestQueueKeepsTheOrderOfArrivalWhateverLeavesAndReturns(t *testing.T) {
	var (
		pool    link.Pool[bool] // whether it is queued
		queue   link.Queue[bool]
		packets []*link.Packet[bool]
	)
	for seq := range uint32(6) {
		packets = append(packets, pool.Copy(protocol.Packet{PacketID: protocol.PacketID{Seq: seq}}))
	}
	rng := newEnv().Rand
	for range 500 {
		p := packets[rng.IntN(len(packets))]
		if p.State = !p.State; p.State {
			queue.Insert(p)
		} else {
			queue.Remove(p)
		}
		var got, want []protocol.PacketID
		queue.Held(func(id protocol.PacketID) { got = append(got, id) })
		for _, p := range packets {
			if p.State {
				want = append(want, p.PacketID)
			}
		}
		if !slices.Equal(got, want) || queue.Len() != len(want) {
			t.Fatalf("the queue holds %v, want %v", got, want)
		}
	}
}

func TestAPrunedFlowReturnsToItsPlaceInTheRoundRobin(t *testing.T) {
	flows := link.Flows[protocol.FlowID]{New: func(id protocol.FlowID) protocol.FlowID { return id }}
	var got []protocol.FlowID
	serve := func(times int) {
		for range times {
			id, _ := flows.RoundRobin(func(id protocol.FlowID) bool { return id != 5 })
			got = append(got, id)
		}
	}
	for _, id := range []protocol.FlowID{7, 3, 5, 9} {
		flows.Use(id)
	}
	flows.Prune(func(id protocol.FlowID) bool { return id == 3 })
	serve(3)
	flows.Use(3)
	serve(3)
	if want := []protocol.FlowID{9, 7, 9, 7, 3, 9}; !slices.Equal(got, want) {
		t.Errorf("it served %v, want %v", got, want)
	}
}

// A collision has the chance 1/2, and 2^-10 is the first power below 0.001.
func TestTenLossesOnAPerfectLinkCauseABackoff(t *testing.T) {
	var b link.Backoff
	env := newEnv()
	b.Count(false, 0)
	b.Count(true, 0)
	for losses := 1; losses <= 10; losses++ {
		b.Count(false, 0)
		if b.AfterLosses(env, 0); b.Active(0) != (losses == 10) || b.Active(32*ms) {
			t.Errorf("after %d losses it pauses until %v", losses, b.WakeAt(0))
		}
	}
}

// After k failures the pause is uniform over 0 to 2^k − 1 windows, each of 32 slots of 20 µs.
func TestBackoffDoublesWithEachFailure(t *testing.T) {
	const draws, window = 4000, 640e-6
	env := newEnv()
	for failures, windows := range map[int]float64{1: 2, 3: 8, 9: 32} {
		mean := 0.0
		for range draws {
			var b link.Backoff
			if b.AfterFailures(env, 0, failures, 1); b.Active(0) {
				mean += b.WakeAt(0).Seconds() / draws
			}
		}
		prototest.Between(t, "the mean pause over its expectation", mean/(window*(windows-1)/2), 0.95, 1.05)
	}
}

func TestAdvertTimerSpreadsOverItsSpanAndKeepsTheSoonerTime(t *testing.T) {
	timer := link.NewAdvertTimer(newEnv())
	const draws = 4000
	mean := 0.0
	for range draws {
		timer.Stop()
		timer.Within(time.Second, time.Second)
		timer.Within(time.Second, time.Second)
		mean += timer.DueAt().Seconds() / draws
	}
	prototest.Between(t, "the mean of the lesser of two uniform draws", mean-1, 0.32, 0.347)
}

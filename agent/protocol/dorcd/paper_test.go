package dorcd

import (
	"slices"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/frame"
	"github.com/overhear-testbed/overhear/mesh"
)

const (
	origin mesh.NodeID = iota
	relayA
	relayB
	relayC
	sink
)

// In the diamond, the relays have an ETX of 1, 1.25 and 2, and the source of 3.
var diamond = bothWays(5,
	joined(origin, relayA, 0.5), joined(origin, relayB, 0.5), joined(origin, relayC, 0.5),
	joined(relayA, sink, 1), joined(relayB, sink, 0.8), joined(relayC, sink, 0.5))

// settled returns a bench on the diamond whose nodes have advertised these queues for long.
func settled(t *testing.T, r rule, p params, radio drivers.Info, queues ...int) *bench {
	b := newBench(t, r, p, radio, diamond, sink)
	for id, packets := range queues {
		b.give(mesh.NodeID(id), 0, packets)
	}
	b.run(10 * time.Duration(p.Cycle) * p.Advert)
	return b
}

func (b *bench) expectRanking(want ...mesh.NodeID) {
	b.Helper()
	if _, got := b.ranking(origin); !slices.Equal(got, want) {
		b.Errorf("at %v, the source has the candidates %v, want %v", b.now, got, want)
	}
}

func TestEachRuleRanksByItsEquation(t *testing.T) {
	for name, c := range map[string]struct {
		rule   rule
		queues []int
		want   []mesh.NodeID
	}{
		// V is (1 + Q)/p at a relay: 5, 2.5 and 4.
		"(1) by draining time":          {byCongestion, []int{1, 4, 1, 1}, []mesh.NodeID{relayB, relayC, relayA}},
		"(1) keeps from a jammed relay": {byCongestion, []int{1, 50, 1, 1}, []mesh.NodeID{relayB, relayC}},
		"(11) by ETX, whatever waits":   {byETX, []int{1, 50, 9, 0}, []mesh.NodeID{relayA, relayB, relayC}},
		"(9) by backlog":                {byBacklog, []int{9, 3, 2, 1}, []mesh.NodeID{relayC, relayB, relayA}},
		"(9) only down the gradient":    {byBacklog, []int{2, 3, 2, 1}, []mesh.NodeID{relayC}},
		"(9) keeps the packet":          {byBacklog, []int{1, 3, 2, 1}, nil},
		// Q + ETX is 4, 2.25 and 3 at the relays.
		"(13) by backlog plus ETX":  {byBacklogAndETX, []int{9, 3, 1, 1}, []mesh.NodeID{relayB, relayC, relayA}},
		"(13) only below one's own": {byBacklogAndETX, []int{1, 4, 1, 1}, []mesh.NodeID{relayB, relayC}},
	} {
		t.Run(name, func(t *testing.T) { settled(t, c.rule, defaults, ideal, c.queues...).expectRanking(c.want...) })
	}
}

func TestPartialDiversityNamesAtMostM(t *testing.T) {
	for _, r := range []rule{byCongestion, byETX, byBacklog, byBacklogAndETX} {
		settled(t, r, with(func(p *params) { p.Diversity = 2 }), ideal, 9, 0, 1, 2).expectRanking(relayA, relayB)
	}
}

func TestBackPressureServesTheLargestDifferentialAndTheOthersTheOldest(t *testing.T) {
	// On the line 0-1-2-3, node 0 has the older and longer queue for 2, but the steeper one for 3.
	line := bothWays(4, joined(0, 1, 1), joined(1, 2, 1), joined(2, 3, 1))
	for r, want := range []mesh.NodeID{byCongestion: 2, byETX: 2, byBacklog: 3, byBacklogAndETX: 3} {
		b := newBench(t, rule(r), defaults, ideal, line, 2, 3)
		b.give(0, 0, 9)
		b.give(1, 0, 7)
		b.give(0, 1, 4)
		b.run(5 * time.Second)
		if got, _ := b.ranking(0); got != want {
			t.Errorf("rule %d serves the queue for %d, want %d", r, got, want)
		}
	}
}

func TestLocalDrainingTimeCountsEveryDestinationsQueue(t *testing.T) {
	// (3), with P = 0.5 towards node 1 and 0.25 towards node 2: both wait for 3/0.5 + 2/0.25.
	b := newBench(t, byCongestion, defaults, ideal, bothWays(3, joined(0, 1, 0.5), joined(0, 2, 0.25)), 1, 2)
	b.give(0, 0, 3)
	b.give(0, 1, 2)
	b.run(5 * time.Second)
	if one, two := b.measures(0)[0], b.measures(1)[0]; !near(one, 2+14) || !near(two, 4+14) {
		t.Errorf("the measures are %v and %v", one, two)
	}
}

func TestQueueIsAveragedOverACycleAndRoutesChangeOnlyAtItsEnd(t *testing.T) {
	// T_c is 2 s. The burst comes after two of the four samples of the cycle that ends at 22 s.
	b := settled(t, byCongestion, with(func(p *params) { p.Cycle = 4 }), ideal, 1)
	b.run(1200 * time.Millisecond)
	b.give(relayA, 0, 60)
	for b.now < 23900*time.Millisecond {
		b.expectRanking(relayA, relayB, relayC)
		b.run(100 * time.Millisecond)
	}
	if heard := b.nodes[origin].byID(relayA).entries[0]; !near(heard.virtual, 1+30) || !near(heard.actual, 1) {
		t.Errorf("before the next cycle ends, the source has %+v", heard)
	}
	b.run(100 * time.Millisecond)
	b.expectRanking(relayB, relayC)
}

func TestBeforeAnyAdvertNeighboursRankByETX(t *testing.T) {
	b := newBench(t, byCongestion, defaults, ideal, diamond, sink)
	b.give(origin, 0, 1)
	b.expectRanking(relayA, relayB, relayC)
}

func TestAdvertsComeEveryTsAndNeverFromExOR(t *testing.T) {
	for r, want := range []int{byCongestion: 20, byETX: 0, byBacklog: 20, byBacklogAndETX: 20} {
		b, adverts := settled(t, rule(r), defaults, ideal, 1), 0
		b.onSend = func(from mesh.NodeID, m *message, _ protocol.Tx) {
			if from == relayA && m.kind == kindAdvert {
				adverts++
			}
		}
		if b.run(10 * time.Second); adverts != want {
			t.Errorf("rule %d has %d adverts in 10 s, want %d", r, adverts, want)
		}
	}
}

func TestPoisonReverseKeepsABurstFromTurningBack(t *testing.T) {
	// Node 0 reaches the sink only through node 1, so its measure is no way out for node 1.
	for _, poison := range []bool{true, false} {
		b := newBench(t, byCongestion, with(func(p *params) { p.Poison = poison }), ideal, bothWays(3, joined(0, 1, 1), joined(1, 2, 0.1)), 2)
		b.give(0, 0, 1)
		b.run(5 * time.Second)
		b.give(1, 0, 100)
		turnsBack := false
		for range 20 {
			b.run(defaults.Advert)
			_, candidates := b.ranking(1)
			turnsBack = turnsBack || slices.Contains(candidates, 0)
		}
		if turnsBack == poison {
			t.Errorf("with poison_reverse: %v, packets turn back: %v", poison, turnsBack)
		}
	}
}

// sendOne has the source of the diamond hand on one packet, and returns the frames.
func sendOne(t *testing.T, name string, loses func(kind, mesh.NodeID) bool) (*bench, []kind) {
	b := newBench(t, byETX, handshake(name), inBand, diamond, sink)
	var frames []kind
	b.loses, b.onSend = loses, func(_ mesh.NodeID, m *message, _ protocol.Tx) { frames = append(frames, m.kind) }
	b.give(origin, 0, 1)
	b.letOriginForward()
	b.run(time.Minute)
	return b, frames
}

func TestBestOfThoseWhoHeardForwards(t *testing.T) {
	b, frames := sendOne(t, "strict", func(k kind, to mesh.NodeID) bool { return k == kindData && to == relayA })
	if !slices.Equal(frames, []kind{kindData, kindAck, kindAck, kindFO}) || b.queued(relayB) != 1 || b.queued(relayC) != 0 {
		t.Errorf("after the frames %v, the relays have %d and %d packets", frames, b.queued(relayB), b.queued(relayC))
	}
}

func TestStrictAcksTakeTurnsBySIFSAndTheFOIsSlow(t *testing.T) {
	const sifs = 10 * time.Microsecond
	b := newBench(t, byETX, handshake("strict"), inBand, diamond, sink)
	start, want := b.now, sifs
	var senders []mesh.NodeID
	b.onSend = func(from mesh.NodeID, m *message, tx protocol.Tx) {
		if senders = append(senders, from); m.kind == kindData {
			return
		}
		if got := b.now + tx.FixedDelay - start; got.Round(time.Microsecond) != want.Round(time.Microsecond) || (tx.RateMbps == 1) != (m.kind == kindFO) {
			t.Errorf("node %d sends %+v %v after the DATA, want %v", from, tx, got, want)
		}
		tx.Bytes += frame.HeaderBytes
		want += inBand.Airtime(tx) + sifs
	}
	b.give(origin, 0, 1)
	b.letOriginForward()
	if b.run(time.Second); !slices.Equal(senders, []mesh.NodeID{origin, relayA, relayB, relayC, origin}) {
		t.Errorf("the senders are %v", senders)
	}
}

func TestLostFOLosesThePacketUnlessPipelined(t *testing.T) {
	for name, want := range map[string]protocol.Reason{"strict": "fo_lost", "pipelined": ""} {
		lost := 0
		b, _ := sendOne(t, name, func(k kind, to mesh.NodeID) bool {
			if k == kindFO && to == relayA {
				lost++
				return lost <= 3
			}
			return false
		})
		if got := b.dropped[protocol.PacketID{}]; got != want || (b.queued(relayA) == 1) != (want == "") {
			t.Errorf("%s: dropped as %q, and the relay has %d packets", name, got, b.queued(relayA))
		}
	}
}

func TestPacketIsDroppedAfterSevenRetries(t *testing.T) {
	for _, name := range []string{"strict", "pipelined"} {
		b, frames := sendOne(t, name, func(k kind, _ mesh.NodeID) bool { return k == kindData })
		data := slices.DeleteFunc(frames, func(k kind) bool { return k != kindData })
		if len(data) != 1+7 || b.dropped[protocol.PacketID{}] != "retry_limit" {
			t.Errorf("%s: %d DATA, and drops %v", name, len(data), b.dropped)
		}
	}
}

func TestPacketCrossesAtMost64Links(t *testing.T) {
	var links []mesh.Link
	for id := range mesh.NodeID(65) {
		links = append(links, joined(id, id+1, 1))
	}
	b := newBench(t, byETX, defaults, inBand, bothWays(66, links...), 64, 65)
	b.give(0, 0, 1)
	b.give(0, 1, 1)
	b.letAllForward()
	if b.run(time.Second); b.delivered[protocol.PacketID{Flow: 0}] != 1 || b.dropped[protocol.PacketID{Flow: 1}] != protocol.TTLExpired {
		t.Errorf("delivered %v, and dropped %v", b.delivered, b.dropped)
	}
}

func TestBufferHolds750kB(t *testing.T) {
	b := newBench(t, byETX, defaults, inBand, diamond, sink)
	if taken := b.give(relayA, 0, 2000); taken != 750_000/512 {
		t.Errorf("a node takes %d packets of 512 bytes", taken)
	}
	b.give(origin, 0, 1)
	b.letOriginForward()
	if b.run(time.Second); b.dropped[protocol.PacketID{Seq: 750_000 / 512}] != protocol.QueueFull {
		t.Errorf("the drops are %v", b.dropped)
	}
}

func TestControlPacketsGoFirstAndAtALowRate(t *testing.T) {
	b := settled(t, byCongestion, defaults, inBand, 5)
	n := b.nodes[origin]
	n.Tick(n.adverts.timer.DueAt())
	if tx, _ := n.Next(n.adverts.timer.DueAt(), protocol.Grant{Classes: drivers.AnyClass}, b.buf); tx.Class != protocol.Control || tx.RateMbps != 1 {
		t.Errorf("with an advert and packets waiting, the node sends %+v", tx)
	}
}

func TestDIVBARTurnsHomeAfterWandering(t *testing.T) {
	// The packet starts at node 0, and node 1 has a dead end beside the way on.
	fork := bothWays(5, joined(0, 1, 1), joined(1, 2, 1), joined(1, 3, 1), joined(3, 4, 1))
	for wander, want := range map[int]mesh.NodeID{1: 3, 64: 2} {
		b := newBench(t, byBacklog, with(func(p *params) { p.Wander = wander }), ideal, fork, 4)
		b.give(0, 0, 8)
		b.give(3, 0, 1)
		b.letOriginForward()
		b.run(time.Second)
		if _, got := b.ranking(1); len(got) == 0 || got[0] != want {
			t.Errorf("with wander: %d, the candidates are %v", wander, got)
		}
	}
}

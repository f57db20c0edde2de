package tcp

import (
	"math"
	"math/rand/v2"
	"slices"
	"sort"
	"testing"
	"time"

	"pgregory.net/rapid"
)

// path gives each segment's delay, or loses it with a negative one.
type path func(s Segment, isAck bool) Time

type arrival struct {
	at Time
	Segment
	isAck bool
}

type outcome struct {
	doneAt                Time
	sent, readable, final int
}

// transfer joins both ends through their wire format. Each segment has one byte.
func transfer(segments uint32, cubic bool, until Time, delay path) (o outcome) {
	sender, receiver := NewSender(7, segments, cubic), NewReceiver(7)
	var flying []arrival
	send := func(now Time, s Segment, isAck bool) {
		if d := delay(s, isAck); d >= 0 {
			place := sort.Search(len(flying), func(i int) bool { return flying[i].at > now+d })
			flying = slices.Insert(flying, place, arrival{now + d, Decode([EncodedBytes]byte(s.Append(nil))), isAck})
		}
	}
	for now := Time(0); now < until && !sender.Done(); {
		o.doneAt = now
		if len(flying) > 0 && flying[0].at <= now {
			if a := flying[0]; a.isAck {
				sender.Acknowledge(now, a.Segment)
			} else {
				o.readable += receiver.Receive(now, a.Segment, int(min(a.Number, 1)))
			}
			flying = flying[1:]
		}
		if receiver.AckAt() <= now {
			send(now, receiver.Ack(), true)
		}
		for s, ok := sender.Next(now); ok; s, ok = sender.Next(now) {
			o.sent++
			send(now, s, false)
		}
		if now = min(sender.WakeAt(), receiver.AckAt()); len(flying) > 0 {
			now = min(now, flying[0].at)
		}
	}
	o.final = int(sender.window.size)
	return o
}

const oneWay, rtt = 50 * time.Millisecond, 100 * time.Millisecond

// losing loses the first copy of some segments.
func losing(numbers ...uint32) path {
	return func(s Segment, isAck bool) Time {
		if i := slices.Index(numbers, s.Number); i >= 0 && !isAck {
			numbers = slices.Delete(numbers, i, i+1)
			return -1
		}
		return oneWay
	}
}

func TestCompletionTimesByHand(t *testing.T) {
	for name, c := range map[string]struct {
		segments uint32
		lost     []uint32
		want     Time
	}{
		"the handshake and one window":              {10, nil, 2 * rtt},
		"one segment more":                          {11, nil, 3 * rtt},
		"windows of 10, 20 and 40":                  {68, nil, 4 * rtt},
		"a lost SYN waits for a second":             {10, []uint32{0}, time.Second + 2*rtt},
		"a loss within a window costs a round trip": {10, []uint32{3}, 3 * rtt},
		"so do two": {10, []uint32{3, 5}, 3 * rtt},
		// The RTO is the smoothed round trip and 200 ms.
		"a lost tail is probed": {10, []uint32{10}, 2*rtt + (rtt + leastRTO) + rtt},
	} {
		got := transfer(c.segments, false, time.Minute, losing(slices.Clone(c.lost)...))
		if got.doneAt != c.want || got.sent != 1+int(c.segments)+len(c.lost) || got.readable != int(c.segments) {
			t.Errorf("%s: %+v, want %v and each loss repeated once", name, got, c.want)
		}
	}
}

// With one loss in 1/p segments, Reno's mean window is √(3/2p): Mathis et al., 1997. CUBIC's is 1.054·RTT^¾/p^¾ where that is more: RFC 9438, section 5.
func TestResponseFunctions(t *testing.T) {
	for name, c := range map[string]struct {
		cubic  bool
		every  int
		delay  Time
		window float64
	}{
		"NewReno":                 {false, 1000, oneWay, math.Sqrt(1.5 * 1000)},
		"CUBIC on a short path":   {true, 1000, 5 * time.Millisecond, math.Sqrt(1.5 * 1000)},
		"CUBIC on a lengthy path": {true, 2000, 250 * time.Millisecond, 1.054 * math.Pow(0.5*2000, 0.75)},
	} {
		const roundTrips = 3000
		sent := 0
		got := transfer(Endless, c.cubic, 2*c.delay*roundTrips, func(_ Segment, isAck bool) Time {
			if !isAck {
				if sent++; sent%c.every == 0 {
					return -1
				}
			}
			return c.delay
		})
		if window := float64(got.readable) / roundTrips; math.Abs(window/c.window-1) > 0.2 {
			t.Errorf("%s: a mean window of %.1f, and %.1f in theory", name, window, c.window)
		}
	}
}

func TestASegmentThatIsOnlyLateCostsNoWindow(t *testing.T) {
	late := true
	got := transfer(60, false, time.Minute, func(s Segment, isAck bool) Time {
		if late && !isAck && s.Number == 5 {
			late = false
			return oneWay + rtt/2
		}
		return oneWay
	})
	// Slow start adds one for each segment. After a loss the window would be below 20.
	if got.sent != 62 || got.final < 50 {
		t.Errorf("%+v, want one needless repeat and a window of nearly 70", got)
	}
}

func TestEveryByteIsReadOnce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		segments, loss := rapid.Uint32Range(1, 300).Draw(t, "segments"), rapid.Float64Range(0, 0.4).Draw(t, "loss")
		jitter, rng := rapid.Int64Range(1, 2e9).Draw(t, "jitter"), rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		got := transfer(segments, rapid.Bool().Draw(t, "cubic"), Never, func(Segment, bool) Time {
			if rng.Float64() < loss {
				return -1
			}
			return Time(rng.Int64N(jitter))
		})
		if got.readable != int(segments) {
			t.Fatalf("%+v", got)
		}
	})
}

func FuzzSegments(f *testing.F) {
	f.Add((&Segment{Number: 1}).Append((&Segment{Number: 1, Blocks: [3]Block{{3, 9}}}).Append(nil)))
	f.Fuzz(func(t *testing.T, data []byte) {
		sender, receiver, now := NewSender(0, 100, true), NewReceiver(0), Time(0)
		for ; len(data) >= EncodedBytes; data, now = data[EncodedBytes:], now+oneWay {
			for more := true; more; {
				_, more = sender.Next(now)
			}
			s := Decode([EncodedBytes]byte(data))
			sender.Acknowledge(now, s)
			receiver.Receive(now, s, 1)
			if counts := sender.board.counts; slices.Min(counts[:]) < 0 || counts[inFlight]+counts[lost]+counts[sacked] != len(sender.board.records) {
				t.Fatalf("%v of %d segments", counts, len(sender.board.records))
			}
		}
	})
}

package traffic

import (
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/internal/run"
)

func settled(flow run.Flow, duration time.Duration) Config {
	flow = Settle(flow, 1500, duration)
	return Config{Traffic: flow, Key: 1, Seed: 2, PacketBytes: flow.PacketBytes, End: duration}
}

// carry gives each packet a delay, or loses it with a negative one.
func carry(c Config, delay func(i int, sentAt protocol.Time) time.Duration) (run.SourceReport, run.SinkReport) {
	source, sink := NewSource(c), NewSink(c)
	sent := collect(source, math.MaxInt, c.End)
	for i, packet := range sent.packets {
		if d := delay(i, sent.times[i]); d >= 0 && sent.times[i]+d < c.End {
			sink.Deliver(sent.times[i]+d, packet)
		}
	}
	return source.Report(), sink.Report(c.End)
}

func TestEModel(t *testing.T) {
	for _, c := range [][3]float64{{0, 0, 4.41}, {100, 5, 3.82}} {
		if got := opinionScore(c[0], c[1], 1); math.Abs(got-c[2]) > 0.005 {
			t.Errorf("%g ms and %g%% lost give %.3f, want %g", c[0], c[1], got, c[2])
		}
	}
}

func TestCall(t *testing.T) {
	const ms = time.Millisecond
	rng := rand.New(rand.NewPCG(1, 1))
	every := func(period, length int, then time.Duration) func(int, protocol.Time) time.Duration {
		return func(i int, _ protocol.Time) time.Duration {
			if i%period < length {
				return then
			}
			return 80 * ms
		}
	}
	// Speech waits 20 ms for its packet, so 80 ms make 100 from mouth to ear.
	for name, c := range map[string]struct {
		delay       func(int, protocol.Time) time.Duration
		mos, inTime float64
	}{
		"random loss": {func(int, protocol.Time) time.Duration {
			return map[bool]time.Duration{true: -1, false: 80 * ms}[rng.Float64() < 0.05]
		}, 3.82, 0.95},
		"packets too late to wait for": {every(20, 1, 900*ms), 3.82, 0.95},
		// R = 93.2 − 0.024·180 − 0.11·2.7 = 88.58
		"packets worth waiting for": {every(20, 1, 160*ms), 4.30, 0.95},
		// The burst ratio is 5·0.95, so R = 93.2 − 2.4 − 475/(5/4.75 + 25.1) = 72.64
		"bursts of five": {every(100, 5, -1), 3.72, 0.95},
		"silence":        {every(1, 1, -1), 1, 0},
	} {
		source, sink := carry(settled(run.Flow{Traffic: run.Voice}, 1000*time.Second), c.delay)
		if inTime := float64(sink.OnTime) / float64(source.Judged); math.Abs(*sink.MOS-c.mos) > 0.015 || math.Abs(inTime-c.inTime) > 0.003 {
			t.Errorf("%s: MOS %.3f and %.3f on time, want %g and %g", name, *sink.MOS, inTime, c.mos, c.inTime)
		}
		if source.Offered != 50_000 || sink.ApplicationBytes != 160*sink.Delivered {
			t.Errorf("%s: %d packets, and %d bytes in %d", name, source.Offered, sink.ApplicationBytes, sink.Delivered)
		}
	}
}

func TestVideo(t *testing.T) {
	const length = 200 * time.Second
	video := settled(run.Flow{Traffic: run.Video, TrafficOptions: run.TrafficOptions{RateKbps: 800, FPS: 25, Buffer: run.Duration(time.Second)}}, length)
	outage := func(delay func(sentAt protocol.Time) time.Duration) func(int, protocol.Time) time.Duration {
		return func(_ int, sentAt protocol.Time) time.Duration {
			if sentAt >= 50*time.Second && sentAt < 61*time.Second {
				return delay(sentAt)
			}
			return 0
		}
	}
	for name, c := range map[string]struct {
		delay    func(int, protocol.Time) time.Duration
		stalledS float64
	}{
		"delay within the buffer":             {outage(func(protocol.Time) time.Duration { return 800 * time.Millisecond }), 0},
		"an outage that outlasts the buffer":  {outage(func(sentAt protocol.Time) time.Duration { return 61*time.Second - sentAt }), 10},
		"an outage in which frames are lost":  {outage(func(protocol.Time) time.Duration { return -1 }), 11},
		"a stream that never reaches its end": {func(int, protocol.Time) time.Duration { return -1 }, 199},
	} {
		// The buffer's second passes before anything is shown.
		if _, sink := carry(video, c.delay); math.Abs(*sink.StallShare*199-c.stalledS) > 0.15 {
			t.Errorf("%s: stalled for %.2f s, want %g", name, *sink.StallShare*199, c.stalledS)
		}
	}
	source, sink := carry(video, func(int, protocol.Time) time.Duration { return 0 })
	if kbps, pps := float64(sink.ApplicationBytes)/125/200, float64(source.Offered)/200; math.Abs(kbps/800-1) > 0.02 || math.Abs(pps/video.Traffic.RatePPS-1) > 0.05 {
		t.Errorf("%.0f kb/s in %.1f packets/s, of which %.1f were announced", kbps, pps, video.Traffic.RatePPS)
	}
}

func TestJitter(t *testing.T) {
	_, sink := carry(settled(run.Flow{Traffic: run.CBR, RatePPS: 10}, 10*time.Second), func(i int, _ protocol.Time) time.Duration {
		return time.Duration(2+3*(i%2)) * time.Millisecond
	})
	if sink.Jitter != 3*time.Millisecond {
		t.Errorf("delays of 2 and 5 ms in turn give a jitter of %v", sink.Jitter)
	}
}

func TestTraceIsReplayedAfterTheWarmup(t *testing.T) {
	const ms = time.Millisecond
	flow := run.Flow{Traffic: run.Replay, Recording: &run.Recording{Times: []time.Duration{0, 100 * ms, 400 * ms}, Bytes: []int{3, 2000, 60}}}
	wantTimes, wantBytes := []time.Duration{1000 * ms, 1100 * ms, 1100 * ms, 1400 * ms, 1600 * ms, 1700 * ms, 1700 * ms}, []int{16, 1500, 500, 60, 16, 1500, 500}
	for repeat, count := range map[bool]int{false: 4, true: 7} {
		flow.Repeat = repeat
		c := settled(flow, 900*ms)
		c.MeasureFrom, c.End = time.Second, 1900*ms
		sent, bytes := collect(NewSource(c), math.MaxInt, c.End), []int{}
		for _, packet := range sent.packets {
			bytes = append(bytes, len(packet.Payload))
		}
		if !slices.Equal(sent.times, wantTimes[:count]) || !slices.Equal(bytes, wantBytes[:count]) {
			t.Errorf("repeat %v: %v bytes at %v", repeat, bytes, sent.times)
		}
	}
}

func TestSinkNoticesAChangedHeaderOrLength(t *testing.T) {
	c := settled(run.Flow{Traffic: run.Voice}, time.Second)
	packet, sink := collect(NewSource(c), 1, time.Second).packets[0], NewSink(c)
	sink.Deliver(0, protocol.Packet{PacketID: packet.PacketID, Payload: packet.Payload[:len(packet.Payload)-8]})
	packet.Payload[stampBytes] ^= 1
	if sink.Deliver(0, packet); sink.Corrupt != 2 {
		t.Errorf("%d of 2 were found corrupt", sink.Corrupt)
	}
}

// wire delivers at once, until it is cut.
type wire struct {
	protocol.Protocol
	sink  *Sink
	cutAt protocol.Time
	busy  bool
}

func (w *wire) Offer(now protocol.Time, p protocol.Packet) bool {
	w.busy = now < w.cutAt && w.sink.Deliver(now, p) || w.busy
	return true
}

func transfers(perSecond float64, length, cutAt time.Duration) (*Source, *Sink) {
	data := settled(run.Flow{Traffic: run.TCP, TrafficOptions: run.TrafficOptions{Bytes: 2000, PerSecond: perSecond}}, length)
	acks := data
	acks.Flow++
	sender, ackSink := NewTCPSender(data, acks)
	receiver, dataSink := NewTCPReceiver(data, acks)
	forth, back := &wire{sink: dataSink, cutAt: cutAt}, &wire{sink: ackSink, cutAt: cutAt}
	for now := protocol.Time(0); now < length; {
		forth.busy, back.busy = false, false
		if wakeAt := min(sender.Tick(now, forth), receiver.Tick(now, back)); !forth.busy && !back.busy {
			now = wakeAt
		}
	}
	return sender, dataSink
}

func TestUnfinishedTransfersCount(t *testing.T) {
	// Half take no time. The ages of the others are spread evenly up to 50 s, and most never got a connection.
	sender, sink := transfers(20, 100*time.Second, 50*time.Second)
	got := sender.Report().Transfers
	if math.Abs(float64(got.Finished)-1000) > 100 || math.Abs(float64(got.Unfinished)-1000) > 100 || math.Abs(got.Completion.Mean.Seconds()-12.5) > 1 || math.Abs(got.Completion.P95.Seconds()-45) > 1.5 {
		t.Errorf("%+v", got)
	}
	if sink.ApplicationBytes != 2000*got.Finished {
		t.Errorf("%d transfers brought %d bytes", got.Finished, sink.ApplicationBytes)
	}
}

func TestFinishedTransfersTakeNoMemory(t *testing.T) {
	heapAfter := func(length time.Duration) int64 {
		sender, sink := transfers(1000, length, length)
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC()
		runtime.ReadMemStats(&stats)
		if finished := sender.Report().Transfers.Finished; float64(finished) < 900*length.Seconds() || sink.Corrupt > 0 {
			t.Fatalf("%d finished in %v", finished, length)
		}
		return int64(stats.HeapAlloc)
	}
	if few, many := heapAfter(time.Second), heapAfter(101*time.Second); many-few > 100_000 {
		t.Errorf("100,000 more transfers take %d more bytes", many-few)
	}
}

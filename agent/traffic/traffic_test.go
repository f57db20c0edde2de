package traffic

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/internal/run"
)

// collector accepts packets while it has room.
type collector struct {
	protocol.Protocol
	room    int
	packets []protocol.Packet
	times   []protocol.Time
}

func (c *collector) Offer(now protocol.Time, p protocol.Packet) bool {
	if len(c.packets) >= c.room {
		return false
	}
	p.Payload = slices.Clone(p.Payload)
	c.packets, c.times = append(c.packets, p), append(c.times, now)
	return true
}

var config = Config{Flow: 3, Key: 42, PacketBytes: 37}

func with(flow run.Flow, start protocol.Time) Config {
	c := config
	c.Traffic, c.Start, c.End = flow, start, time.Hour
	return c
}

func collect(source *Source, room int, until protocol.Time) *collector {
	c := &collector{room: room}
	for now := protocol.Time(0); now < until; {
		now = source.Tick(now, c)
	}
	return c
}

func TestArrivalProcesses(t *testing.T) {
	const ratePPS = 200
	for name, c := range map[string]struct {
		traffic run.Traffic
		spread  float64 // standard deviation of the gaps over their mean
	}{"poisson": {run.Poisson, 1}, "cbr": {run.CBR, 0}} {
		times := collect(NewSource(with(run.Flow{Traffic: c.traffic, RatePPS: ratePPS}, time.Second)), math.MaxInt, 201*time.Second).times
		var squares float64
		for i := range times[1:] {
			squares += math.Pow((times[i+1]-times[i]).Seconds()*ratePPS-1, 2)
		}
		spread := math.Sqrt(squares / float64(len(times)))
		if times[0] < time.Second || math.Abs(float64(len(times))/40_000-1) > 0.02 || math.Abs(spread-c.spread) > 0.03 {
			t.Errorf("%s: %d packets from %v on, with a spread of %.3f", name, len(times), times[0], spread)
		}
	}
}

func TestRefusals(t *testing.T) {
	measured := with(run.Flow{Traffic: run.CBR, RatePPS: 10}, 0)
	measured.MeasureFrom = time.Second
	paced := NewSource(measured)
	collect(paced, 15, 3*time.Second)
	if paced.Offered != 20 || paced.Refused != 15 || paced.Accepted() != 15 {
		t.Errorf("cbr: offered %d, refused %d, accepted %d", paced.Offered, paced.Refused, paced.Accepted())
	}
	saturated := NewSource(config)
	collect(saturated, 15, time.Second)
	if saturated.Offered != 15 || saturated.Refused != 0 {
		t.Errorf("saturated: offered %d, refused %d", saturated.Offered, saturated.Refused)
	}
}

func TestSinkNoticesAnyChange(t *testing.T) {
	packet := collect(NewSource(config), 1, time.Second).packets[0]
	sink := NewSink(config)
	for bit := range 8 * config.PacketBytes {
		packet.Payload[bit/8] ^= 1 << (bit % 8)
		sink.Deliver(0, packet)
		packet.Payload[bit/8] ^= 1 << (bit % 8)
	}
	sink.Deliver(0, protocol.Packet{PacketID: packet.PacketID, Payload: packet.Payload[:5]})
	sink.Deliver(0, protocol.Packet{PacketID: protocol.PacketID{Flow: packet.Flow, Seq: 1}, Payload: packet.Payload})
	sink.Deliver(0, packet)
	sink.Deliver(0, packet)
	if want := int64(8*config.PacketBytes + 2); sink.Corrupt != want || sink.Delivered != 1 || sink.Duplicates != 1 {
		t.Errorf("%d corrupt (want %d), %d delivered, %d duplicates", sink.Corrupt, want, sink.Delivered, sink.Duplicates)
	}
}

func TestDelayAndGap(t *testing.T) {
	sink := NewSink(config)
	for i, packet := range collect(NewSource(with(run.Flow{}, time.Second)), 100, 2*time.Second).packets {
		sink.Deliver(time.Second+time.Duration(i+1)*time.Millisecond, packet)
	}
	if got := sink.MeanDelay(); got != 50500*time.Microsecond {
		t.Errorf("the mean of 1 to 100 ms is %v", got)
	}
	delay := sink.Report(0).Delay
	for percent, got := range map[float64]time.Duration{50: delay.P50, 95: delay.P95, 99: delay.P99} {
		if math.Abs(got.Seconds()*1000/percent-1) > 0.01 {
			t.Errorf("percentile %g is %v", percent, got)
		}
	}
	if early, late := sink.Report(2*time.Second).LongestGap, sink.Report(5*time.Second).LongestGap; early != 1001*time.Millisecond || late != 3900*time.Millisecond {
		t.Errorf("the longest gaps are %v and %v", early, late)
	}
}

func FuzzSink(f *testing.F) {
	f.Add(uint32(0), collect(NewSource(config), 1, time.Second).packets[0].Payload)
	f.Fuzz(func(t *testing.T, seq uint32, payload []byte) {
		sink := NewSink(config)
		sink.Deliver(time.Second, protocol.Packet{PacketID: protocol.PacketID{Flow: config.Flow, Seq: seq}, Payload: payload})
		if sink.Delivered+sink.Corrupt != 1 || sink.Has(seq) != (sink.Delivered == 1) {
			t.Errorf("%d delivered, %d corrupt", sink.Delivered, sink.Corrupt)
		}
	})
}

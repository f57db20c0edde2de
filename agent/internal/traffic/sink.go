package traffic

import (
	"bytes"
	"time"

	hdrhistogram "github.com/HdrHistogram/hdrhistogram-go"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/dedupe"
)

const longestDelay = 10 * time.Hour

// Sink checks and counts what a protocol delivers for one flow.
type Sink struct {
	config   Config
	expected []byte
	seen     dedupe.Set
	// outlet is nil unless the packets are an application's.
	outlet *Sorter

	delaysUS     *hdrhistogram.Histogram
	totalSeconds float64
	slowest      time.Duration
	lastDelivery protocol.Time
	longestGap   time.Duration
	recovery     recovery
	// hops sums over the packets that said how far they came, and withHops counts them.
	hops, withHops int64

	// These count from MeasureFrom.
	Delivered, Corrupt, Duplicates int64
	// CarriedBytes sums the application's packets among those delivered.
	CarriedBytes int64
}

// NewSink returns a sink that has seen nothing.
func NewSink(config Config) *Sink {
	const significantDigits = 2
	return &Sink{
		config: config, expected: make([]byte, config.PacketBytes), lastDelivery: config.MeasureFrom,
		recovery: recovery{since: config.MeasureFrom, worstAt: config.MeasureFrom},
		delaysUS: hdrhistogram.New(1, longestDelay.Microseconds(), significantDigits),
	}
}

// Deliver takes a packet from the protocol, and reports whether it is intact and new.
func (s *Sink) Deliver(now protocol.Time, p protocol.Packet) (fresh bool) {
	intact := s.intact(p)
	fresh = intact && s.seen.Add(p.Seq)
	if fresh && s.outlet != nil {
		s.pass(now, p)
	}
	switch {
	case now < s.config.MeasureFrom:
	case !intact:
		s.Corrupt++
	case !fresh:
		s.Duplicates++
	default:
		s.Delivered++
		s.recovery.deliver(&s.config, now)
		if p.Hops > 0 {
			s.hops, s.withHops = s.hops+int64(p.Hops), s.withHops+1
		}
		s.longestGap, s.lastDelivery = s.LongestGap(now), now
		delay := min(max(now-stampedAt(p.Payload), 0), longestDelay)
		s.totalSeconds += delay.Seconds()
		s.slowest = max(s.slowest, delay)
		_ = s.delaysUS.RecordValue(delay.Microseconds()) // fails only out of range
	}
	return fresh
}

func (s *Sink) intact(p protocol.Packet) bool {
	if s.outlet != nil {
		return wrappedIntact(p)
	}
	if len(p.Payload) != len(s.expected) {
		return false
	}
	stamp(s.expected, s.config.Key, p.PacketID, stampedAt(p.Payload))
	fillBody(s.expected, s.config.Key, p.PacketID)
	return bytes.Equal(p.Payload, s.expected)
}

// Has reports whether a packet was ever delivered intact.
func (s *Sink) Has(seq uint32) bool { return s.seen.Contains(seq) }

// LongestGap is the longest time without a delivery between MeasureFrom and now.
func (s *Sink) LongestGap(now protocol.Time) time.Duration {
	return max(s.longestGap, now-s.lastDelivery)
}

// MeanDelay is exact, and 0 if nothing was delivered.
func (s *Sink) MeanDelay() time.Duration {
	return time.Duration(s.totalSeconds/float64(max(s.Delivered, 1))*1e9 + 0.5)
}

// MeanHops is 0 if no packet said how many links it crossed.
func (s *Sink) MeanHops() float64 { return float64(s.hops) / float64(max(s.withHops, 1)) }

// DelayPercentile is within 1%.
func (s *Sink) DelayPercentile(percent float64) time.Duration {
	return min(time.Duration(s.delaysUS.ValueAtPercentile(percent))*time.Microsecond, s.slowest)
}

package traffic

import (
	"bytes"
	"time"

	hdrhistogram "github.com/HdrHistogram/hdrhistogram-go"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/dedupe"
	"github.com/overhear-testbed/overhear/internal/run"
)

const longestDelay = 10 * time.Hour

// Sink checks and counts what a protocol delivers for one flow.
type Sink struct {
	config   Config
	expected []byte
	seen     dedupe.Set
	// egress is nil unless the packets are an application's.
	egress *ReorderBuffer

	delaysUS     *hdrhistogram.Histogram
	totalSeconds float64
	slowest      time.Duration
	lastDelivery protocol.Time
	recovery     recovery
	// hops sums over the packets that said how far they came, and withHops counts them.
	hops, withHops int64

	// SinkReport has the counts so far. Report adds the rest.
	run.SinkReport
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
	if fresh && s.egress != nil {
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
		s.LongestGap, s.lastDelivery = max(s.LongestGap, now-s.lastDelivery), now
		delay := min(max(now-stampedAt(p.Payload), 0), longestDelay)
		s.totalSeconds += delay.Seconds()
		s.slowest = max(s.slowest, delay)
		_ = s.delaysUS.RecordValue(delay.Microseconds()) // fails only out of range
	}
	return fresh
}

func (s *Sink) intact(p protocol.Packet) bool {
	if s.egress != nil {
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

// MeanDelay is exact, and 0 if nothing was delivered.
func (s *Sink) MeanDelay() time.Duration {
	return time.Duration(s.totalSeconds/float64(max(s.Delivered, 1))*1e9 + 0.5)
}

// Report returns the flow's figures up to the end of the run.
func (s *Sink) Report(end protocol.Time) run.SinkReport {
	percentile := func(percent float64) time.Duration {
		return min(time.Duration(s.delaysUS.ValueAtPercentile(percent))*time.Microsecond, s.slowest)
	}
	report := s.SinkReport
	report.Delay = run.Delay{Mean: s.MeanDelay(), P50: percentile(50), P95: percentile(95), P99: percentile(99)}
	report.LongestGap = max(s.LongestGap, end-s.lastDelivery)
	report.MeanHops = float64(s.hops) / float64(max(s.withHops, 1))
	report.Recoveries = s.recoveries(end)
	return report
}

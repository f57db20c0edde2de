package traffic

import (
	"bytes"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/dedupe"
	"github.com/overhear-testbed/overhear/internal/run"
)

// Sink checks and counts what a protocol delivers for one flow.
type Sink struct {
	// Answers says that a packet may give one of the node's sources something to send.
	Answers bool

	config        Config
	format        format
	overheadBytes int
	expected      []byte
	seen          dedupe.Set
	// egress is nil unless the packets are a real program's, and listener unless a modelled application takes them.
	egress   *ReorderBuffer
	listener listener

	delays *durations
	// swings sums the differences between the delays of successive packets.
	lastDelay, swings time.Duration
	lastDelivery      protocol.Time
	recovery          recovery
	// hops sums over the packets that said how far they came, and withHops counts them.
	hops, withHops int64

	// SinkReport has the counts so far. Report adds the rest.
	run.SinkReport
}

// listener is the application at a sink.
type listener interface {
	// hear takes each intact packet once, with the bytes that are the application's. It returns how many have become of use.
	hear(now protocol.Time, delay time.Duration, header []byte, bytes int) int
	report(to *run.SinkReport)
}

// NewSink returns a sink that has seen nothing.
func NewSink(config Config) *Sink {
	model := config.model()
	s := &Sink{
		config: config, format: config.format(), overheadBytes: model.overheadBytes, expected: make([]byte, config.PacketBytes),
		lastDelivery: config.MeasureFrom, recovery: recovery{since: config.MeasureFrom, worstAt: config.MeasureFrom}, delays: newDurations(),
	}
	if model.listen != nil {
		s.listener = model.listen(&s.config)
	}
	return s
}

// Deliver takes a packet from the protocol, and reports whether it is intact and new.
func (s *Sink) Deliver(now protocol.Time, p protocol.Packet) (fresh bool) {
	intact := s.intact(p)
	switch fresh = intact && s.seen.Add(p.Seq); {
	case fresh:
		s.take(now, p)
	case now < s.config.MeasureFrom:
	case intact:
		s.Duplicates++
	default:
		s.Corrupt++
	}
	return fresh
}

func (s *Sink) take(now protocol.Time, p protocol.Packet) {
	acceptedAt := stampedAt(p.Payload)
	delay, useful := min(max(now-acceptedAt, 0), run.MaxLength), len(p.Payload)-s.overheadBytes
	if s.egress != nil {
		useful = s.pass(now, p)
	} else if s.listener != nil {
		useful = s.listener.hear(now, delay, s.format.header(p.Payload), useful)
	}
	if now < s.config.MeasureFrom {
		return
	}
	if s.Delivered++; s.Delivered > 1 {
		s.swings += (delay - s.lastDelay).Abs()
	}
	if s.config.judged(acceptedAt) && delay <= time.Duration(s.config.Traffic.Deadline) {
		s.OnTime++
	}
	if p.Hops > 0 {
		s.hops, s.withHops = s.hops+int64(p.Hops), s.withHops+1
	}
	s.recovery.deliver(&s.config, now)
	s.LongestGap, s.lastDelivery, s.lastDelay = max(s.LongestGap, now-s.lastDelivery), now, delay
	s.ApplicationBytes += int64(useful)
	s.delays.add(delay)
	s.Histogram.Add(delay)
}

func (s *Sink) intact(p protocol.Packet) bool {
	if s.egress != nil {
		return wrappedIntact(p)
	}
	if len(p.Payload) < max(stampBytes, s.overheadBytes) || len(p.Payload) > len(s.expected) {
		return false
	}
	expected := s.expected[:len(p.Payload)]
	copy(s.format.header(expected), s.format.header(p.Payload))
	s.format.stamp(expected, p.PacketID, stampedAt(p.Payload))
	s.format.fillBody(expected, p.PacketID)
	return bytes.Equal(p.Payload, expected)
}

// Has reports whether a packet was ever delivered intact.
func (s *Sink) Has(seq uint32) bool { return s.seen.Contains(seq) }

// MeanDelay is exact, and 0 if nothing was delivered.
func (s *Sink) MeanDelay() time.Duration { return s.delays.mean() }

// Report returns the flow's figures up to the end of the run.
func (s *Sink) Report(end protocol.Time) run.SinkReport {
	report := s.SinkReport
	report.Delay, report.Histogram = s.delays.summary(), slices.Clone(s.Histogram)
	report.Jitter = s.swings / time.Duration(max(s.Delivered-1, 1))
	report.LongestGap = max(s.LongestGap, end-s.lastDelivery)
	report.MeanHops = float64(s.hops) / float64(max(s.withHops, 1))
	if report.Recoveries = s.recoveries(end); s.listener != nil {
		s.listener.report(&report)
	}
	return report
}

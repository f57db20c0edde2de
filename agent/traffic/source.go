package traffic

import (
	"encoding/binary"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/internal/run"
)

// saturatedBurst bounds what one Tick offers, in case a protocol never says no.
const saturatedBurst = 1024

// Source offers one flow's packets to a protocol.
type Source struct {
	config Config
	format format
	next   protocol.Packet
	// filled is false while the next packet lacks its body.
	filled bool

	schedule schedule
	// overheadBytes of each packet are not the application's.
	overheadBytes int
	// unsent bytes are left of the arrival at hand. The next of them leave at sendAt, and each takes byteTime.
	unsent   int
	sendAt   protocol.Time
	byteTime float64
	// transport, if set, makes the packets in place of the schedule.
	transport transport

	// SourceReport has the counts so far. A saturated source is never refused, only delayed.
	run.SourceReport
}

// transport sends by what it hears from the flow's other end.
type transport interface {
	// tick sends what is due, and returns when more may be.
	tick(now protocol.Time, from *Source, to protocol.Protocol) protocol.Time
	transfers() *run.Transfers
}

// NewSource returns the source of a flow that has been checked.
func NewSource(config Config) *Source {
	model := config.model()
	s := &Source{config: config, format: config.format(), schedule: config.schedule(), overheadBytes: model.overheadBytes}
	s.next = protocol.Packet{PacketID: protocol.PacketID{Flow: config.Flow}, Payload: make([]byte, config.PacketBytes)}
	if model.peakKbps != nil {
		s.byteTime = 8 * float64(time.Millisecond) / model.peakKbps(config.Traffic)
	}
	return s
}

// Flow returns the flow that it feeds.
func (s *Source) Flow() protocol.FlowID { return s.config.Flow }

// Saturated reports whether it always has a packet.
func (s *Source) Saturated() bool { return s.schedule.arrivals == nil && s.transport == nil }

// Accepted counts the packets that the protocol took in the whole run.
func (s *Source) Accepted() uint32 { return s.next.Seq }

// Report returns the counts so far.
func (s *Source) Report() run.SourceReport {
	report := s.SourceReport
	if report.Accepted = s.next.Seq; s.transport != nil {
		report.Transfers = s.transport.transfers()
	}
	return report
}

// Tick offers what is due, and returns when more will be.
func (s *Source) Tick(now protocol.Time, to protocol.Protocol) protocol.Time {
	switch {
	case s.transport != nil:
		return s.transport.tick(now, s, to)
	case s.schedule.arrivals != nil:
		return s.followSchedule(now, to)
	case now < s.schedule.due:
		return s.schedule.due
	}
	on, until := s.config.running(now)
	for i := 0; on && i < saturatedBurst && s.offer(now, to, s.config.PacketBytes); i++ {
		s.count(now, true)
	}
	return until
}

// followSchedule splits each arrival into packets. Their header, if they have one, is the arrival's number.
func (s *Source) followSchedule(now protocol.Time, to protocol.Protocol) protocol.Time {
	for plan := &s.schedule; ; {
		if s.unsent == 0 {
			if plan.due > now {
				return plan.due
			} else if on, _ := s.config.running(plan.due); !on {
				plan.advance()
				continue
			}
			s.unsent, s.sendAt = plan.bytes, max(s.sendAt, plan.due)
		}
		if s.sendAt > now {
			return s.sendAt
		}
		if s.format.headerBytes > 0 {
			binary.BigEndian.PutUint32(s.header(), plan.number)
		}
		bytes := min(s.unsent, s.config.PacketBytes-s.overheadBytes)
		s.send(now, to, max(s.overheadBytes+bytes, protocol.MinPacketBytes))
		if s.unsent, s.sendAt = s.unsent-bytes, s.sendAt+time.Duration(float64(bytes)*s.byteTime); s.unsent == 0 {
			plan.advance()
		}
	}
}

// header is the next packet's.
func (s *Source) header() []byte { return s.format.header(s.next.Payload) }

// send offers a packet once. One that is refused is lost.
func (s *Source) send(now protocol.Time, to protocol.Protocol, bytes int) {
	s.count(now, s.offer(now, to, bytes))
}

func (s *Source) count(now protocol.Time, accepted bool) {
	if s.config.judged(now) {
		s.Judged++
	}
	if !accepted {
		s.EverRefused++
	}
	if now >= s.config.MeasureFrom {
		if s.Offered++; !accepted {
			s.Refused++
		}
	}
}

func (s *Source) offer(now protocol.Time, to protocol.Protocol, bytes int) bool {
	if !s.filled || len(s.next.Payload) != bytes {
		s.next.Payload, s.filled = s.next.Payload[:bytes], true
		s.format.fillBody(s.next.Payload, s.next.PacketID)
	}
	if s.format.stamp(s.next.Payload, s.next.PacketID, now); !to.Offer(now, s.next) {
		return false
	}
	s.next.Seq, s.filled = s.next.Seq+1, false
	return true
}

package traffic

import (
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/internal/run"
)

// Config is what both ends of a flow know.
type Config struct {
	Flow        protocol.FlowID
	Key         uint64
	PacketBytes int
	// MeasureFrom is when counting begins.
	MeasureFrom protocol.Time
	// Switches are in order, and so are the Watched moments, after which recovery is measured.
	Switches []Switch
	Watched  []protocol.Time
}

// saturatedBurst bounds what one Tick offers, in case a protocol never says no.
const saturatedBurst = 1024

// Source offers one flow's packets to a protocol.
type Source struct {
	config   Config
	arrivals Arrivals
	due      protocol.Time
	next     protocol.Packet

	// Offered and Refused count from MeasureFrom. A saturated source is never refused, only delayed.
	Offered, Refused int64
	// EverRefused covers the whole run.
	EverRefused int64
}

// NewSource returns a source that begins at start. Without arrivals it is saturated.
func NewSource(config Config, start protocol.Time, arrivals Arrivals) *Source {
	s := &Source{config: config, arrivals: arrivals, due: start}
	s.next = protocol.Packet{PacketID: protocol.PacketID{Flow: config.Flow}, Payload: make([]byte, config.PacketBytes)}
	fillBody(s.next.Payload, config.Key, s.next.PacketID)
	if arrivals != nil {
		s.awaitArrival()
	}
	return s
}

// Flow returns the flow that it feeds.
func (s *Source) Flow() protocol.FlowID { return s.config.Flow }

// Saturated reports whether it always has a packet.
func (s *Source) Saturated() bool { return s.arrivals == nil }

// Accepted counts the packets that the protocol took in the whole run.
func (s *Source) Accepted() uint32 { return s.next.Seq }

// Report returns the counts so far.
func (s *Source) Report() run.SourceReport {
	return run.SourceReport{Offered: s.Offered, Refused: s.Refused, Accepted: s.next.Seq, EverRefused: s.EverRefused}
}

// Tick offers what is due, and returns when more will be.
func (s *Source) Tick(now protocol.Time, to protocol.Protocol) protocol.Time {
	var counted int64
	if now >= s.config.MeasureFrom {
		counted = 1
	}
	if s.arrivals == nil && now >= s.due {
		on, until := s.config.running(now)
		for i := 0; on && i < saturatedBurst && s.offer(now, to); i++ {
			s.Offered += counted
		}
		return until
	}
	for ; s.due <= now; s.awaitArrival() {
		if on, _ := s.config.running(s.due); !on {
			continue
		}
		s.Offered += counted
		if !s.offer(now, to) {
			s.Refused += counted
			s.EverRefused++
		}
	}
	return s.due
}

func (s *Source) awaitArrival() {
	const beyondAnyRun = 1e6 // seconds; a tiny rate must not overflow the clock
	s.due += time.Duration(min(s.arrivals(), beyondAnyRun) * float64(time.Second))
}

func (s *Source) offer(now protocol.Time, to protocol.Protocol) bool {
	stamp(s.next.Payload, s.config.Key, s.next.PacketID, now)
	if !to.Offer(now, s.next) {
		return false
	}
	s.next.Seq++
	fillBody(s.next.Payload, s.config.Key, s.next.PacketID)
	return true
}

package mulpro

import (
	"math"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/generation"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
)

// timedOut is the fate of a generation that its source gave up.
const timedOut protocol.Reason = "generation_timeout"

// Until the first sample, a generation gets firstTimeoutFrames frame times, and
// firstSlack times what it would need alone on the best path.
const firstTimeoutFrames, firstSlack = 1000, 4

// newRTO is Han and Qian's equations (10) to (12), with α = 1/8, and β = 1/4 where they print
// RTT_s as a factor. For all else they say only "similar to TCP".
func newRTO(frameTime time.Duration) link.RTO {
	return link.RTO{FrameTime: frameTime, MarginFrames: 4, Max: time.Hour}
}

// source admits a flow's packets, and keeps one generation open until it is
// acknowledged or times out.
type source struct {
	env     *protocol.Env
	backlog link.Backlog
	control flowControl
	// controlledTo is the time that flow control has reached, in steps of a frame time.
	controlledTo protocol.Time

	current generation.Source
	open    bool
	// sentAt is the time of the open generation's first frame. Until then, expiry is Never.
	sentAt, expiry protocol.Time
	rto            link.RTO
}

func newSource(now protocol.Time, p params, env *protocol.Env, id protocol.FlowID) *source {
	return &source{
		env: env, backlog: link.Backlog{Saturated: env.Flows[id].Saturated(), Generation: p.Generation, Buffer: p.Buffer, Flush: p.Flush},
		control: newFlowControl(p), controlledTo: now, expiry: protocol.Never, rto: newRTO(env.FrameTime),
	}
}

// offer takes a saturated source's packets only when their generation is about to
// open. Until then they are just a number in flow control, and gather no delay.
func (s *source) offer(now protocol.Time, p protocol.Packet) bool {
	s.admit(now)
	return s.backlog.Offer(now, p, !s.open && s.control.admitted(s.backlog.Generation))
}

// admit runs flow control for the frame times that have passed.
func (s *source) admit(now protocol.Time) {
	available := float64(s.backlog.Len())
	if s.backlog.Saturated {
		available = math.Inf(1)
	} else if s.open {
		available += float64(s.current.Packets)
	}
	for ; s.controlledTo+s.env.FrameTime <= now; s.controlledTo += s.env.FrameTime {
		s.control.step(available)
	}
}

func (s *source) tick(now protocol.Time) (opened bool, wakeAt protocol.Time) {
	s.admit(now)
	if now >= s.expiry {
		s.current.Held(func(id protocol.PacketID) { s.env.Drop(id, timedOut) })
		s.rto.Expired()
		s.close()
	}
	size := min(s.backlog.Len(), s.backlog.Generation)
	switch {
	case s.open:
		return false, s.expiry
	case !s.control.admitted(size) || s.backlog.Saturated && size == 0:
		return false, s.controlledTo + s.env.FrameTime
	}
	if at := s.backlog.ReadyAt(); at > now {
		return false, at
	}
	s.current.Open(&s.backlog)
	s.open = true
	return true, protocol.Never
}

// sending starts the timer at a generation's first frame, and says when it runs out.
func (s *source) sending(now protocol.Time, distance float64) (expiry protocol.Time) {
	if s.expiry == protocol.Never {
		s.rto.InitialFrames = firstTimeoutFrames + firstSlack*(distance*float64(s.current.Packets))
		s.sentAt, s.expiry = now, now+s.rto.Timeout()
	}
	return s.expiry
}

func (s *source) acknowledged(now protocol.Time, first uint32) {
	if s.expiry != protocol.Never && first == s.current.First {
		s.admit(now)
		s.rto.Answered()
		// A short generation is quicker, and would leave the next full one too little time.
		if s.current.Packets == s.backlog.FullSize() {
			s.rto.Sample(now - s.sentAt)
		}
		s.close()
	}
}

func (s *source) close() {
	s.control.queue -= float64(s.current.Packets)
	s.open, s.expiry = false, protocol.Never
}

func (s *source) held(visit func(protocol.PacketID)) {
	if s.open {
		s.current.Held(visit)
	}
	s.backlog.Held(visit)
}

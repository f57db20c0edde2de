package dorcd

import (
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/frame"
)

// Timers count in frame times.
const (
	longestRTOFrames = 64
	// Where nothing has a fixed time, a strict candidate waits this long for the FO.
	foTimeoutFrames = 256
	// triggerJitterFrames spreads the triggered adverts of neighbours that heard the same update.
	triggerJitterFrames = 8
	// A saturated source that waits still sends at this interval: only answers tell it of the queues ahead.
	probeIntervalFrames = 32
)

// timing holds the handshake's times, which are the same on every node.
type timing struct {
	// fixed says that ACKs and FOs go at fixed moments, without contending: section III-A.
	fixed bool
	// turn is the time for one candidate's ACK. Candidates answer in order of rank.
	turn            time.Duration
	sifs, foAirtime time.Duration
	controlMbps     float64
}

func newTiming(p params, env *protocol.Env) timing {
	radio := &env.Radio
	t := timing{fixed: p.strict() && radio.Timed(), controlMbps: radio.RatesMbps[0]}
	for _, rate := range radio.RatesMbps {
		if rate <= min(p.ControlMbps, radio.RateMbps) {
			t.controlMbps = rate
		}
	}
	switch access := radio.Timing(); {
	case t.fixed:
		t.sifs = access.DIFS - 2*access.Slot
		t.turn = t.sifs + radio.Airtime(drivers.Tx{Class: protocol.Control, Bytes: frame.HeaderBytes + ackBytes})
		t.foAirtime = radio.Airtime(drivers.Tx{Class: protocol.Control, Bytes: frame.HeaderBytes + foBytes, RateMbps: t.controlMbps})
	case !radio.Ideal:
		t.turn = radio.FrameTime(frame.HeaderBytes + ackBytes)
	}
	return t
}

// turns is T_wait for so many candidates.
func (t *timing) turns(candidates int) time.Duration { return time.Duration(candidates) * t.turn }

// untilEndOfFO is the rest of a fixed handshake that has so many ACKs to go.
func (t *timing) untilEndOfFO(acks int) time.Duration { return t.turns(acks) + t.sifs + t.foAirtime }

// newRTO learns how long an ACK takes after its turn has come, which depends on how many contend
// for the channel, and on the host. Its margin leaves room for a data frame that gets in the way.
func newRTO(frameTime time.Duration) link.RTO {
	return link.RTO{SRTT: frameTime, Primed: true, FrameTime: frameTime, MarginFrames: 1, Max: longestRTOFrames * frameTime}
}

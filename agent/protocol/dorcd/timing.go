package dorcd

import (
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/frame"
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

// patience learns how long an ACK takes after its turn has come, as TCP learns a
// round trip. That depends on how many contend for the channel, and on the host.
type patience struct {
	mean, deviation time.Duration
}

func (p *patience) sample(took time.Duration) {
	p.deviation += ((took - p.mean).Abs() - p.deviation) / 4
	p.mean += (took - p.mean) / 8
}

// timeout leaves room for a data frame that gets in the way.
func (p *patience) timeout(frameTime time.Duration) time.Duration {
	const mostFrames = 64
	return min(p.mean+max(4*p.deviation, frameTime), mostFrames*frameTime)
}

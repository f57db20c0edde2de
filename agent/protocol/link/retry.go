package link

import (
	"math"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/mesh"
)

// A silent neighbour is reported only after as many requests as should have brought this many answers.
const missedAnswers = 20

// Retry times repeated requests to one neighbour. Waiting does not cure a weak link, so the pace only
// drops once the neighbour is gone, or, with [Retry.BackOff], for losses that the link does not explain.
type Retry struct {
	env *protocol.Env
	to  [1]mesh.NodeID
	// The chances that a request arrives, and that its answer does.
	there, back float64

	tries         int
	first, last   protocol.Time
	waiting, gone bool

	backsOff  bool
	shortfall shortfall
}

// NewRetry returns a timer with no neighbour.
func NewRetry(env *protocol.Env) Retry {
	return Retry{env: env, to: [1]mesh.NodeID{mesh.NoNode}, there: 1, back: 1}
}

// BackOff makes the timer wait longer while requests seem to collide. It is for
// senders that are so many that their requests can fill the channel, and whose
// neighbours repeat each answer by [AckRepetition].
func (t *Retry) BackOff() { t.backsOff = !t.env.Radio.Ideal }

// Aim sets the neighbour and looks up the link to it. It reports whether the neighbour is new.
func (t *Retry) Aim(to mesh.NodeID) (changed bool) {
	t.there, t.back = Chance(t.env, t.env.Self, to), Chance(t.env, to, t.env.Self)
	if changed = to != t.to[0]; changed {
		t.to[0], t.shortfall = to, 0
		t.Restart()
	}
	return changed
}

// To returns the neighbour, or [mesh.NoNode].
func (t *Retry) To() mesh.NodeID { return t.to[0] }

// Receivers returns the neighbour in the form an intent takes.
func (t *Retry) Receivers() []mesh.NodeID { return t.to[:] }

// There is the chance that a request arrives.
func (t *Retry) There() float64 { return t.there }

// Restart makes a new request due at once.
func (t *Retry) Restart() {
	t.tries, t.waiting, t.gone = 0, false, false
}

// Answered notes that the neighbour is listening.
func (t *Retry) Answered() {
	if t.tries > 0 {
		t.shortfall.answered()
	}
	t.tries, t.gone = 0, false
}

// Tried records that a request has left the radio, and tells link state of a
// neighbour that keeps silent.
func (t *Retry) Tried(now protocol.Time) {
	if t.tries == 0 {
		t.first = now
	}
	// Requests in quick succession share one answer, and so count as one.
	if t.backsOff && (t.tries == 0 || now-t.last >= t.wait(1)) {
		t.shortfall.asked(t.there * (1 - math.Pow(1-t.back, float64(AckRepetition.Copies(t.back)))))
	}
	t.tries++
	t.last, t.waiting = now, true
	if t.longSilent() && float64(t.tries)*t.there*t.back >= missedAnswers {
		t.env.Unanswered(t.To())
		t.gone = math.IsInf(t.env.Links().LinkCost(t.env.Self, t.To(), t.env.ControlMetric()), 1)
	}
	if t.gone {
		t.shortfall = 0 // it was not collisions
	}
}

func (t *Retry) longSilent() bool { return t.last-t.first >= deadIntervalFrames*t.env.FrameTime }

// Gone reports whether the neighbour ignores requests and link state has given it up.
func (t *Retry) Gone() bool { return t.gone }

// DueAt is when to ask again.
func (t *Retry) DueAt() protocol.Time {
	switch {
	case !t.waiting:
		return 0
	case t.gone:
		return t.last + deadPollFrames*t.env.FrameTime
	case t.longSilent():
		return t.last + t.wait(1) // it may be dead, and backing off would delay finding that out
	}
	return t.last + t.wait(t.shortfall.factor())
}

// wait gives a request that probably did not arrive just one frame time, so that
// requests do not drown a faint answer.
func (t *Retry) wait(factor float64) time.Duration {
	return Frames(t.env, factor*max(1, AckTimeoutFrames*t.there))
}

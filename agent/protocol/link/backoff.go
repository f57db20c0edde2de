package link

import (
	"cmp"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
)

// Backoff pauses a sender. A broadcast's contention window never grows, so hidden
// senders that never pause jam their receivers, and the very frames that would stop them.
// Each After method reads another sign of that. The zero value is not pausing.
type Backoff struct {
	until protocol.Time
	// lossChance is that of the present run of losses, or 0 if there is none.
	lossChance float64
}

// Active reports whether the sender must keep silent.
func (b *Backoff) Active(now protocol.Time) bool { return now < b.until }

// WakeAt is when the pause ends, or [protocol.Never] if there is none.
func (b *Backoff) WakeAt(now protocol.Time) protocol.Time { return WakeAt(now, b.until) }

// AfterOverrun pauses a source that has sent more frames than a limit. The pause lasts
// as long as they did, so that forwarders fall silent too. A limit of 0 is none.
func (b *Backoff) AfterOverrun(env *protocol.Env, now protocol.Time, sent int, limit float64) (paused bool) {
	if paused = limit > 0 && !env.Radio.Ideal && float64(sent) > limit; paused {
		b.until = now + time.Duration(sent)*env.FrameTime
	}
	return paused
}

// AfterSurplus follows a frame with a random gap, once the node has sent what its next hop
// should have needed. Surplus is the ratio of the two, and the gap is up to so many frame times that.
func (b *Backoff) AfterSurplus(env *protocol.Env, now protocol.Time, surplus, frames float64) {
	if surplus >= 1 && frames > 0 && env.Radio.Slot == 0 {
		gap := env.Rand.Float64() * min(frames*surplus, surplusBackoffFrames)
		b.until = now + Frames(env, 1+gap) // the frame itself takes the first frame time
	}
}

// Count takes the fate of a frame for AfterLosses, and the chance of its loss on an idle channel.
func (b *Backoff) Count(heard bool, lossChance float64) {
	const collisionChance = 0.5 // however good the link, a collision is no surprise
	if b.lossChance = cmp.Or(b.lossChance, 1) * max(lossChance, collisionChance); heard {
		b.lossChance = 0
	}
}

// AfterLosses pauses for a random time if the run of losses is too long for the links to explain.
func (b *Backoff) AfterLosses(env *protocol.Env, now protocol.Time) {
	const unlikely = 1e-3
	if b.lossChance > 0 && b.lossChance < unlikely {
		*b = Backoff{until: now + Frames(env, lossBackoffFrames*env.Rand.Float64())}
	}
}

// AfterFailures adds what doubling the contention window at each failure would. 802.11
// stops at 1,024 slots. This goes on to twice a hidden sender's burst, if that is longer.
func (b *Backoff) AfterFailures(env *protocol.Env, now protocol.Time, failures, burstFrames int) {
	const widestSlots, mostDoublings = 1024, 16
	if env.Radio.Slot > 0 {
		return
	}
	access := env.Radio.Timing()
	narrowest := access.Slot * time.Duration(access.CWMin+1)
	widest := max(widestSlots*access.Slot, 2*time.Duration(burstFrames)*env.FrameTime)
	b.until = now + narrowest*time.Duration(env.Rand.IntN(min(1<<min(failures, mostDoublings), int(widest/narrowest))))
}

// shortfall is the share of answers lately missed, of those that the link should have
// brought. It drives [Retry.BackOff], and outlasts a request: doubling the wait at each miss
// would punish bad luck on a quiet channel, and forget a busy one at the first answer.
type shortfall float64

// These are tuned on a grid of hidden senders, not derived.
const (
	// shortfallMemory is about how many expected answers it looks back on.
	shortfallMemory = 32
	// A toleratedShortfall is put down to chance and to errors in the link's estimate.
	toleratedShortfall = 0.2
	mostRetryFactor    = 16
)

// asked counts a request that an idle channel would answer with the given chance.
func (s *shortfall) asked(chance float64) { *s += (1 - *s) * shortfall(chance/shortfallMemory) }

func (s *shortfall) answered() { *s = max(*s-1.0/shortfallMemory, -1) }

// factor is how many times longer to wait. It rises steeply, since a small
// shortfall already feeds itself: each miss brings another request.
func (s shortfall) factor() float64 {
	if s <= toleratedShortfall {
		return 1
	}
	x := float64((1 - toleratedShortfall) / (1 - s))
	cube := x * x * x
	return min(cube*cube, mostRetryFactor)
}

package live

import (
	"math"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
)

// unheard estimates how much the channel is used by signals that cannot be decoded.
// Receipts show them as a queue that is too long. The adapter's busy counter shows
// them too: a chip counts its backoff down only while the channel is idle, so it
// cannot have sent more frames than there was idle time for.
type unheard struct {
	timing drivers.Timing
	// stretch is how many times longer everything takes because of such signals.
	stretch float64

	// frames were given since the counter was last read.
	frames int
	// owed is the idle time that frames have needed and not had, and owedBefore what it was after that reading.
	owed, owedBefore time.Duration
}

func (u *unheard) adjust(exponent float64) {
	const longestStretch = 10
	u.stretch = min(max(u.stretch*math.Exp(exponent), 1), longestStretch)
}

// give adds a frame. The signals that it waits for are each followed by DIFS too.
func (u *unheard) give(margin time.Duration) {
	const forgottenAfter = 1000 // frames
	u.frames++
	u.owed += u.timing.Access() + scale(u.timing.DIFS, u.stretch-1) + margin
	u.stretch -= (u.stretch - 1) / forgottenAfter
}

// takeQueue takes in how many frames were behind one when it ended.
func (u *unheard) takeQueue(frames int) {
	const most, gain = 9, 0.02
	u.adjust(gain * float64(min(frames, most)-drivers.QueueDepth))
}

// takeIdle takes in the idle time since the last reading. It returns how many more
// frames that were taken for sent must still be in the chip.
func (u *unheard) takeIdle(idle time.Duration) (stuck float64) {
	// The counter is in milliseconds, and backoffs are random.
	const resolution, toleratedFrames, gain = time.Millisecond, 4, 0.25
	access := u.timing.Access()
	u.owed -= idle
	// It is negative if there was idle time to spare.
	excess := float64(u.owed-min(max(u.owed, 0), max(u.owedBefore, resolution+toleratedFrames*access))) / float64(access)
	u.adjust(gain * min(max(excess/float64(max(u.frames, 1)), -0.5), 1))
	u.owed = min(max(u.owed, 0), remembered*access)
	u.frames, u.owedBefore = 0, u.owed
	return max(excess, 0)
}

package live

import (
	"bytes"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/frame"
)

const (
	// echoTimeout is how long a frame may wait for the channel before its echo is taken as lost.
	echoTimeout = 250 * time.Millisecond
	// longestEchoLag bounds how far the pacer may run ahead of echoes.
	longestEchoLag = 10 * time.Millisecond
	// remembered is more frames than any chip and its driver hold.
	remembered = 256
	// lagSamples make up the median.
	lagSamples = 9
)

// echoes matches a device's echoes to its frames, and learns what they are worth.
// Frames are numbered from 0 in the order that the device took them.
type echoes struct {
	frames [remembered]given
	// The frames from awaited up to next are neither echoed nor given up.
	awaited, next int64
	lastAt        drivers.Time

	echoed, lost, early, padded int64
	// lag is the median of lags: how long after the pacer's time the echo of a lone frame came.
	lag     time.Duration
	lags    [lagSamples]time.Duration
	samples int
}

// given is a frame that the device took.
type given struct {
	// Its header tells it from all others, whatever a driver does to its end.
	header [frame.HeaderBytes]byte
	bytes  int
	// It cannot end before earliest. Its station was told that it had at leftAt.
	givenAt, earliest, leftAt drivers.Time
	// lone frames found no other waiting for its echo. cost is the pacer's time for it.
	airtime, cost time.Duration
	lone, echoed  bool
}

func (e *echoes) frame(number int64) *given { return &e.frames[number%remembered] }

func (e *echoes) add(now drivers.Time, sent []byte, airtime, cost time.Duration) {
	f := given{bytes: len(sent), givenAt: now, earliest: now + airtime, leftAt: drivers.Never, cost: cost, airtime: airtime, lone: e.awaited == e.next}
	if e.next > 0 {
		f.earliest = max(f.earliest, e.frame(e.next-1).earliest+airtime)
	}
	copy(f.header[:], sent)
	e.giveUp(e.next - remembered + 1)
	*e.frame(e.next) = f
	e.next++
}

// giveUp stops waiting for the frames before one.
func (e *echoes) giveUp(before int64) {
	if before > e.awaited {
		e.lost, e.awaited = e.lost+before-e.awaited, before
	}
}

// match returns the number of the frame whose first echo this is.
func (e *echoes) match(now drivers.Time, echo []byte) (number int64, ok bool) {
	for number = e.next - 1; number >= max(e.next-remembered, 0); number-- {
		f := e.frame(number)
		if f.echoed || !bytes.HasPrefix(echo, f.header[:min(f.bytes, len(f.header))]) {
			continue
		}
		f.echoed, e.lastAt = true, now
		e.echoed++
		if now < f.earliest {
			e.early++
		}
		if len(echo) > f.bytes {
			e.padded++
		}
		if number < e.awaited {
			e.lost-- // it was only overtaken, or slow
			return number, false
		}
		// Frames leave in order, so any before this one are gone too.
		e.giveUp(number)
		e.awaited++
		return number, true
	}
	return 0, false
}

func (e *echoes) addLag(lag time.Duration) {
	e.lags[e.samples%lagSamples] = min(max(lag, 0), longestEchoLag)
	e.samples++
	sorted := e.lags
	known := sorted[:min(e.samples, lagSamples)]
	slices.Sort(known)
	e.lag = known[(len(known)-1)/2]
}

// timeoutAt is when the oldest frame that awaits its echo is given up.
func (e *echoes) timeoutAt() drivers.Time {
	if e.awaited == e.next {
		return drivers.Never
	}
	return max(e.frame(e.awaited).givenAt, e.lastAt) + echoTimeout
}

func (e *echoes) expire(now drivers.Time) {
	for e.timeoutAt() <= now {
		e.giveUp(e.awaited + 1)
	}
}

// reliable reports whether a frame with no echo is still in the device.
func (e *echoes) reliable() bool { return e.echoed > e.lost }

// beforeAir reports whether echoes tell only that the chip has taken a frame.
func (e *echoes) beforeAir() bool { return 4*e.early > e.echoed }

func (e *echoes) kind() Echo {
	switch {
	case e.echoed == 0 && e.lost == 0:
		return ""
	case e.echoed == 0:
		return NoEcho
	case e.beforeAir():
		return EarlyEcho
	case e.lag < time.Millisecond:
		return PromptEcho
	}
	return LateEcho
}

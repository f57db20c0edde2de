package live

import (
	"errors"
	"slices"

	"github.com/overhear-testbed/overhear/drivers"
)

// unicast is the part of a queue for a device whose MAC acknowledges and retries. No pacer can tell
// how long that takes, so a unicast frame stays in the queue until its outcome comes.
type unicast struct {
	// unicastPort is nil if the device only broadcasts, and observer if the station does not follow its MAC.
	unicastPort drivers.UnicastPort
	observer    drivers.MACObserver
	// deaf is what the device was last told.
	deaf bool
}

func (q *queue) send(f *waiting) error {
	switch {
	case !f.tx.Unicast:
		return q.port.Send(f.marked, f.tx.RateMbps)
	case q.unicastPort == nil:
		return errors.New("sent a unicast frame, but the device only injects broadcasts")
	}
	return q.unicastPort.SendUnicast(f.marked, f.tx)
}

func (q *queue) awaitsOutcome() bool {
	return slices.ContainsFunc(q.frames[:q.given], func(f *waiting) bool { return f.tx.Unicast })
}

// expireEchoes gives up overdue echoes, unless retries may be what holds them up.
func (q *queue) expireEchoes(now drivers.Time) {
	if !q.awaitsOutcome() {
		q.echoes.expire(now)
	}
}

// takeOutcome ends the oldest unicast frame, and any broadcast before it.
func (q *queue) takeOutcome(now drivers.Time, event *drivers.Event) {
	number, awaited := q.echoes.match(now, event.Frame)
	if !awaited || number < q.oldest() {
		return // it was an earlier station's
	}
	tx := &q.frames[number-q.oldest()].tx
	tx.Acked, tx.Tries, tx.RateMbps = event.Acked, event.Tries, event.Rx.RateMbps
	q.setPacedAt(number, now)
	for q.given > 0 && q.oldest() <= number {
		q.finishOldest(now)
	}
}

// followListening keeps the device from acknowledging for a station that is off.
func (q *queue) followListening(now drivers.Time) error {
	if q.unicastPort == nil || q.observer == nil || q.observer.Listening(now) != q.deaf {
		return nil
	}
	q.deaf = !q.deaf
	return q.unicastPort.SetListening(!q.deaf)
}

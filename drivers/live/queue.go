package live

import (
	"errors"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
)

const (
	// refusalPause is the wait after the device had no room.
	refusalPause = 2 * time.Millisecond
	// sentSlack is how late a station that does not wait for room may be told that a frame has left.
	sentSlack = time.Millisecond
)

// queue holds the frames between a station's Next and Sent. It decides when one
// has left, from its echo where that says so and else from the pacer. It has no clock.
type queue struct {
	port       drivers.Port
	info       drivers.Info
	station    drivers.Station
	pacer      pacer
	echoes     echoes
	receipts   receipts
	neighbours map[sender]*neighbour

	// The frames, oldest first. The first `given` are in the device.
	frames       [drivers.QueueDepth]*waiting
	count, given int
	retryAt      drivers.Time
	refusals     int64

	unicast
}

type waiting struct {
	bytes [drivers.MaxFrameBytes]byte
	tx    drivers.Tx
	// marked is what the device is given.
	marked []byte
}

func newQueue(port drivers.Port) *queue {
	info := port.Info()
	q := &queue{port: port, info: info, pacer: newPacer(info.Timing()), neighbours: map[sender]*neighbour{}}
	q.unicastPort, _ = port.(drivers.UnicastPort)
	for i := range q.frames {
		q.frames[i] = new(waiting)
	}
	return q
}

// oldest is the number of the oldest frame that is in the device.
func (q *queue) oldest() int64 { return q.echoes.next - int64(q.given) }

// costAfter is the pacer's time for the frames behind one.
func (q *queue) costAfter(number int64) (cost time.Duration) {
	for number++; number < q.echoes.next; number++ {
		cost += q.echoes.frame(number).cost
	}
	return cost
}

// pacedAt is when a frame ends by the pacer.
func (q *queue) pacedAt(number int64) drivers.Time { return q.pacer.freeAt - q.costAfter(number) }

// setPacedAt corrects the pacer.
func (q *queue) setPacedAt(number int64, at drivers.Time) { q.pacer.freeAt = at + q.costAfter(number) }

// byEchoAlone reports whether echoes come soon enough for two frames to keep the air full.
func (q *queue) byEchoAlone() bool {
	e := &q.echoes
	return q.info.Aloha || e.reliable() && !e.beforeAir() && e.lag < q.pacer.lastAirtime/2
}

// leavesAt is when the oldest frame is taken to have left, unless an echo or a frame comes first.
func (q *queue) leavesAt() drivers.Time {
	e := &q.echoes
	if q.given == 0 || q.frames[0].tx.Unicast {
		return drivers.Never
	}
	at := q.pacedAt(q.oldest())
	// The pacer may run ahead of the echoes only by the time that they take.
	if q.oldest() >= e.awaited && (q.byEchoAlone() || e.reliable() && at > q.pacedAt(e.awaited)+e.lag) {
		return e.timeoutAt()
	}
	return at
}

// handle takes in an event from the port.
func (q *queue) handle(now drivers.Time, event *drivers.Event) {
	switch {
	case event.MAC.Bytes > 0:
		if q.observer != nil {
			q.observer.OnMACFrame(now, event.MAC)
		}
	case event.Frame == nil:
	case event.Echo && event.Rx.Unicast:
		q.takeOutcome(now, event)
	case event.Echo:
		q.takeEcho(now, event.Frame)
	default:
		q.station.Receive(now, q.hear(now, event), event.Rx)
	}
}

func (q *queue) takeEcho(now drivers.Time, echo []byte) {
	e := &q.echoes
	number, awaited := e.match(now, echo)
	if !awaited || e.beforeAir() {
		return
	}
	f, pacedAt := e.frame(number), q.pacedAt(number)
	if f.lone {
		e.addLag(now - min(f.leftAt, pacedAt))
	}
	// It ended at most a lag ago.
	if number >= q.oldest() {
		pacedAt = min(pacedAt, now)
	}
	q.setPacedAt(number, max(pacedAt, now-e.lag))
	for q.given > 0 && q.oldest() <= number {
		q.finishOldest(now)
	}
}

func (q *queue) finishOldest(now drivers.Time) {
	q.echoes.frame(q.oldest()).leftAt = now
	done := q.frames[0]
	copy(q.frames[:], q.frames[1:])
	q.frames[len(q.frames)-1] = done
	q.count--
	q.given--
	q.station.Sent(now, done.tx)
}

// serve reports what has left, runs the station's timers and fills the device. It says when to call it next.
func (q *queue) serve(now drivers.Time) (wakeAt drivers.Time, err error) {
	if !q.byEchoAlone() {
		q.pacer.observe(now, q.port.Load())
	}
	q.expireEchoes(now)
	for q.leavesAt() <= now {
		q.finishOldest(now)
	}
	wakeAt = q.station.Tick(now)
	err = q.followListening(now)
	for pulled := true; pulled && err == nil; {
		if err = q.give(now); err == nil {
			pulled, err = q.pull(now)
		}
		if pulled {
			wakeAt = q.station.Tick(now)
		}
	}
	if q.given < q.count {
		wakeAt = min(wakeAt, q.retryAt)
	}
	leavesAt := q.leavesAt()
	// A station that has nothing more to send can hear of its last frame a little
	// later. A frame from a neighbour usually comes first, and saves a wake-up.
	if q.count < len(q.frames) && leavesAt != drivers.Never {
		leavesAt += sentSlack
	}
	return min(wakeAt, leavesAt), err
}

func (q *queue) pull(now drivers.Time) (ok bool, err error) {
	if q.count == len(q.frames) {
		return false, nil
	}
	f := q.frames[q.count]
	if f.tx, ok = q.station.Next(now, drivers.Grant{Classes: drivers.AnyClass}, f.bytes[:]); !ok {
		return false, nil
	}
	if f.tx.RateMbps == 0 {
		f.tx.RateMbps = q.info.RateMbps
	}
	if err := q.info.Check(f.tx); err != nil {
		return false, err
	}
	f.marked = q.mark(f)
	q.count++
	return true, nil
}

func (q *queue) give(now drivers.Time) error {
	for q.given < q.count && now >= q.retryAt {
		f := q.frames[q.given]
		switch err := q.send(f); {
		case errors.Is(err, drivers.ErrBusy):
			if q.retryAt = now + refusalPause; !f.tx.Unpaced {
				q.refusals++
			}
			return nil
		case err != nil:
			return err
		}
		airtime := q.info.Airtime(drivers.Tx{Bytes: len(f.marked), RateMbps: f.tx.RateMbps})
		cost := q.pacer.give(now, airtime)
		if f.tx.Unicast {
			airtime = 0 // the MAC may choose a faster rate, so its outcome is never too early
		}
		q.echoes.add(now, f.marked, airtime, cost)
		for q.given++; f.tx.Unpaced && q.given > 0; {
			q.finishOldest(now)
		}
	}
	return nil
}

// Package live makes a radio in real time of any open device. It runs the
// station's timers, and paces its frames so that the device's queue stays about
// as short as the emulator's. It knows no kind of device, and learns from each
// one's echoes, if there are any, how it behaves.
package live

import (
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/internal/alarm"
)

// pulse is how often the radio checks that it is being woken in time.
const pulse = 20 * time.Millisecond

// clockSlack is how long before the start a unicast frame may come, and still be of this run.
const clockSlack = 250 * time.Millisecond

// Radio is a [drivers.Radio] on a port. Its methods are safe for concurrent use.
type Radio struct {
	port  drivers.Port
	info  drivers.Info
	epoch time.Time
	// OnEvent, if set before Start, sees each frame heard and each echo.
	OnEvent func(now drivers.Time, event *drivers.Event)

	alarm   *alarm.Alarm
	workers sync.WaitGroup
	failed  chan struct{}

	mu               sync.Mutex
	queue            *queue
	err              error
	pulseAt, alarmAt drivers.Time
	pulses, late     int64
}

// New takes over a port until Close. Time counts from epoch, and nothing happens before it.
func New(port drivers.Port, epoch time.Time) (*Radio, error) {
	timer, err := alarm.New()
	if err != nil {
		return nil, errors.Join(err, port.Close())
	}
	r := &Radio{port: port, info: port.Info(), queue: newQueue(port), epoch: epoch, alarm: timer, failed: make(chan struct{})}
	r.workers.Go(r.listen)
	r.workers.Go(r.keepTime)
	return r, nil
}

// Info describes the port.
func (r *Radio) Info() drivers.Info { return r.info }

// Failed is closed when the device has failed. Stop then says why.
func (r *Radio) Failed() <-chan struct{} { return r.failed }

// Start attaches a station.
func (r *Radio) Start(station drivers.Station) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.queue.station != nil {
		return errors.New("the radio is already started")
	}
	r.queue.station, r.queue.count, r.queue.given = station, 0, 0
	r.queue.observer, _ = station.(drivers.MACObserver)
	r.pulseAt = max(r.now(), 0)
	r.setAlarm(r.pulseAt)
	return r.err
}

// Wake has the station's Tick called soon.
func (r *Radio) Wake() { r.Do(func(drivers.Time) {}) }

// Do runs f between two calls of the station, which f may therefore look at or change.
func (r *Radio) Do(f func(now drivers.Time)) {
	r.locked(func(now drivers.Time) {
		if f(now); r.running(now) {
			r.serve(now)
		}
	})
}

// locked turns a panic into a failure, so that a faulty protocol cannot leave the device unrestored.
func (r *Radio) locked(f func(now drivers.Time)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	defer func() {
		if value := recover(); value != nil {
			r.fail(fmt.Errorf("panic: %v", value))
		}
	}()
	f(r.now())
}

// Stop detaches the station. Frames that the device has already taken may still be sent.
func (r *Radio) Stop() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.queue.station = nil
	return r.err
}

// Close stops the radio and closes its port.
func (r *Radio) Close() error {
	_ = r.Stop() // a failure is Stop's to report
	r.alarm.Close()
	err := r.port.Close()
	r.workers.Wait()
	return err
}

func (r *Radio) now() drivers.Time { return time.Since(r.epoch) }

func (r *Radio) running(now drivers.Time) bool {
	return r.queue.station != nil && r.err == nil && now >= 0
}

func (r *Radio) fail(err error) {
	if r.err == nil {
		r.err = err
		close(r.failed)
	}
}

func (r *Radio) listen() {
	var event drivers.Event
	for err := error(nil); err == nil; {
		err = r.port.Read(&event)
		// A neighbour's clock may be a little ahead. The MAC has acknowledged its frame, so nobody else still has it.
		if early := -r.now(); event.Rx.Unicast && early < clockSlack {
			time.Sleep(early)
		}
		r.locked(func(now drivers.Time) {
			if err != nil {
				r.fail(err)
			} else if r.running(now) {
				r.handle(now, &event)
				r.serve(now)
			}
		})
	}
}

func (r *Radio) handle(now drivers.Time, event *drivers.Event) {
	if r.OnEvent != nil && event.MAC.Bytes == 0 {
		r.OnEvent(now, event)
	}
	r.queue.handle(now, event)
}

func (r *Radio) keepTime() {
	for r.alarm.Wait() {
		r.locked(r.wakeUp)
	}
}

func (r *Radio) wakeUp(now drivers.Time) {
	if now < 0 {
		r.setAlarm(0)
	}
	if !r.running(now) {
		return
	}
	r.takePulse(now)
	r.alarmAt = drivers.Never
	r.serve(now)
}

// takePulse samples the host's lateness. A stall counts once for each pulse that it covers.
func (r *Radio) takePulse(now drivers.Time) {
	const typicalFrameBytes = 1000
	for ; r.pulseAt <= now; r.pulseAt += pulse {
		r.pulses++
		if now-r.pulseAt > r.info.FrameTime(typicalFrameBytes) {
			r.late++
		}
	}
}

func (r *Radio) serve(now drivers.Time) {
	wakeAt, err := r.queue.serve(now)
	if err != nil {
		r.fail(err)
	}
	// Moving the alarm costs less than a needless wake-up, and one that is far off may yet be needed.
	const near = 2 * time.Millisecond
	if wakeAt = min(wakeAt, r.pulseAt); wakeAt < r.alarmAt || wakeAt > r.alarmAt && r.alarmAt < now+near {
		r.setAlarm(wakeAt)
	}
}

func (r *Radio) setAlarm(at drivers.Time) {
	r.alarmAt = at
	r.alarm.Set(at - r.now())
}

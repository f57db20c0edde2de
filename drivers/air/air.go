// Package air runs the modelled medium in real time, for agents on a socket
// (the lab tier) or on the kernel's simulated radios (the vm tier). The model
// keeps exact times and only catches up with the clock, so a late wake-up delays
// frames but does not change who collides.
package air

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"connectrpc.com/connect"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/internal/alarm"
	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/internal/api/rpc"
	"github.com/overhear-testbed/overhear/mesh"
)

// longestQueue is more than any chip and its driver hold.
const longestQueue = 256

// Air is one channel. It is safe for concurrent use.
type Air struct {
	// Adapter is how the radios on sockets behave. Set it before serving.
	Adapter Adapter

	table          *mesh.Table
	noCarrierSense []mesh.NodeID
	alarm          *alarm.Alarm
	worker         sync.WaitGroup
	// radios has, by node, the agents that are on a socket.
	radios []atomic.Pointer[socketRadio]
	// simulated means that the radios are the kernel's.
	simulated atomic.Bool

	mu      sync.Mutex
	session *session // nil until the first Configure
	// timing, unless it is zero, is what the radios' chips were set to.
	timing drivers.Timing
}

// transmission is a frame in the care of a front end.
type transmission interface {
	// finish is called once, with the Air locked, so it must not block.
	finish(hearers []mesh.NodeID) error
}

// session is the channel of one job.
type session struct {
	job      uint64
	medium   *medium.Medium
	stations []*station
	epoch    time.Time
	alarmAt  drivers.Time
	failure  error
	replay   replay
	// foundAhead[n] counts the frames that found n others in their radio.
	foundAhead []int64

	// The frame that the current step ended, and who heard it.
	ended   transmission
	hearers []mesh.NodeID

	// The measured time, which is never until Begin has told it, and the collisions before its start and its end.
	measureFrom, measureUntil       drivers.Time
	collisionsFrom, collisionsUntil int64

	firstFrame, lastFrame time.Duration
	lateTime, tolerance   time.Duration
}

// New returns a channel that carries nothing until it is configured. The listed nodes have no carrier sense.
func New(table *mesh.Table, noCarrierSense ...mesh.NodeID) (*Air, error) {
	timer, err := alarm.New()
	if err != nil {
		return nil, err
	}
	a := &Air{table: table, noCarrierSense: noCarrierSense, alarm: timer, radios: make([]atomic.Pointer[socketRadio], table.Len())}
	a.worker.Go(func() {
		for a.alarm.Wait() {
			a.during(func(s *session, _ drivers.Time) { s.alarmAt = drivers.Never })
		}
	})
	return a, nil
}

// Close stops the channel.
func (a *Air) Close() {
	a.alarm.Close()
	a.worker.Wait()
}

// ServeControl answers the controller until ctx ends.
func (a *Air) ServeControl(ctx context.Context, listener net.Listener, config *tls.Config, log *slog.Logger) error {
	handler := http.NewServeMux()
	ConfigureCall.Handle(handler, a.Configure)
	BeginCall.Handle(handler, a.Begin)
	StatusCall.Handle(handler, a.Status)
	return rpc.Serve(ctx, listener, config, handler, log)
}

// during brings the model up to the present, runs f, and sets the alarm. Without
// a session it does nothing.
func (a *Air) during(f func(*session, drivers.Time)) {
	a.mu.Lock()
	defer a.mu.Unlock()
	s := a.session
	if s == nil {
		return
	}
	now := time.Since(s.epoch)
	s.catchUp(now)
	f(s, now)
	if next := s.medium.NextEvent(); next < s.alarmAt {
		s.alarmAt = next
		a.alarm.Set(next - time.Since(s.epoch))
	}
}

func (s *session) catchUp(now drivers.Time) {
	if due := s.medium.NextEvent(); due < now {
		s.lateTime += max(now-due-s.tolerance, 0)
	}
	for s.medium.NextEvent() <= now {
		s.changeLinks(s.medium.NextEvent())
		if s.medium.Step(); s.ended != nil {
			s.fail(s.ended.finish(s.hearers))
			s.ended, s.hearers = nil, s.hearers[:0]
		}
	}
	s.changeLinks(now)
	if now < s.measureFrom {
		s.collisionsFrom = s.medium.Stats().Collisions
	}
	if now < s.measureUntil {
		s.collisionsUntil = s.medium.Stats().Collisions
	}
}

func (s *session) fail(err error) {
	if s.failure == nil {
		s.failure = err
	}
}

// fail makes the present job void.
func (a *Air) fail(err error) { a.during(func(s *session, _ drivers.Time) { s.fail(err) }) }

// busy is how long a node has been sending or sensing a frame, over all jobs.
func (a *Air) busy(node mesh.NodeID) (total time.Duration) {
	a.during(func(s *session, now drivers.Time) { total = s.busy(now, node) })
	return total
}

func (s *session) busy(now drivers.Time, node mesh.NodeID) time.Duration {
	return s.stations[node].busyBefore + s.medium.Busy(now, node)
}

// setTiming replaces the constants of channel access, in this job and all later ones.
func (a *Air) setTiming(timing drivers.Timing) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.timing = timing; a.session != nil {
		a.session.medium.SetTiming(timing)
	}
}

// submit queues a frame, whose length does not count 802.11's framing.
func (a *Air) submit(from mesh.NodeID, tx drivers.Tx, t transmission) {
	a.enqueue(from, tx, t, func(st *station, w waiting) { st.insert(len(st.queue), w) })
}

// enqueue is submit with a rule that finds the frame its place, or finishes it.
func (a *Air) enqueue(from mesh.NodeID, tx drivers.Tx, t transmission, place func(*station, waiting)) {
	queued := false
	a.during(func(s *session, now drivers.Time) {
		if s.lastFrame = now; s.firstFrame == 0 {
			s.firstFrame = now
		}
		st, info := s.stations[from], s.medium.Info()
		info.BroadcastOnly = a.Adapter.Name != ""
		err := info.Check(tx)
		if len(st.queue) >= longestQueue {
			err = errors.New("overflowed the medium, by sending faster than the air carries")
		}
		if err != nil {
			s.fail(fmt.Errorf("node %q %w", a.table.Name(from), err))
			return
		}
		place(st, waiting{tx, t})
		queued = true
		s.medium.Poll(now, from)
	})
	if !queued {
		a.mu.Lock()
		defer a.mu.Unlock()
		_ = t.finish(nil) // it reaches nobody either way
	}
}

// Configure starts a fresh channel.
func (a *Air) Configure(_ context.Context, r Job) (rpc.Empty, error) {
	config, fading := r.Medium, a.table.Fading()
	config.Burst, config.Correlation, config.NoCarrierSense = cmp.Or(config.Burst, fading.Burst), cmp.Or(config.Correlation, fading.Correlation), a.noCarrierSense
	config.Access, config.AnyRate = a.Adapter.access(config.PHY, config.Access), true
	config.Site = 1 // a lab is one place, so its surveys and its runs agree on what its table does not tell
	model, err := medium.New(a.table, config, r.Seed)
	if err != nil {
		return rpc.Empty{}, connect.NewError(connect.CodeFailedPrecondition, err)
	}
	const typicalFrameBytes = 1000
	info := model.Info()
	s := &session{
		job: r.ID, medium: model, epoch: time.Now(), alarmAt: drivers.Never,
		measureFrom: drivers.Never, measureUntil: drivers.Never, tolerance: info.FrameTime(typicalFrameBytes),
	}
	if s.replay, err = newReplay(a.table, r); err != nil {
		return rpc.Empty{}, connect.NewError(connect.CodeFailedPrecondition, err)
	}
	for id := range mesh.NodeID(a.table.Len()) {
		s.stations = append(s.stations, &station{session: s, id: id, radio: &a.radios[id], simulated: &a.simulated})
		model.Attach(id, s.stations[id])
	}

	a.mu.Lock()
	defer a.mu.Unlock()
	if a.timing != (drivers.Timing{}) {
		model.SetTiming(a.timing)
	}
	if old := a.session; old != nil {
		now := time.Since(old.epoch)
		old.catchUp(now)
		for id, st := range old.stations {
			s.stations[id].busyBefore = old.busy(now, st.id)
			for _, w := range st.queue {
				_ = w.finish(nil) // their job is over
			}
		}
	}
	a.session = s
	return rpc.Empty{}, nil
}

// Status says how the present job has gone.
func (a *Air) Status(context.Context, rpc.Empty) (Status, error) {
	status := Status{Topology: a.table}
	a.during(func(s *session, _ drivers.Time) {
		status.Job, status.Collisions = s.job, max(s.collisionsUntil-s.collisionsFrom, 0)
		status.Sent = map[string]Sent{}
		for _, st := range s.stations {
			status.Sent[a.table.Name(st.id)] = st.sent
		}
		status.FoundAhead = slices.Clone(s.foundAhead)
		status.LateShare = s.lateTime.Seconds() / max(s.lastFrame-s.firstFrame, time.Second).Seconds()
		if s.failure != nil {
			status.Failure = s.failure.Error()
		}
	})
	return status, nil
}

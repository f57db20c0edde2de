package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/overhear-testbed/overhear/agent/internal/dataplane"
	"github.com/overhear-testbed/overhear/agent/internal/spool"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/live"
	"github.com/overhear-testbed/overhear/internal/api"
	"github.com/overhear-testbed/overhear/internal/run"
)

const (
	// startTimeout is how long a prepared job holds the radio without being started.
	startTimeout = 90 * time.Second
	// The radio is looked at and the spool written this often, and the spool also when this much waits.
	tendEvery, flushBytes = 10 * time.Second, 256 << 10
)

// job owns the radio from Prepare to its end, in a goroutine of its own.
type job struct {
	*work
	id    uint64
	radio drivers.Description
	port  drivers.Port
	// parts run beside the agent. One of them is the kernel, if that forwards.
	parts   []dataplane.Part
	kernel  dataplane.Kernel
	spool   *spool.Spool
	capture *capture // nil unless asked for
	meter   *meter   // likewise
	// status is the radio's when it was last looked at.
	status drivers.Status
	host   *hostWatch

	// ctx ends if the job is stopped, or a part fails.
	ctx     context.Context
	cancel  context.CancelCauseFunc
	started chan struct{}
	done    chan struct{}

	mu    sync.Mutex
	epoch time.Time
}

func prepare(r api.PrepareRequest, device drivers.Device, spools *spool.Folder, config Config) (*job, error) {
	description, err := device.Describe()
	if err != nil {
		return nil, err
	}
	j := &job{id: r.Job, radio: description, started: make(chan struct{}), done: make(chan struct{})}
	j.ctx, j.cancel = context.WithCancelCause(context.Background())
	if j.work, err = newWork(r, description); err != nil {
		return nil, err
	}
	if err := j.tunnels.place(description.Tier, config.TunnelNamespace); err != nil {
		return nil, err
	}
	if j.spool, err = spools.Create(j.id); err != nil {
		return nil, fmt.Errorf("the spool: %w", err)
	}
	if err := j.open(r, device, config); err != nil {
		return nil, err
	}
	if r.Meter != nil && j.measure != nil {
		if j.meter, err = openMeter(*r.Meter, j.port); err != nil {
			return nil, errors.Join(err, j.closeParts(), j.port.Close())
		}
		j.port = j.meter.asPort()
	}
	if r.Capture {
		j.capture = &capture{spool: j.spool, phy: r.Settings.PHY, onlyReal: j.kernel != nil}
	}
	j.host = watchHost(config.supply)
	go j.run(j.ctx, config.Log.With("job", fmt.Sprintf("%016x", j.id)))
	return j, nil
}

func (j *job) start(epoch time.Time) error {
	j.mu.Lock()
	defer j.mu.Unlock()
	switch wait := time.Until(epoch); {
	case j.epoch.Equal(epoch):
		return nil
	case !j.epoch.IsZero():
		return errors.New("the job has already started")
	case wait < 0:
		return fmt.Errorf("the order to start came %v late; the management network is too slow", -wait.Round(time.Millisecond))
	case wait > startTimeout:
		return fmt.Errorf("the start is %v away, but the limit is %v", wait.Round(time.Second), startTimeout)
	}
	j.epoch = epoch
	close(j.started)
	return nil
}

func (j *job) isDone() bool {
	select {
	case <-j.done:
		return true
	default:
		return false
	}
}

// endsAt is the deadline, or the zero time for a job that has not started or is over.
func (j *job) endsAt() time.Time {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.isDone() || j.epoch.IsZero() {
		return time.Time{}
	}
	return j.epoch.Add(j.length)
}

// stop returns once the radio is restored.
func (j *job) stop(why string) {
	j.cancel(errors.New(why))
	<-j.done
}

func (j *job) run(ctx context.Context, log *slog.Logger) {
	defer close(j.done)
	end := &run.End{}
	err := j.awaitStart(ctx)
	if err == nil {
		log.Info("starting", "length", j.length)
		err = j.play(ctx, end)
	} else {
		err = errors.Join(err, j.port.Close())
	}
	if err = errors.Join(err, j.closeParts()); err == nil {
		err = j.spool.Append(run.Entry{End: end})
	}
	if err != nil {
		log.Warn("failed", "error", err)
		_ = j.spool.Append(run.Entry{End: &run.End{Failure: err.Error()}}) // so short an end always fits
	}
	// The controller can still pull it from memory.
	if err := j.spool.Flush(); err != nil {
		log.Warn("could not write the spool", "error", err)
	}
}

func (j *job) awaitStart(ctx context.Context) error {
	select {
	case <-j.started:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-time.After(startTimeout + j.converge):
		return errors.New("the run was prepared but never started")
	}
}

func (j *job) play(ctx context.Context, end *run.End) error {
	radio, err := live.New(j.port, j.epoch)
	if err != nil {
		return err
	}
	shutTunnels, err := j.tunnels.open(radio)
	if err != nil {
		return errors.Join(err, shutTunnels(), radio.Close())
	}
	if j.capture != nil {
		radio.OnEvent = j.capture.add
	}
	for _, part := range j.parts {
		part.Begin(j.epoch)
	}
	stopMeter := j.startMeter()
	if err = radio.Start(j.station); err == nil {
		err = j.follow(ctx, radio)
	}
	missed, meterErr := stopMeter()
	if err = errors.Join(err, radio.Stop(), shutTunnels(), meterErr); err == nil {
		radio.Do(func(drivers.Time) { j.finish(end) })
		end.Conditions, err = j.conditions(radio)
		end.Conditions.MeterMisses = int64(missed)
		err = cmp.Or(err, j.finishParts(&end.Report), context.Cause(ctx))
	}
	return errors.Join(err, radio.Close())
}

// follow takes readings and tends the spool until the deadline.
func (j *job) follow(ctx context.Context, radio *live.Radio) error {
	const longestNap = 250 * time.Millisecond
	tended, accountAt := time.Now(), run.AccountInterval
	for {
		now := time.Since(j.epoch)
		// The controller joins the nodes' accounts by their order, so a late node skips none.
		for ; j.account != nil && accountAt < min(now, j.length); accountAt += run.AccountInterval {
			var err error
			radio.Do(func(drivers.Time) {
				err = j.spool.Append(run.Entry{Account: new(j.account())})
			})
			if err != nil {
				return fmt.Errorf("its account of packets was not kept, since %w: shorten the run, or lower the load", err)
			}
		}
		due := j.length
		if len(j.readAt) > 0 {
			due = j.readAt[0]
		}
		if wait := due - now; wait > 0 {
			select {
			case <-time.After(min(wait, longestNap)):
			case <-radio.Failed():
				return nil // Stop has the cause
			case <-ctx.Done():
				return context.Cause(ctx)
			}
		} else if len(j.readAt) == 0 {
			return nil
		} else if err := j.takeReading(radio); err != nil {
			return err
		}
		var err error
		if time.Since(tended) >= tendEvery {
			// A long run should not go on for hours on a radio that was taken away.
			j.status, err = j.port.Status()
			tended, err = time.Now(), errors.Join(err, j.spool.Flush())
		} else if j.spool.Unwritten() >= flushBytes {
			err = j.spool.Flush()
		}
		if err != nil {
			return err
		}
	}
}

func (j *job) takeReading(radio *live.Radio) error {
	var reading run.Reading
	radio.Do(func(drivers.Time) { reading = j.read() })
	if j.kernel != nil {
		reading.NextHops = j.kernel.NextHops()
	}
	reading.Observed, reading.Busy = j.status.Observed, j.status.Busy
	reading.At, j.readAt = j.readAt[0], j.readAt[1:]
	return j.spool.Append(run.Entry{Reading: &reading})
}

func (j *job) conditions(radio *live.Radio) (run.Conditions, error) {
	status, err := j.port.Status()
	conditions := run.Conditions{Status: status, Stats: radio.Stats(), LastFrames: radio.LastFrames(uint32(j.id))}
	if j.kernel != nil {
		// The rest would describe a socket, and not the radio.
		conditions.Stats, conditions.LastFrames = live.Stats{LateShare: conditions.LateShare}, nil
	}
	j.host.fill(&conditions)
	if j.capture != nil {
		j.capture.store()
		conditions.Uncaptured = j.capture.lost
	}
	// Stop again, since the report is the protocol's code too.
	return conditions, errors.Join(err, radio.Stop())
}

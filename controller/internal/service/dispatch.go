package service

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/fleet"
	"github.com/overhear-testbed/overhear/controller/internal/queue"
	"github.com/overhear-testbed/overhear/controller/remote"
	"github.com/overhear-testbed/overhear/internal/disk"
)

// fullDisk is the free space below which no campaign starts.
const fullDisk = 100e6

// dispatcher is the one goroutine that starts things. It also makes the sweeps, so none can overlap a campaign.
type dispatcher struct {
	*Service
	turns     sync.WaitGroup
	nextSweep time.Time
}

func (s *Service) poke() { nudge(s.wake) }

func nudge(sleeper chan<- struct{}) {
	select {
	case sleeper <- struct{}{}:
	default:
	}
}

func (s *Service) dispatch(ctx context.Context) {
	d := &dispatcher{Service: s}
	defer d.turns.Wait()
	s.monitor.StopLeftovers(ctx)
	for ctx.Err() == nil {
		err := d.step(ctx)
		s.mu.Lock()
		if err != nil && s.failure == nil {
			s.log.Error("the queue cannot be worked", "error", err)
		}
		s.failure = err
		s.mu.Unlock()
		select {
		case <-s.wake:
		case <-time.After(time.Second):
		case <-ctx.Done():
		}
	}
}

func (d *dispatcher) step(ctx context.Context) error {
	open, c, err := d.look(ctx)
	if err == nil && d.sweep(ctx, open, c) {
		open, c, err = d.look(ctx)
	}
	if err != nil || ctx.Err() != nil {
		return err
	}
	start, reasons := queue.Decide(open, c)
	d.mu.Lock()
	d.reasons = reasons
	d.mu.Unlock()
	for _, e := range start {
		started, err := d.queue.Start(e.ID, c.Now)
		if err != nil {
			return err
		} else if started {
			d.log.Info("started", "kind", e.Kind, "id", e.ID, "name", e.Name, "user", e.User)
		}
		if started && e.Kind == remote.Campaign {
			d.begin(ctx, e, false)
		}
	}
	return nil
}

// look does what the clock and users have made due, and returns what then decides turns.
func (d *dispatcher) look(ctx context.Context) (open []queue.Entry, c queue.Conditions, err error) {
	c = queue.Conditions{Now: time.Now(), OneMedium: d.monitor.Testbed().Medium != "", Unfit: map[string]string{}}
	d.forgetEndedTurns()
	if open, err = d.queue.Open(); err != nil {
		return nil, c, err
	}
	changed := false
	for _, e := range open {
		switch {
		case e.Kind == remote.Recurring && !e.NotBefore.After(c.Now):
			changed, err = true, cmp.Or(err, d.queue.Repeat(e, c.Now))
		case e.Kind == remote.Reservation && e.State == remote.Running && !e.Started.Add(e.Length()).After(c.Now):
			changed, err = true, cmp.Or(err, d.queue.End(e.ID, remote.Done, "expired", c.Now))
		case e.Kind == remote.Campaign && e.State != remote.Waiting:
			d.tend(ctx, e)
		}
	}
	if changed && err == nil {
		open, err = d.queue.Open()
	}
	for _, node := range d.monitor.Nodes() {
		if !node.Up {
			c.Unfit[node.Name] = "is silent"
		} else if node.Trouble != "" {
			c.Unfit[node.Name] = "is not fit to run"
		}
	}
	drained, drainErr := d.queue.Drained()
	for node := range drained {
		c.Unfit[node] = "is drained"
	}
	if free := disk.Free(d.monitor.StateDir); free != nil && *free < fullDisk {
		c.Hold = "the controller's disk is full"
	}
	return open, c, cmp.Or(err, drainErr)
}

// forgetEndedTurns comes before the queue is read, so that no entry is taken for abandoned just as it ends.
func (d *dispatcher) forgetEndedTurns() {
	d.mu.Lock()
	defer d.mu.Unlock()
	for id, t := range d.running {
		if t.ended {
			delete(d.running, id)
		}
	}
}

// tend stops a campaign that has been cancelled, and takes up one that an earlier process left.
func (d *dispatcher) tend(ctx context.Context, e queue.Entry) {
	d.mu.Lock()
	t := d.running[e.ID]
	d.mu.Unlock()
	if t == nil {
		if e.State == remote.Running {
			d.monitor.Happened("", remote.TriedAgain, "campaign %d was interrupted when the server stopped, and carries on", e.ID)
		}
		d.begin(ctx, e, true)
	} else if e.State == remote.Stopping {
		t.cancel()
	}
}

func (d *dispatcher) begin(ctx context.Context, e queue.Entry, abandoned bool) {
	t := &turn{Service: d.Service, entry: e, finished: e.Finished}
	working, cancel := context.WithCancel(ctx)
	if t.cancel = cancel; e.State == remote.Stopping {
		cancel()
	}
	d.mu.Lock()
	d.running[e.ID] = t
	d.mu.Unlock()
	d.turns.Go(func() {
		defer cancel()
		err := t.take(ctx, working, abandoned)
		if err != nil {
			d.log.Error("the end of a campaign cannot be stored", "id", e.ID, "error", err)
			_ = fleet.Sleep(ctx, time.Minute)
		}
		d.mu.Lock()
		t.ended = true
		d.mu.Unlock()
		d.poke()
		nudge(d.wakePool)
	})
}

// sweep comes before the next campaign if it is due, so that a full queue leaves no hole in the history.
func (d *dispatcher) sweep(ctx context.Context, open []queue.Entry, c queue.Conditions) (tried bool) {
	underWay := slices.DeleteFunc(slices.Clone(open), func(e queue.Entry) bool { return e.State == remote.Waiting })
	if c.Now.Before(d.nextSweep) || slices.ContainsFunc(underWay, func(e queue.Entry) bool { return e.Kind == remote.Campaign }) {
		return false
	}
	d.nextSweep = c.Now.Add(d.monitor.Every)
	var air queue.Entry
	if settings, err := d.monitor.Settings(ctx); err == nil { // the sweep reports any other outcome
		air.Channels = []int{settings.Channel}
	}
	for _, reservation := range underWay {
		if c.Shared(&air, &reservation) != "" {
			return true
		}
		for _, node := range reservation.Nodes {
			c.Unfit[node] = "is reserved"
		}
	}
	_, _ = d.monitor.Sweep(ctx, func(node string) bool { return c.Unfit[node] != "" }) // the monitor keeps the failure
	return true
}

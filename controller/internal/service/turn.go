package service

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/dashboard"
	"github.com/overhear-testbed/overhear/controller/internal/fleet"
	"github.com/overhear-testbed/overhear/controller/internal/queue"
	"github.com/overhear-testbed/overhear/controller/internal/survey"
	"github.com/overhear-testbed/overhear/controller/remote"
	"github.com/overhear-testbed/overhear/experiments"
	"github.com/overhear-testbed/overhear/experiments/series"
	"github.com/overhear-testbed/overhear/internal/pki"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

const (
	// A campaign that cannot be run waits and is tried again, for about three hours in all.
	firstSetback, longestSetback, mostSetbacks = 5 * time.Second, 10 * time.Minute, 24
	// startMargin covers the time from the order to start until a run begins.
	startMargin = 5 * time.Second
	// keptSeconds is how much of a campaign's throughput is kept for the dashboard.
	keptSeconds = 180
)

// turn is a campaign from its start until it is off the air.
type turn struct {
	*Service
	entry  queue.Entry
	cancel context.CancelFunc
	// onAirUntil is when a run that did not end in good order will have stopped by itself.
	onAirUntil time.Time
	// atFault is the node on which the last job failed, or "".
	atFault string

	// These need the service's lock.
	ended      bool
	finished   int
	seconds    []dashboard.Second
	algorithms []string
}

// take runs the campaign until working ends, and stores how it went unless the service itself is stopping.
func (t *turn) take(ctx, working context.Context, abandoned bool) error {
	if abandoned {
		t.onAirUntil = time.Now().Add(time.Duration(t.entry.LongestRunS*float64(time.Second)) + startMargin)
		t.leaveTheAir(ctx)
	}
	results, err := t.run(working)
	if t.leaveTheAir(ctx); ctx.Err() != nil {
		return nil //nolint:nilerr // it stays running, and so is resumed
	}
	id, state, message := t.entry.ID, remote.Failed, ""
	_, isBadInput := errors.AsType[*experiments.InputError](err)
	closed, isClosed := errors.AsType[*experiments.WindowClosed](err)
	switch {
	case err == nil && len(results.Failures) == 0:
		state = remote.Done
	case err == nil:
		message = fmt.Sprintf("%d of its runs failed; the first: %s", len(results.Failures), results.Failures[0])
	case working.Err() != nil:
		state = remote.Cancelled
		_, _ = experiments.Report(ctx, []string{t.folderOf(id)}, experiments.ReportOptions{}) // it may have no run yet
	case isClosed:
		t.log.Info(closed.Error(), "id", id)
		return t.queue.Pause(id, closed.Opens)
	case isBadInput || t.entry.Setbacks >= mostSetbacks:
		message = err.Error()
	default:
		t.monitor.Happened(nodeOf(err), remote.TriedAgain, "campaign %d could not be run, and will be tried again: %v", id, err)
		return t.queue.SetBack(id, err.Error(), time.Now().Add(min(firstSetback<<t.entry.Setbacks, longestSetback)))
	}
	t.log.Info("ended", "id", id, "state", state, "message", message)
	return t.queue.End(id, state, message, time.Now())
}

func (t *turn) leaveTheAir(ctx context.Context) {
	if t.onAirUntil.IsZero() {
		return
	}
	agents := fleet.New(t.monitor.Testbed())
	defer agents.Close()
	agents.AwaitSilence(ctx, t.entry.Nodes, fleet.HolderOf(t.folderOf(t.entry.ID)), t.onAirUntil)
	t.onAirUntil = time.Time{}
}

func (t *turn) run(ctx context.Context) (_ *experiments.Results, err error) {
	// One user's campaign must not stop the service again at every start.
	defer func() {
		if value := recover(); value != nil {
			err = &experiments.InputError{Err: fmt.Errorf("panic: %v", value)}
		}
	}()
	var parcel experiments.Parcel
	stored, err := t.queue.Parcel(t.entry)
	if err == nil {
		err = json.Unmarshal(stored, &parcel)
	}
	if err != nil {
		return nil, err
	}
	campaign, err := parcel.Load(ctx)
	if err != nil {
		return nil, err
	}
	runner, err := t.openRunner()
	if err != nil {
		return nil, errors.New(err.Error()) // the fault is not the campaign's, and may be mended
	}
	defer runner.Close()
	t.mu.Lock()
	t.algorithms = campaign.Algorithms()
	t.mu.Unlock()
	folder := t.folderOf(t.entry.ID)
	notify := func(message string) { t.log.Info(message, "id", t.entry.ID) }
	// A crash may have come between storing a run and queueing its points.
	if _, err := os.Stat(folder); err == nil && t.monitor.Outbox != nil {
		t.exportStored(ctx, folder, notify)
	}
	return campaign.Run(ctx, experiments.Options{
		Folder: folder, Runner: claimed{runner, t}, Window: t.entry.Window, Notify: notify, OnProgress: t.progress, OnMeasurements: t.see,
		Queued: &experiments.Queued{Entry: cmp.Or(t.entry.Parent, t.entry.ID), Campaign: t.entry.ID, OnRetry: t.retry},
	})
}

func (t *turn) retry(run, cause string) {
	t.monitor.Happened(t.atFault, remote.TriedAgain, "run %s of campaign %d failed, and is tried again: %s", run, t.entry.ID, cause)
	t.atFault = ""
}

func nodeOf(err error) string {
	if failure, ok := errors.AsType[*fleet.NodeError](err); ok && failure.Node != pki.MediumName {
		return failure.Node
	}
	return ""
}

func (t *turn) exportStored(ctx context.Context, folder string, notify func(string)) {
	var results []series.Point
	_ = experiments.Replay(ctx, folder, notify, func(measured []experiments.Measurement) error { // running it reports what is wrong
		if measured[0].Kind == "run" {
			results = append(results, measured...)
		}
		return nil
	})
	t.monitor.Export(results)
}

func (t *turn) progress(p experiments.Progress) {
	t.mu.Lock()
	changed := p.Finished != t.finished
	t.finished = p.Finished
	t.mu.Unlock()
	if changed {
		_ = t.queue.Progress(t.entry.ID, p.Finished) // it is only for show
	}
}

// see takes the points of one moment.
func (t *turn) see(measured []experiments.Measurement) {
	t.monitor.Export(measured)
	var second dashboard.Second
	for _, m := range measured {
		if m.Kind == "traffic" {
			throughput, _ := m.Fields["throughput_pps"].(float64)
			second = dashboard.Second{Time: m.Time, Algorithm: m.Tags["algorithm"], ThroughputPPS: second.ThroughputPPS + throughput}
		}
	}
	if !second.Time.IsZero() {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.seconds = append(t.seconds[max(len(t.seconds)-keptSeconds, 0):], second)
	}
}

// claimed holds a campaign to the nodes and channels that it was given, and notes how long it may be on the air.
type claimed struct {
	Runner
	turn *turn
}

func (c claimed) Check(s run.Scenario) error {
	if channel := c.turn.channelOf(s); !slices.Contains(c.turn.entry.Channels, channel) {
		return fmt.Errorf("the testbed's channel has become %d since the campaign was submitted; submit it again", channel)
	}
	return c.Runner.Check(s)
}

func (c claimed) Run(ctx context.Context, s run.Scenario, observer run.Observer) (*run.Outcome, error) {
	outcome, err := c.Runner.Run(ctx, s, observer)
	c.mayGoOn(s.Warmup+s.Duration, err)
	return outcome, err
}

func (c claimed) Survey(ctx context.Context, s run.Scenario, ratesMbps []float64, frames int) (*mesh.Table, []byte, error) {
	links, document, err := c.Runner.Survey(ctx, s, ratesMbps, frames)
	c.mayGoOn(survey.LongestJob, err)
	return links, document, err
}

// mayGoOn allows for a node that missed the order to stop a job that failed.
func (c claimed) mayGoOn(length time.Duration, failure error) {
	c.turn.atFault = nodeOf(failure)
	if until := time.Now().Add(length + startMargin); failure != nil && until.After(c.turn.onAirUntil) {
		c.turn.onAirUntil = until
	}
}

func (s *Service) channelOf(scenario run.Scenario) int {
	return s.monitor.Testbed().Settings(scenario.Medium.PHY, scenario.Medium.RateMbps, scenario.Channel, nil).Channel
}

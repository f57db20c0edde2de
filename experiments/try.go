package experiments

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"path"
	"runtime"
	"strings"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/experiments/internal/store"
	"github.com/overhear-testbed/overhear/experiments/internal/timeline"
	"github.com/overhear-testbed/overhear/experiments/series"
	"github.com/overhear-testbed/overhear/internal/run"
)

// try makes a run, after the survey that it may need. A run that fails is no error.
func (b *batch) try(ctx context.Context, slot results.Slot, reached func(networkTimeS float64)) (store.Run, error) {
	run := store.Run{Run: b.blank(slot), Version: Version()}
	scenario, err := b.campaign.plan.Scenario(slot.PointIndex, slot.Algorithm, slot.Repetition)
	if err != nil {
		return run, err
	}
	if scenario.Medium.Access, err = b.options.Runner.Access(ctx, scenario); err != nil {
		run.Status, run.Cause = results.Failed, "in measuring the access time before it: "+err.Error()
		return run, ctx.Err()
	}
	measured, failure, err := b.survey(ctx, scenario, slot.Repetition)
	if failure != nil || err != nil {
		run.Status, run.Cause = results.Failed, errors.Join(failure, err).Error()
		return run, errors.Join(err, ctx.Err())
	}
	// A model obeys its own table, but real radios only what was measured.
	modelled, fits := onLab(scenario, b.folder.Campaign.LabLinks)
	judgedBy := truth{Scenario: modelled}
	if measured.id == "" {
		if err = b.play(ctx, slot, &run, scenario, judgedBy, reached); !fits && run.Status == results.OK {
			run.Warnings = append(run.Warnings, "the lab's links leave a flow without a path, so the spec's link table stood in for them")
		}
		return run, err
	}
	surveyed, unfit := onLinks(scenario, measured.links)
	if unfit == nil && run.Tier == drivers.Hardware {
		judgedBy = truth{surveyed, true}
	}
	if scenario.KnownLinks {
		scenario.Topology = surveyed.Topology
	}
	if err = b.play(ctx, slot, &run, scenario, judgedBy, reached); err != nil || run.Status != results.OK {
		return run, err
	}
	if unfit != nil {
		run.Warnings = append(run.Warnings, unfit.Error()+", so the spec's link table stood in for it")
	}
	run.Survey = measured.id
	scenario.Topology = nil // the survey has the links
	run.Scenario, err = json.Marshal(scenario)
	return run, err
}

// truth is the scenario that gives a run its paths and its optimum.
type truth struct {
	run.Scenario
	surveyed bool
}

// play makes a run and stores its series and captures.
func (b *batch) play(ctx context.Context, slot results.Slot, result *store.Run, scenario run.Scenario, truth truth, reached func(networkTimeS float64)) error {
	made := &result.Run
	samples, err := b.folder.NewSeries(made.ID)
	if err != nil {
		return err
	}
	queues, drift := results.Queues{Duration: scenario.Duration}, results.NewDrift(scenario)
	underWay := *made
	underWay.Flows = results.FlowEnds(scenario)
	var observer Observer
	observer.OnSample = func(sample run.Sample) {
		if made.Tier != drivers.Emulated && made.MeasuredFrom.IsZero() {
			made.MeasuredFrom = time.Now().Add(-sample.At).UTC().Truncate(time.Millisecond)
			underWay.MeasuredFrom = made.MeasuredFrom
		}
		stored := results.NewSample(sample, scenario.Topology)
		queues.Add(sample)
		drift.Add(sample)
		samples.Add(stored)
		b.tell(func(t *timeline.Timeline) []series.Point { return t.Sample(&underWay, stored) })
		reached((scenario.Warmup + sample.At).Seconds())
	}
	captures := b.folder.NewCaptures(made.ID, scenario.Topology)
	if b.options.Capture {
		observer.OnFrame = captures.Add
	}
	reached(0)
	if failure := attempt(ctx, b.options.Runner, scenario, observer, truth.Scenario, made); failure == nil {
		queues.Judge(made)
		drift.Judge(made)
		b.optima.Fill(made, truth.Scenario, truth.surveyed)
		made.Excluded = b.campaign.plan.Exclude().Breaches(made.Agents)
		result.Samples, err = new(samples.Len()), samples.Save()
	} else {
		samples.Discard()
		// A run that was cut short has not failed.
		*made, err = b.blank(slot), ctx.Err()
		made.Status, made.Cause = results.Failed, failure.Error()
	}
	if err != nil || !b.options.Capture {
		captures.Discard()
		return err
	}
	return captures.Save()
}

func (b *batch) blank(slot results.Slot) results.Run {
	blank := results.Run{
		Format: results.Format, ID: slot.ID, Tier: b.options.Runner.Tier(), Algorithm: slot.Algorithm, Repetition: slot.Repetition,
		Point: b.campaign.description.Points[slot.PointIndex].Values, PointIndex: slot.PointIndex, Status: results.OK,
		Flows: []results.Flow{}, Drops: map[string]int64{}, Nodes: []results.Node{}, Collisions: new(int64),
	}
	if queued := b.options.Queued; queued != nil {
		blank.Entry, blank.CampaignID = queued.Entry, queued.Campaign
	}
	blank.SetCounts(run.ByClass[int64]{}, run.ByClass[time.Duration]{})
	return blank
}

// attempt keeps a bug in one protocol from ending the campaign.
func attempt(ctx context.Context, runner Runner, scenario Scenario, observer Observer, truth Scenario, run *results.Run) (err error) {
	defer func() {
		if value := recover(); value != nil {
			err = fmt.Errorf("panic: %v, in %s", value, panicSite())
		}
	}()
	outcome, err := runner.Run(ctx, scenario, observer)
	if err != nil {
		return err
	}
	return results.Fill(run, truth, outcome)
}

// panicSite names the innermost callers of a panic. Unlike a stack trace it has
// no addresses or folders, so the stored cause is the same on every machine.
func panicSite() string {
	const ownFrames, mostNamed = 3, 3
	callers := make([]uintptr, 32)
	frames := runtime.CallersFrames(callers[:runtime.Callers(ownFrames, callers)])
	var sites []string
	for more := true; more && len(sites) < mostNamed; {
		var frame runtime.Frame
		frame, more = frames.Next()
		if !strings.HasPrefix(frame.Function, "runtime.") {
			sites = append(sites, fmt.Sprintf("%s (%s:%d)", path.Base(frame.Function), path.Base(frame.File), frame.Line))
		}
	}
	return strings.Join(sites, ", from ")
}

package experiments

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/experiments/internal/store"
	"github.com/overhear-testbed/overhear/internal/show"
	"github.com/overhear-testbed/overhear/internal/window"
)

// longestPause is the most time between two repetitions of one sitting.
const longestPause = 30 * time.Minute

// sitting is the stretch of work that a testbed is in. Its runs share whatever the channel was like then.
type sitting struct {
	number    int
	lastEnded time.Time
	// window is nil if all hours will do.
	window   *window.Window
	reserved bool
	// begun counts the repetitions up to the present one, which began at began.
	begun int
	began time.Time
}

func resumeSitting(stored *store.Contents, hours *window.Window) *sitting {
	s := &sitting{window: hours, reserved: hours == nil}
	for _, run := range stored.Runs {
		if s.number = max(s.number, run.Sitting); run.Ended.After(s.lastEnded) {
			s.lastEnded = run.Ended
		}
	}
	return s
}

// beginRepetition waits for its time, and sets aside what an earlier sitting left of it.
// Otherwise a second interruption could leave it looking whole, with runs from both.
func (b *batch) beginRepetition(ctx context.Context, repetition int) error {
	s := b.sitting
	if repetition < s.begun {
		return nil
	}
	opened, err := b.awaitWindow(ctx)
	if err != nil {
		return err
	}
	// The wall clock, unlike the monotonic one, also counts the time that a laptop slept.
	if time.Now().Round(0).Sub(s.lastEnded) > longestPause || s.lastEnded.Before(opened) {
		s.number++
	}
	s.begun, s.began, b.surveys = repetition+1, time.Now(), map[string]survey{}
	for _, slot := range b.campaign.description.Slots() {
		if slot.Repetition == repetition {
			if run, err := b.folder.Supersede(slot); err != nil {
				return err
			} else if run != nil {
				b.tellResult(*run)
			}
		}
	}
	return nil
}

// repetitionLength allows for starting each run, and for a survey at each point.
func (c *Campaign) repetitionLength() time.Duration {
	const runOverheadS, surveyOverheadS, frameS = 2, 4, 0.004
	d, seconds := c.description, 0.0
	for _, point := range d.Points {
		seconds += float64(len(d.Algorithms)-len(point.SameAs)) * (point.WarmupS + point.DurationS + runOverheadS)
		if frames := c.plan.SurveyFrames(); frames > 0 {
			seconds += surveyOverheadS + frameS*float64(frames*d.Topologies[point.Topology].Len())
		}
	}
	return time.Duration(seconds * float64(time.Second))
}

func (c *Campaign) readWindow(o *Options) (*window.Window, error) {
	if o.Window == "" {
		return nil, nil
	}
	hours, err := window.Parse(o.Window)
	if err == nil && !o.Runner.RealTime() {
		err = errors.New("the emulator disturbs nobody, so it needs no window; add --testbed, or leave out --window")
	} else if err == nil && c.repetitionLength() > hours.Length() {
		err = fmt.Errorf("a repetition takes about %s, and is never split, but the window %s is shorter; use fewer points or algorithms, or a shorter duration",
			show.Span(c.repetitionLength().Seconds(), time.Second), o.Window)
	}
	if err != nil {
		return nil, &InputError{err}
	}
	return hours, nil
}

// awaitWindow returns, with the nodes reserved, once a repetition fits into a window; and when that opened.
func (b *batch) awaitWindow(ctx context.Context) (opened time.Time, err error) {
	s := b.sitting
	if s.window == nil {
		return opened, nil
	}
	need := b.campaign.repetitionLength()
	if s.begun > 0 {
		need = max(need, time.Since(s.began))
	}
	// Waking takes a moment, which work as long as the whole window must be allowed.
	need = min(need, s.window.Length()-time.Minute/2)
	for waited, complaint := false, ""; ; {
		var start time.Time
		if start, opened = s.window.Next(time.Now(), need); time.Until(start) > 0 {
			waited, err = true, b.rest(ctx, start)
		} else if s.reserved {
			return opened, nil
		} else if err = b.options.Runner.Reserve(ctx, b.options.Folder, b.notify); err == nil {
			s.reserved = true
		} else if waited && ctx.Err() == nil {
			// Nobody is watching by now, so a node that is still in use must not cost the night.
			if err.Error() != complaint {
				complaint = err.Error()
				b.notify(complaint + "; trying again every minute")
			}
			err = sleepUntil(ctx, time.Now().Add(time.Minute))
		}
		if err != nil {
			return opened, err
		}
	}
}

// rest leaves the nodes to others, and a report to look at, until a window opens.
func (b *batch) rest(ctx context.Context, until time.Time) error {
	b.options.Runner.Release()
	b.sitting.reserved = false
	stored, err := b.folder.Read(ctx)
	if err == nil && len(stored.Runs) > 0 {
		_, err = publish(ctx, b.folder, stored, ReportOptions{Notify: b.notify})
	}
	if err != nil {
		return err
	}
	closed := &WindowClosed{until}
	if b.options.Queued != nil {
		return closed
	}
	b.notify(closed.Error())
	return sleepUntil(ctx, until)
}

// sleepUntil looks at the wall clock every minute, since it may be set, or the computer suspended.
func sleepUntil(ctx context.Context, moment time.Time) error {
	for moment = moment.Round(0); time.Until(moment) > 0; {
		select {
		case <-time.After(min(time.Until(moment), time.Minute)):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

// end dates a run that has just ended.
func (s *sitting) end(run *results.Run) {
	run.Sitting, s.lastEnded = s.number, run.Ended
}

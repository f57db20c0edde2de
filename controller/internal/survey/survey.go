// Package survey measures the delivery probability of every directed link of a
// testbed, with one sender at a time, and writes a link table and its heat map.
// It knows nothing of algorithms.
package survey

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/fleet"
	"github.com/overhear-testbed/overhear/controller/internal/turns"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/medium"
)

// The limits and defaults of a plan.
const (
	// DefaultFrames puts an error of 0.05 at least 4.4 standard deviations away, if losses are independent.
	DefaultFrames = 2000
	MaxFrames     = 1_000_000
	MinBytes      = 24
	MaxBytes      = drivers.MaxFrameBytes
	// LongestJob is the length past which a job gets no further round.
	LongestJob = 20 * time.Second
)

const (
	// A sender's frames are spread over at least so many rounds, in turns of a bounded size.
	plannedRounds, roundsPerJob = 16, 4
	smallestTurn, largestTurn   = 25, 500
	// A sender that is slower than this, or needs more rounds than planned by this factor, is left with fewer frames.
	slowestFrame, overtime = 40 * time.Millisecond, 4
	attempts               = 3
)

// Plan says what to measure.
type Plan struct {
	Nodes []string
	// Settings has one entry for each rate.
	Settings           []drivers.Settings
	Frames, FrameBytes int
	// Longest, if set, lowers the frames at slow rates until a sender needs no more airtime than this.
	Longest time.Duration
	// Medium, if set, is what a lab is to model.
	Medium *medium.Config
	// InCampaign leaves reserving the nodes, and trying again, to the caller.
	InCampaign bool
}

// series is the work at one rate.
type series struct {
	settings       drivers.Settings
	air            time.Duration
	frames, rounds int
	senders        []*sender
}

// sender is what one node has sent when asked for one rate.
type sender struct {
	sent      int64
	frameTime time.Duration
	heardBy   turns.Hearers
	traces    []turns.Trace
}

type surveyor struct {
	Plan
	fleet      *fleet.Fleet
	notify     func(string)
	series     []*series
	conditions []conditions
}

// Run surveys the nodes. A job that a node fails is repeated, and none of it is counted.
func Run(ctx context.Context, f *fleet.Fleet, plan Plan, notify func(string)) (*Survey, error) {
	s := newSurveyor(plan)
	s.fleet, s.notify = f, notify
	survey, err := s.describe(ctx)
	if err != nil {
		return nil, err
	}
	if !plan.InCampaign {
		if err := f.Reserve(ctx, "", plan.Nodes, notify); err != nil {
			return nil, err
		}
	}
	started, told := time.Now(), time.Time{}
	// Rates take turns too, so that a drifting channel favours none.
	for busy := true; busy; {
		busy = false
		for _, at := range s.series {
			rounds := s.nextRounds(at)
			if len(rounds) == 0 {
				continue
			}
			if busy = true; time.Since(told) >= min(max(2*time.Second, time.Since(started)/10), time.Minute) {
				notify(s.progress())
				told = time.Now()
			}
			if err := s.play(ctx, at, rounds); err != nil {
				return nil, err
			}
		}
	}
	survey.Started, survey.Seconds = started.UTC().Truncate(time.Second), time.Since(started).Round(time.Second).Seconds()
	return survey, s.conclude(survey)
}

func newSurveyor(plan Plan) *surveyor {
	s := &surveyor{Plan: plan, conditions: make([]conditions, len(plan.Nodes))}
	for _, settings := range plan.Settings {
		at := &series{settings: settings, air: turns.FrameTime(settings.PHY, settings.RateMbps, plan.FrameBytes)}
		if at.frames = plan.Frames; plan.Longest > 0 {
			at.frames = min(plan.Frames, max(int(plan.Longest/at.air), smallestTurn))
		}
		for range plan.Nodes {
			at.senders = append(at.senders, &sender{frameTime: at.air, heardBy: turns.Hearers{}})
		}
		s.series = append(s.series, at)
	}
	return s
}

func (s *surveyor) describe(ctx context.Context) (*Survey, error) {
	first := s.Settings[0]
	survey := &Survey{Format: 1, PHY: string(first.PHY), Channel: first.Channel, TxPowerDBm: first.TxPowerDBm, FrameBytes: s.FrameBytes, Nodes: s.Nodes}
	for _, node := range s.Nodes {
		described, err := s.fleet.Describe(ctx, node)
		radio := described.Radio
		switch survey.Tier = cmp.Or(survey.Tier, string(radio.Tier)); {
		case err != nil:
			return nil, err
		case described.Mismatch() != nil:
			return nil, fmt.Errorf("%s: %w", node, described.Mismatch())
		case described.RadioError != "":
			return nil, fmt.Errorf("%s: %s", node, described.RadioError)
		case string(radio.Tier) != survey.Tier:
			return nil, fmt.Errorf("%s: its radio is of the tier %s, but that of %s is %s; a testbed has one tier", node, radio.Tier, s.Nodes[0], survey.Tier)
		}
		survey.Radios = append(survey.Radios, Radio{node, radio.Driver, radio.Firmware, described.Machine.Kernel})
	}
	return survey, nil
}

// nextRounds plans a job for the frames that are still owed, at the pace that
// each sender has shown. The first job has one round, to learn it.
func (s *surveyor) nextRounds(at *series) (rounds [][]turns.Turn) {
	perTurn := min(max((at.frames+plannedRounds-1)/plannedRounds, smallestTurn), largestTurn)
	most := min(roundsPerJob, overtime*(at.frames/perTurn+2)-at.rounds)
	if at.rounds == 0 {
		most = 1
	}
	for length := time.Duration(0); len(rounds) < most && length < LongestJob; {
		var round []turns.Turn
		for i, from := range at.senders {
			if frames := min(perTurn, at.frames-int(from.sent)-len(rounds)*perTurn); frames > 0 {
				round = append(round, turns.Turn{Sender: i, Frames: frames, Length: from.timeFor(frames) + 10*time.Millisecond})
				length += from.timeFor(frames)
			}
		}
		if len(round) == 0 {
			break
		}
		rounds = append(rounds, round)
	}
	return rounds
}

// timeFor leaves a quarter to spare.
func (s *sender) timeFor(frames int) time.Duration {
	return time.Duration(frames) * s.frameTime * 5 / 4
}

func (s *surveyor) play(ctx context.Context, at *series, rounds [][]turns.Turn) error {
	for attempt := 1; ; attempt++ {
		result, err := turns.Run(ctx, s.fleet, turns.Plan{Nodes: s.Nodes, Settings: at.settings, FrameBytes: s.FrameBytes, Rounds: rounds, Medium: s.Medium})
		if err == nil {
			s.count(at, rounds, result)
			return nil
		}
		if _, isOfNode := errors.AsType[*fleet.NodeError](err); !isOfNode || attempt == attempts || s.InCampaign {
			return err
		}
		s.notify(fmt.Sprintf("%v; trying again", err))
		// An agent that has restarted knows of no lease.
		if err := s.fleet.Reserve(ctx, "", s.Nodes, s.notify); err != nil {
			return err
		}
	}
}

func (s *surveyor) count(at *series, rounds [][]turns.Turn, result []*turns.Node) {
	at.rounds += len(rounds)
	overran := false
	for i, node := range result {
		from := at.senders[i]
		planned := from.frameTime
		if times := slices.Sorted(slices.Values(node.FrameTimes)); len(times) > 0 {
			from.frameTime = max(at.air, min(times[len(times)/2], slowestFrame))
		} else if from.sent < int64(at.frames) {
			from.frameTime = max(at.air, min(2*from.frameTime, slowestFrame)) // it slept through its turns
		}
		overran = overran || node.Overran(planned)
	}
	// Frames that were still in a chip after their turn collided with the next one's, or were never sent.
	if overran {
		return
	}
	for i, node := range result {
		from := at.senders[i]
		if from.sent < mostTracedFrames {
			from.traces = append(from.traces, node.Traces...)
		}
		from.sent += node.Sent
		for receiver, heard := range node.HeardBy {
			from.heardBy.Add(receiver, heard)
		}
		s.conditions[i].add(node.End.Conditions, at.settings)
	}
}

func (s *surveyor) progress() string {
	var sent, all int64
	var left time.Duration
	for _, at := range s.series {
		for _, from := range at.senders {
			sent, all = sent+from.sent, all+int64(at.frames)
			// Pauses and the start of each job take about a third more.
			left += from.timeFor(max(at.frames-int(from.sent), 0)) * 4 / 3
		}
	}
	return fmt.Sprintf("%d/%d frames, about %v left", sent, all, max(left, time.Second).Round(time.Second))
}

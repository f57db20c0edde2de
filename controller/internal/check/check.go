// Package check finds out whether a testbed is fit for a campaign. It takes no
// radio's word for what it sent: its neighbours have to confirm it.
package check

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/fleet"
	"github.com/overhear-testbed/overhear/controller/internal/testbed"
	"github.com/overhear-testbed/overhear/controller/internal/turns"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/internal/api"
	"github.com/overhear-testbed/overhear/internal/pki"
	"github.com/overhear-testbed/overhear/internal/run"
)

const (
	rounds = 3
	// A turn has time for a missing echo to show, and for enough frames at a slow rate.
	shortestTurn = 300 * time.Millisecond
	fewestFrames = 60
)

// subject is a node under test.
type subject struct {
	*Node
	// described is empty if its agent did not answer.
	described api.Description
	// channel is what its radio says of the one that is checked, and is empty if it has none.
	channel drivers.Channel
	// access is what was measured, or 0, and fillsAir says that it sends as fast as that and its rate allow.
	access   time.Duration
	fillsAir bool
}

type checker struct {
	fleet    *fleet.Fleet
	settings drivers.Settings
	notify   func(string)
}

// Run checks every node of the testbed. It fails only if ctx ends.
func Run(ctx context.Context, f *fleet.Fleet, bed *testbed.Testbed, settings drivers.Settings, notify func(string)) (*Report, error) {
	c := &checker{f, settings, notify}
	report := &Report{
		Format: 1, PHY: string(settings.PHY), RateMbps: settings.RateMbps, Channel: settings.Channel,
		FrameBytes: turns.DataBytes, AirFramesPerSecond: math.Round(1 / frameTime(settings).Seconds()), Pairs: []Pair{}, Networks: []Network{},
	}
	var all []*subject
	for _, name := range bed.Names() {
		all = append(all, &subject{Node: newNode(name)})
		report.Nodes = append(report.Nodes, all[len(all)-1].Node)
	}
	fleet.Each(all, func(_ int, s *subject) { c.interview(ctx, s, bed.Certificates) })
	report.Tier = judgeTiers(all)
	judgeSupplies(all, bed)

	ready := slices.DeleteFunc(slices.Clone(all), func(s *subject) bool { return s.Status == Failed })
	if sounded, result := c.sound(ctx, ready, settings, rounds, func(s *subject, err error) { s.find(Failed, "radio", "", "%v", err) }); result != nil {
		report.AccessUS = c.measureAccess(ctx, sounded)
		judgeAir(sounded, result, settings)
		report.Networks = judgeSurroundings(sounded, result)
		report.Pairs = c.checkSharing(ctx, sounded, result)
		// A weak supply shows under load.
		fleet.Each(sounded, func(_ int, s *subject) {
			if again, err := f.Describe(ctx, s.Name); err == nil && !isTrue(s.described.Machine.UnderVoltage) {
				s.described = again
			}
		})
		c.checkPower(ctx, sounded, result)
		c.checkUnicast(ctx, sounded, result)
	}
	for _, s := range all {
		if s.described.Mismatch() == nil {
			s.judgeMachine(s.described.Machine)
		}
		slices.SortStableFunc(s.Findings, func(a, b Finding) int { return cmp.Compare(a.Status, b.Status) }) // failures first
	}
	report.Passed = !slices.ContainsFunc(all, func(s *subject) bool { return s.Status == Failed })
	return report, ctx.Err()
}

func (c *checker) interview(ctx context.Context, s *subject, certificates string) {
	var clock fleet.Clock
	var err error
	if s.described, err = c.fleet.Describe(ctx, s.Name); err == nil {
		clock, err = c.fleet.Clock(ctx, s.Name)
	}
	if err != nil {
		s.find(Failed, "agent", "", "%v", fleet.Cause(err))
		return
	}
	if s.judgeVersion(s.described, run.Release()); s.described.Mismatch() != nil {
		return
	}
	s.judgeRadio(c.settings)
	s.judgeModes()
	s.judgeOwnNoise()
	s.judgeClock(clock)
	if expires, err := pki.AgentExpiry(certificates, s.Name); err == nil {
		if warning := pki.ExpiryWarning(expires, time.Now()); warning != "" {
			s.find(Warning, "certificate", "", "%s", warning)
		}
	}
}

func frameTime(settings drivers.Settings) time.Duration {
	return turns.FrameTime(settings.PHY, settings.RateMbps, turns.DataBytes)
}

// sound has the subjects send in turn. It blames one that fails and starts again
// without it, and returns those that took part. The result is nil if none did.
func (c *checker) sound(ctx context.Context, subjects []*subject, settings drivers.Settings, rounds int, blame func(*subject, error)) ([]*subject, []*turns.Node) {
	subjects = slices.Clone(subjects)
	length := max(shortestTurn, fewestFrames*frameTime(settings))
	for len(subjects) > 0 && ctx.Err() == nil {
		plan := turns.Plan{Nodes: names(subjects), Settings: settings, FrameBytes: turns.DataBytes}
		var round []turns.Turn
		for i := range subjects {
			round = append(round, turns.Turn{Sender: i, Frames: int(length / frameTime(settings)), Length: length})
		}
		plan.Rounds = slices.Repeat([][]turns.Turn{round}, rounds)
		var result []*turns.Node
		err := c.fleet.Reserve(ctx, "", plan.Nodes, c.notify)
		if err == nil {
			c.notify(describePlan(plan, length))
			result, err = turns.Run(ctx, c.fleet, plan)
		}
		if err == nil {
			return subjects, result
		}
		failure, isOfNode := errors.AsType[*fleet.NodeError](err)
		if !isOfNode || !slices.Contains(plan.Nodes, failure.Node) {
			for _, s := range subjects {
				blame(s, err)
			}
			break
		}
		i := slices.Index(plan.Nodes, failure.Node)
		blame(subjects[i], failure.Err)
		subjects = slices.Delete(subjects, i, i+1)
	}
	return nil, nil
}

func describePlan(plan turns.Plan, turn time.Duration) string {
	power := ""
	if plan.Settings.TxPowerDBm != nil {
		power = fmt.Sprintf(" and %d dBm", *plan.Settings.TxPowerDBm)
	}
	length := time.Second + turn*time.Duration(len(plan.Nodes)*len(plan.Rounds))
	return fmt.Sprintf("sending in turn at %g Mb/s%s, for about %v", plan.Settings.RateMbps, power, length.Round(time.Second))
}

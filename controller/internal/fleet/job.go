package fleet

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/internal/api"
	"github.com/overhear-testbed/overhear/internal/api/convert"
)

// Job is work for several nodes at once.
type Job struct {
	Nodes    []string
	Settings *api.RadioSettings
	// One of these is set.
	Scenario *api.Scenario
	Sounding *api.Sounding
	// Medium, if set, is what a lab models during a sounding.
	Medium  *api.Medium
	Capture bool
	// LinkChanges are for a lab's medium.
	LinkChanges []*api.LinkChange
	// Metered has the nodes that have a meter use it.
	Metered bool
	// FrameKey is for a scenario with a tunnel.
	FrameKey []byte
	// OnEntry, if set, gets each node's readings, accounts and captures in order, one call at a time.
	OnEntry func(node int, entry *api.Entry)
}

// Part is how one node ended a job.
type Part struct {
	Node  string
	Clock Clock
	End   *api.End
}

// Sound runs a sounding.
func (f *Fleet) Sound(ctx context.Context, nodes []string, settings *api.RadioSettings, sounding *api.Sounding) ([]Part, error) {
	parts, _, err := f.Play(ctx, Job{Nodes: nodes, Settings: settings, Sounding: sounding})
	return parts, err
}

// playing is a job under way.
type playing struct {
	Job
	id     uint64
	holder string
	agents []*agentLink
	parts  []Part
	medium api.MediumServiceClient // nil without a lab
	endsAt time.Time
	mu     sync.Mutex
}

// Play runs a job to its end. If any node or the medium fails, it stops them
// all. The medium's status is nil unless the testbed is a lab.
func (f *Fleet) Play(ctx context.Context, job Job) ([]Part, *api.StatusResponse, error) {
	p := &playing{Job: job, id: rand.Uint64(), holder: f.holder, parts: make([]Part, len(job.Nodes))}
	for i, node := range job.Nodes {
		a, err := f.agent(node)
		if err != nil {
			return nil, nil, err
		}
		p.agents, p.parts[i].Node = append(p.agents, a), node
	}
	if err := f.configureMedium(ctx, p); err != nil {
		return nil, nil, err
	}
	if err := p.run(ctx); err != nil {
		sayFarewell(p.agents, func(ctx context.Context, a *agentLink) {
			_, _ = a.client.Stop(ctx, &api.StopRequest{Holder: p.holder})
		})
		return nil, nil, err
	}
	status, err := f.checkMedium(ctx, p.id)
	if err != nil {
		return nil, nil, err
	}
	return p.parts, status, nil
}

// onAll returns the first error, and cancels the others' calls with it.
func (p *playing) onAll(ctx context.Context, step func(ctx context.Context, node int, a *agentLink) error) error {
	group, ctx := errgroup.WithContext(ctx)
	for node, a := range p.agents {
		group.Go(func() error { return step(ctx, node, a) })
	}
	return group.Wait()
}

func (p *playing) run(ctx context.Context) error {
	if err := p.onAll(ctx, p.prepare); err != nil {
		return err
	}
	// Clocks are read last, when the agents are idle and have no time left to drift.
	err := p.onAll(ctx, func(ctx context.Context, node int, a *agentLink) (err error) {
		p.parts[node].Clock, err = a.clock(ctx)
		return err
	})
	if err != nil {
		return err
	}
	var slowest time.Duration
	for _, part := range p.parts {
		slowest = max(slowest, part.Clock.Error)
	}
	start := time.Now().Add(400*time.Millisecond + 10*time.Duration(len(p.parts))*slowest)
	if err := p.beginChanges(ctx, start); err != nil {
		return err
	}
	p.endsAt = start.Add(time.Duration(p.Sounding.GetLengthNs() + p.Scenario.GetWarmupNs() + p.Scenario.GetDurationNs()))
	return p.onAll(ctx, func(ctx context.Context, node int, a *agentLink) error {
		request := &api.StartRequest{Holder: p.holder, Job: p.id, MonotonicNs: int64(p.parts[node].Clock.translate(start))}
		if _, err := persist(ctx, a.link, time.Time{}, a.client.Start, request); err != nil {
			return err
		}
		return p.collect(ctx, node, a)
	})
}

func (p *playing) prepare(ctx context.Context, node int, a *agentLink) error {
	request := &api.PrepareRequest{
		Holder: p.holder, Job: p.id, Radio: a.radio, Settings: p.Settings, Capture: p.Capture, Self: uint32(node), FrameKey: p.FrameKey,
	}
	if p.Metered {
		request.Meter = a.meter
	}
	if p.Sounding != nil {
		request.Work = &api.PrepareRequest_Sounding{Sounding: p.Sounding}
	} else {
		request.Work = &api.PrepareRequest_Scenario{Scenario: p.Scenario}
	}
	_, err := persist(ctx, a.link, time.Time{}, a.client.Prepare, request)
	return err
}

// collect pulls by cursor, so a cut connection neither loses nor repeats an entry.
func (p *playing) collect(ctx context.Context, node int, a *agentLink) error {
	part := &p.parts[node]
	for cursor := uint64(0); part.End == nil; {
		reply, err := persist(ctx, a.link, p.endsAt, a.client.Pull, &api.PullRequest{Job: p.id, Cursor: cursor})
		if err != nil {
			return err
		}
		if len(reply.GetEntries()) == 0 && time.Since(p.endsAt) > Patience {
			return &NodeError{a.name, ErrStuck}
		}
		for _, entry := range reply.GetEntries() {
			if failure := entry.GetEnd().GetFailure(); failure != "" {
				return &NodeError{a.name, errors.New(failure)}
			} else if entry.GetSeq() != cursor {
				return &NodeError{a.name, fmt.Errorf("entry %d of the spool came in place of %d", entry.GetSeq(), cursor)}
			}
			cursor++
			if part.End = entry.GetEnd(); part.End == nil && p.OnEntry != nil {
				p.mu.Lock()
				p.OnEntry(node, entry)
				p.mu.Unlock()
			}
		}
	}
	// The run is whole even if the agent has just gone; its clock is then judged by the first reading.
	if later, err := a.clock(ctx); err == nil && later.monotonic > part.Clock.monotonic {
		part.Clock = part.Clock.widen(later)
	}
	return nil
}

func (f *Fleet) configureMedium(ctx context.Context, p *playing) error {
	if !f.Modelled() {
		return nil
	}
	request := &api.ConfigureRequest{Job: p.id, Medium: p.Scenario.GetMedium(), Seed: p.Scenario.GetSeed(), WarmupNs: p.Scenario.GetWarmupNs()}
	if p.Scenario == nil {
		config := medium.Default()
		config.PHY, config.RateMbps = drivers.PHY(p.Settings.GetPhy()), p.Settings.GetRateMbps()
		request.Medium, request.Seed = cmp.Or(p.Medium, convert.FromMedium(config)), p.id
	}
	m, err := f.mediumLink()
	if err == nil {
		p.medium, request.Nodes, request.LinkChanges = m.client, p.Nodes, p.LinkChanges
		_, err = persist(ctx, m, time.Time{}, m.client.Configure, request)
	}
	return ofMedium(err)
}

// checkMedium matters because the kernel silently gives simulated radios a perfect channel when their medium is gone.
func (f *Fleet) checkMedium(ctx context.Context, job uint64) (*api.StatusResponse, error) {
	if !f.Modelled() {
		return nil, nil
	}
	status, err := persist(ctx, f.medium, time.Now(), f.medium.client.Status, &api.StatusRequest{})
	switch {
	case err != nil:
		return nil, ofMedium(err)
	case status.GetJob() != job:
		return nil, errors.New("the lab's medium died during the run, and has been restarted")
	case status.GetFailure() != "":
		return nil, errors.New("the lab's medium: " + status.GetFailure())
	}
	return status, nil
}

// ofMedium keeps callers from taking the medium for a node.
func ofMedium(err error) error {
	if failure, ok := errors.AsType[*NodeError](err); ok {
		return fmt.Errorf("the lab's medium: %w", failure.Err)
	}
	return err
}

package fleet

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/air"
	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/drivers/medium/phy"
	"github.com/overhear-testbed/overhear/internal/api"
	"github.com/overhear-testbed/overhear/internal/api/rpc"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// Job is work for several nodes at once.
type Job struct {
	Nodes    []string
	Settings drivers.Settings
	// One of these is set.
	Scenario *run.Scenario
	Sounding *run.Sounding
	// Medium, if set, is what a lab models during a sounding.
	Medium  *medium.Config
	Capture bool
	// LinkChanges are for a lab's medium.
	LinkChanges []mesh.Change
	// Metered has the nodes that have a meter use it.
	Metered bool
	// FrameKey is for a scenario with a tunnel.
	FrameKey []byte
	// Converge is how long to wait for the kernel's routes, and is nil unless it forwards.
	Converge *time.Duration
	// OnEntry, if set, gets each node's readings, accounts and captures in order, one call at a time.
	OnEntry func(node int, entry run.Entry)
}

// Part is how one node ended a job.
type Part struct {
	Node  string
	Clock Clock
	End   run.End
	// Converged is how long the routes of its flows took, or nil.
	Converged *time.Duration
}

// Sound runs a sounding.
func (f *Fleet) Sound(ctx context.Context, nodes []string, settings drivers.Settings, sounding *run.Sounding) ([]Part, error) {
	parts, _, err := f.Play(ctx, Job{Nodes: nodes, Settings: settings, Sounding: sounding})
	return parts, err
}

// playing is a job under way.
type playing struct {
	Job
	id     uint64
	holder api.Holder
	agents []*agentLink
	parts  []Part
	medium *link // nil without a lab
	endsAt time.Time
	mu     sync.Mutex
}

// Play runs a job to its end. If any node or the medium fails, it stops them
// all. The medium's status is nil unless the testbed is a lab.
func (f *Fleet) Play(ctx context.Context, job Job) ([]Part, air.Status, error) {
	p := &playing{Job: job, id: rand.Uint64(), holder: f.holder, parts: make([]Part, len(job.Nodes))}
	for i, node := range job.Nodes {
		a, err := f.agent(node)
		if err != nil {
			return nil, air.Status{}, err
		}
		p.agents, p.parts[i].Node = append(p.agents, a), node
	}
	if err := f.configureMedium(ctx, p); err != nil {
		return nil, air.Status{}, err
	}
	if err := p.run(ctx); err != nil {
		sayFarewell(p.agents, func(ctx context.Context, a *agentLink) {
			_, _ = api.Stop.Call(ctx, a.client, p.holder)
		})
		return nil, air.Status{}, err
	}
	status, err := f.checkMedium(ctx, p.id)
	if err != nil {
		return nil, air.Status{}, err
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
	if err := p.converge(ctx); err != nil {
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
	if err := p.begin(ctx, start); err != nil {
		return err
	}
	if p.Sounding != nil {
		p.endsAt = start.Add(p.Sounding.Length)
	} else {
		p.endsAt = start.Add(p.Scenario.Length())
	}
	return p.onAll(ctx, func(ctx context.Context, node int, a *agentLink) error {
		request := api.StartRequest{Holder: p.holder, Job: p.id, Monotonic: p.parts[node].Clock.translate(start)}
		if _, err := persist(ctx, a.link, time.Time{}, api.Start, request); err != nil {
			return err
		}
		return p.collect(ctx, node, a)
	})
}

func (p *playing) prepare(ctx context.Context, node int, a *agentLink) error {
	request := api.PrepareRequest{
		Holder: p.holder, Job: p.id, Radio: a.radio, Settings: p.Settings, Capture: p.Capture, Self: mesh.NodeID(node), FrameKey: p.FrameKey,
		Scenario: p.Scenario, Sounding: p.Sounding,
	}
	if p.Metered {
		request.Meter = a.meter
	}
	_, err := persist(ctx, a.link, time.Time{}, api.Prepare, request)
	return err
}

// collect pulls by cursor, so a cut connection neither loses nor repeats an entry.
func (p *playing) collect(ctx context.Context, node int, a *agentLink) error {
	part := &p.parts[node]
	for cursor, ended := uint64(0), false; !ended; {
		entries, err := persist(ctx, a.link, p.endsAt, api.Pull, api.PullRequest{Job: p.id, Cursor: cursor})
		if err != nil {
			return err
		}
		if len(entries) == 0 && time.Since(p.endsAt) > SilenceTimeout {
			return &NodeError{a.name, ErrStuck}
		}
		for _, encoded := range entries {
			entry, err := decodeEntry(encoded, cursor)
			if cursor++; err != nil {
				return &NodeError{a.name, err}
			} else if ended = entry.End != nil; ended {
				part.End = *entry.End
			} else if p.OnEntry != nil {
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

// decodeEntry fails on the end of a job that failed.
func decodeEntry(encoded []byte, cursor uint64) (entry run.Entry, err error) {
	switch err = json.Unmarshal(encoded, &entry); {
	case err != nil:
		err = fmt.Errorf("entry %d of the spool: %w", cursor, err)
	case entry.End != nil && entry.End.Failure != "":
		err = errors.New(entry.End.Failure)
	case entry.Seq != cursor:
		err = fmt.Errorf("entry %d of the spool came in place of %d", entry.Seq, cursor)
	}
	return entry, err
}

func (f *Fleet) configureMedium(ctx context.Context, p *playing) error {
	if !f.Modelled() {
		return nil
	}
	request := air.Job{ID: p.id, Medium: medium.Default(), Seed: p.id, Nodes: p.Nodes, LinkChanges: p.LinkChanges}
	switch {
	case p.Scenario != nil:
		request.Medium, request.Seed = p.Scenario.Medium, p.Scenario.Seed
	case p.Medium != nil:
		request.Medium = *p.Medium
	default:
		request.Medium.PHY, request.Medium.RateMbps, request.Medium.Model = p.Settings.PHY, p.Settings.RateMbps, phy.SINR
	}
	m, err := f.mediumLink()
	if err == nil {
		p.medium = m
		_, err = persist(ctx, m, time.Time{}, air.ConfigureCall, request)
	}
	return ofMedium(err)
}

// checkMedium matters because the kernel silently gives simulated radios a perfect channel when their medium is gone.
func (f *Fleet) checkMedium(ctx context.Context, job uint64) (air.Status, error) {
	if !f.Modelled() {
		return air.Status{}, nil
	}
	status, err := persist(ctx, f.medium, time.Now(), air.StatusCall, rpc.Empty{})
	switch {
	case err != nil:
		return status, ofMedium(err)
	case status.Job != job:
		return status, errors.New("the lab's medium died during the run, and has been restarted")
	case status.Failure != "":
		return status, errors.New("the lab's medium: " + status.Failure)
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

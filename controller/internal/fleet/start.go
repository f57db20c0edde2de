package fleet

import (
	"context"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/drivers/air"
	"github.com/overhear-testbed/overhear/internal/api"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// begin gives a lab's medium the run's time. It is never
// tried again, since its request is good only for the moment.
func (p *playing) begin(ctx context.Context, start time.Time) error {
	if p.medium == nil || p.Scenario == nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, SilenceTimeout)
	defer cancel()
	if _, err := air.BeginCall.Call(ctx, p.medium.client, air.Beginning{Job: p.id, In: time.Until(start) + p.Scenario.Warmup, Duration: p.Scenario.Duration}); err != nil {
		return ofMedium(&NodeError{Err: err})
	}
	return nil
}

// converge has all nodes join at once, and waits for the kernel's routes. That they never come is a result.
func (p *playing) converge(ctx context.Context) error {
	const pause = 500 * time.Millisecond
	if p.Converge == nil {
		return nil
	}
	// Relays are asked again too, since one whose daemon has crashed says so.
	for deadline := time.Now().Add(*p.Converge); ; {
		err := p.onAll(ctx, func(ctx context.Context, node int, a *agentLink) (err error) {
			p.parts[node].Converged, err = persist(ctx, a.link, time.Time{}, api.Converge, api.ConvergeRequest{Holder: p.holder, Job: p.id})
			return err
		})
		if err != nil || time.Now().After(deadline) || !slices.ContainsFunc(p.parts, func(part Part) bool { return part.Converged == nil }) {
			return err
		}
		if err := Sleep(ctx, pause); err != nil {
			return err
		}
	}
}

// Vet fails if a node lacks a module or a program for its part in a scenario.
func (f *Fleet) Vet(ctx context.Context, s *run.Scenario, node mesh.NodeID) error {
	a, err := f.agent(s.Topology.Name(node))
	if err == nil {
		_, err = persist(ctx, a.link, time.Time{}, api.Vet, api.VetRequest{Scenario: s, Self: node})
	}
	return err
}

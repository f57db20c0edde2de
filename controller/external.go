package controller

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/overhear-testbed/overhear/agent"
	"github.com/overhear-testbed/overhear/agent/protocol/deployed"
	"github.com/overhear-testbed/overhear/controller/internal/fleet"
	"github.com/overhear-testbed/overhear/drivers/air"
	"github.com/overhear-testbed/overhear/experiments"
	"github.com/overhear-testbed/overhear/internal/api"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// vet asks each node whether it has the modules and programs that the campaign needs of it.
func (t *Testbed) vet(ctx context.Context) error {
	asked := map[string]bool{}
	for _, s := range t.checked {
		if !agent.IsExternal(&s) {
			continue
		}
		needs, err := json.Marshal([]any{s.Algorithm.Algorithm().Name, s.Algorithm.Values(), agent.TunnelEnds(&s), s.Topology.Nodes()})
		if err != nil {
			return err
		} else if asked[string(needs)] {
			continue
		}
		asked[string(needs)] = true
		if s, err = forAgents(s); err != nil {
			return err
		}
		failures := make([]error, s.Topology.Len())
		fleet.Each(s.Topology.Nodes(), func(i int, _ string) { failures[i] = t.fleet.Vet(ctx, &s, mesh.NodeID(i)) })
		if err := errors.Join(distinctCauses(failures)...); fleet.Silent(err) || ctx.Err() != nil {
			return err
		} else if err != nil {
			return &experiments.InputError{Err: err}
		}
	}
	return nil
}

// distinctCauses names all nodes with one fault in one error.
func distinctCauses(failures []error) (distinct []error) {
	byCause := map[string]*fleet.NodeError{}
	for _, err := range failures {
		failure, isOfNode := errors.AsType[*fleet.NodeError](err)
		if !isOfNode {
			distinct = append(distinct, err)
		} else if first := byCause[failure.Err.Error()]; first != nil {
			first.Node += ", " + failure.Node
		} else {
			byCause[failure.Err.Error()], distinct = failure, append(distinct, failure)
		}
	}
	return distinct
}

// checkDevices names the first node whose radio an algorithm refuses.
func (t *Testbed) checkDevices(agents []api.Description) error {
	for _, s := range t.checked {
		for _, a := range agents {
			if _, takesPart := s.Topology.Lookup(a.Node); !takesPart {
				continue
			}
			if err := agent.CheckDevice(&s, a.Radio); err != nil {
				return &experiments.InputError{Err: fmt.Errorf("%s: %w", a.Node, err)}
			}
		}
	}
	return nil
}

// longestConvergence is nil unless the kernel forwards.
func longestConvergence(s run.Scenario) *time.Duration {
	if setup := deployed.SetupOf(s.Algorithm); setup != nil {
		return &setup.Converge
	}
	return nil
}

// addKernel completes the outcome of a run in which the kernel forwarded. Only a modelled medium can count its frames.
func addKernel(outcome *run.Outcome, parts []fleet.Part, medium air.Status) {
	outcome.Converged, outcome.Uncounted = new(time.Duration), medium.Sent == nil
	for i, part := range parts {
		if outcome.Converged != nil && part.Converged != nil {
			*outcome.Converged = max(*outcome.Converged, *part.Converged)
		} else {
			outcome.Converged = nil
		}
		sent := medium.Sent[part.Node]
		outcome.Nodes[i].Frames = run.ByClass[int64]{Data: sent.DataFrames, Control: sent.ControlFrames}
		outcome.Nodes[i].Airtime = run.ByClass[time.Duration]{Data: sent.DataAirtime, Control: sent.ControlAirtime}
	}
}

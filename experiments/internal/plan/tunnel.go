package plan

import (
	"slices"

	"github.com/overhear-testbed/overhear/agent"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/experiments/internal/spec"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// visitBothWays visits a flow, and after a tunnel's its reverse.
func visitBothWays(entry *spec.Flow, flow run.Flow, visit func(*spec.Flow, run.Flow) error) error {
	if err := visit(entry, flow); err != nil || !entry.IsTunnel() {
		return err
	}
	flow.From, flow.To = flow.To[0], []mesh.NodeID{flow.From}
	return visit(entry, flow)
}

// checkTunnels applies the limits that only a whole scenario shows.
func (p *Plan) checkTunnels() error {
	for index, at := range p.points {
		if !at.hasTunnel() {
			continue
		}
		scenario, err := p.Scenario(index, at.Labels()[0], 0)
		if err == nil {
			err = agent.Validate(&scenario)
		}
		if err != nil {
			return at.Explain(at.At("flows").Errorf("%w", err))
		}
	}
	return nil
}

func (at *point) hasTunnel() bool {
	return slices.ContainsFunc(at.Flows, func(flow spec.Flow) bool { return flow.IsTunnel() })
}

// CheckEmulated reports why the campaign needs real agents, or an algorithm refuses its medium.
func (p *Plan) CheckEmulated() error {
	for index, at := range p.points {
		if at.hasTunnel() {
			scenario, err := p.Scenario(index, at.Labels()[0], 0)
			if err != nil {
				return err
			}
			return at.Explain(at.At("flows").Errorf("%w", agent.CheckEmulated(&scenario)))
		}
		scenario := at.scenario(at.topology.first, 0)
		for _, algorithm := range at.Algorithms {
			scenario.Algorithm = algorithm.Configured
			if err := agent.CheckTiers(&scenario, drivers.Emulated); err != nil {
				return at.Explain(algorithm.At().Errorf("%w", err))
			}
		}
	}
	return nil
}

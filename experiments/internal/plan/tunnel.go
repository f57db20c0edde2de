package plan

import (
	"slices"

	"github.com/overhear-testbed/overhear/agent"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/experiments/internal/spec"
	"github.com/overhear-testbed/overhear/internal/run"
)

// checkWhole applies the limits that only a whole scenario shows.
func (p *Plan) checkWhole() error {
	for index, at := range p.points {
		if !at.hasTunnel() && !slices.ContainsFunc(at.traffic, func(flow run.Flow) bool { return flow.Traffic == run.TCP }) {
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

package optimum

import (
	"context"
	"slices"

	"github.com/overhear-testbed/overhear/agent/traffic"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh/bound"
)

// MaxLoad is the most of a scenario's traffic, in the same proportions, that its medium can carry.
type MaxLoad struct {
	// OfferedPPS sums the flows' rates.
	OfferedPPS float64
	Model      string
	Notes      []string
	// totals are in packets per second, and so the same at any load.
	totals bound.Scaling
}

// Paced reports whether every flow has a rate, without which there is no load to scale.
func Paced(s run.Scenario) bool {
	return !slices.ContainsFunc(s.Flows, func(flow run.Flow) bool { return !traffic.Paced(flow.Traffic) })
}

// Scales returns the largest factors on the offered load.
func (m MaxLoad) Scales() bound.Scaling {
	return bound.Scaling{Opportunistic: rounded(m.totals.Opportunistic/m.OfferedPPS, 4), SinglePath: rounded(m.totals.SinglePath/m.OfferedPPS, 4)}
}

// MaxLoadOf needs a scenario that is [Paced]. See [bound.Solve] for steps.
func MaxLoadOf(ctx context.Context, s run.Scenario, steps int64) (MaxLoad, error) {
	return maxLoadBy(s, func(p bound.Problem) (bound.Scaling, error) { return bound.Scale(ctx, p, steps) })
}

// maxLoadBy gives solve a load of 1 packet/s in all, so that every point of a sweep of load is one problem.
func maxLoadBy(s run.Scenario, solve func(bound.Problem) (bound.Scaling, error)) (MaxLoad, error) {
	p, err := pose(s)
	if err != nil {
		return MaxLoad{}, err
	}
	found := MaxLoad{Model: p.model, Notes: p.notes}
	for _, flow := range p.Flows {
		found.OfferedPPS += flow.OfferedPPS
	}
	for i, flow := range p.Flows {
		p.Flows[i].OfferedPPS = rounded(flow.OfferedPPS/found.OfferedPPS, 8)
	}
	if p.forgoesOverhearing {
		found.Notes = append(found.Notes, "each frame is taken to be for one receiver, so an algorithm that uses overhearing may carry more")
	}
	found.OfferedPPS = rounded(found.OfferedPPS, 10)
	found.totals, err = solve(p.Problem)
	return found, err
}

package codedbound

import (
	"context"
	"math"

	"gonum.org/v1/gonum/mat"
)

// program returns the pipes' part of one, whose objective costs so much for each link's Σ f/(C − f).
func (f *flows) program(queueCost float64) *program {
	pr := &program{targets: make([]float64, f.rows), steps: f.steps}
	for _, p := range f.pipes {
		p.barrier = func(values []float64, weight float64, gradient []float64, hessian *mat.SymDense) float64 {
			return p.walls(values, gradient, hessian) + p.filling(values, weight*queueCost, gradient, hessian)
		}
		pr.blocks = append(pr.blocks, &p.block)
		pr.walls++
		for _, cover := range p.cover {
			if cover >= 0 {
				pr.walls += 2
			}
		}
	}
	return pr
}

// walls keeps each flow above 0 and below its session's coded rate, equation (3).
func (p *pipe) walls(values, gradient []float64, hessian *mat.SymDense) (sum float64) {
	for i, cover := range p.cover {
		if cover < 0 {
			continue
		}
		flow, room := values[i], values[cover]-values[i]
		if sum -= math.Log(flow) + math.Log(room); gradient != nil {
			gradient[i] += 1/room - 1/flow
			gradient[cover] -= 1 / room
			addSym(hessian, i, i, 1/(flow*flow)+1/(room*room))
			addSym(hessian, cover, cover, 1/(room*room))
			addSym(hessian, i, cover, -1/(room*room))
		}
	}
	return sum
}

// filling keeps a link below its capacity, and adds equation (5) with a weight.
func (p *pipe) filling(values []float64, weight float64, gradient []float64, hessian *mat.SymDense) float64 {
	capacity, rate := p.link.CapacityPPS, p.rate(values)
	spare := capacity - rate
	if gradient != nil {
		first, second := (1+weight*capacity/spare)/spare, (1+2*weight*capacity/spare)/(spare*spare)
		for i, one := range p.demand {
			gradient[i] += first * one
			for j := i; one > 0 && j < len(p.demand); j++ {
				addSym(hessian, i, j, second*one*p.demand[j])
			}
		}
	}
	return weight*rate/spare - math.Log(spare)
}

// widen carries as much as it can, but stops at a point that has enough.
func (f *flows) widen(ctx context.Context, enough float64) (float64, error) {
	pr := f.program(0)
	var column []entry
	for _, row := range f.sources {
		column = append(column, entry{row, -1})
	}
	scale := pr.addScalar(f.scale, -1, column)
	_, err := pr.minimise(ctx, func() float64 { return -*scale }, -enough)
	f.scale = *scale
	return f.scale, err
}

func (f *flows) carrying(queueCost float64) *program {
	pr := f.program(queueCost)
	for _, row := range f.sources {
		pr.targets[row] = 1
	}
	return pr
}

func (f *flows) shortenQueues(ctx context.Context) (float64, error) {
	return f.carrying(1).minimise(ctx, func() (sum float64) {
		for _, p := range f.pipes {
			rate := p.rate(p.values)
			sum += rate / (p.link.CapacityPPS - rate)
		}
		return sum
	}, math.Inf(-1))
}

// spareBatteries returns the least share of itself that the worst off battery loses in a second, by (13) and (14).
func (f *flows) spareBatteries(ctx context.Context) (float64, error) {
	const negligible = 1e-7
	pr, drains, unit := f.carrying(0), make([]float64, f.Nodes), 0.0
	for _, p := range f.pipes {
		for _, cost := range p.link.Costs {
			drains[cost.Node] += p.rate(p.values) * cost.J / f.BatteriesJ[cost.Node]
			unit = max(unit, drains[cost.Node])
		}
	}
	if unit == 0 {
		return 0, nil
	}
	// Each battery has a row: its drain and a slack add up to the fastest drain.
	rows := make([]int, f.Nodes)
	var column []entry
	for node, drain := range drains {
		if drain > 0 {
			rows[node], pr.targets = len(pr.targets), append(pr.targets, 0)
			column = append(column, entry{rows[node], -1})
			pr.addScalar(2-drain/unit, 0, []entry{{rows[node], 1}})
		}
	}
	for _, p := range f.pipes {
		for i, demand := range p.demand {
			for _, cost := range p.link.Costs {
				if demand > 0 && drains[cost.Node] > 0 {
					p.columns[i] = append(p.columns[i], entry{rows[cost.Node], demand * cost.J / f.BatteriesJ[cost.Node] / unit})
				}
			}
		}
	}
	fastest := pr.addScalar(2, 1, column)
	least, err := pr.minimise(ctx, func() float64 { return *fastest }, negligible)
	if least <= negligible {
		return 0, err
	}
	return least * unit, err
}

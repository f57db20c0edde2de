package codedbound

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/overhear-testbed/overhear/mesh/bound"
)

// tolerance is the duality gap at which to stop, as a share of the objective.
const tolerance = 5e-5

var errRounding = errors.New("the optimum is lost in rounding; make capacities, rates and batteries less unequal")

// program is a convex program whose variables fall into blocks that only linear
// equations join. It is solved by the barrier method: Boyd and Vandenberghe, "Convex Optimization", section 11.3.
type program struct {
	blocks []*block
	// targets is the right-hand side of the equations, and walls counts the inequalities.
	targets []float64
	walls   int
	steps   *int64
	// prices are the equations' multipliers. Solving only for their change keeps its digits.
	prices []float64
}

type entry struct {
	row   int
	value float64
}

type block struct {
	values []float64
	// columns has each variable's part in the equations.
	columns [][]entry
	// barrier is the block's objective times a weight, less the logarithms of its slacks;
	// it is NaN outside them. If gradient is not nil, it adds the derivatives.
	barrier func(values []float64, weight float64, gradient []float64, hessian *mat.SymDense) float64

	gradient, direction []float64
	inverse             *mat.SymDense
}

func addSym(m *mat.SymDense, i, j int, value float64) { m.SetSym(i, j, m.At(i, j)+value) }

// addScalar adds a positive variable with a linear cost.
func (p *program) addScalar(value, cost float64, column []entry) *float64 {
	b := &block{values: []float64{value}, columns: [][]entry{column}}
	b.barrier = func(values []float64, weight float64, gradient []float64, hessian *mat.SymDense) float64 {
		if gradient != nil {
			gradient[0] = weight*cost - 1/values[0]
			hessian.SetSym(0, 0, 1/(values[0]*values[0]))
		}
		return weight*cost*values[0] - math.Log(values[0])
	}
	p.blocks, p.walls = append(p.blocks, b), p.walls+1
	return &b.values[0]
}

// minimise follows the central path to the optimum, or until the objective is low enough.
func (p *program) minimise(ctx context.Context, objective func() float64, enough float64) (float64, error) {
	const growth, mostNewtonSteps, centred = 8, 200, 1e-3
	p.prices = make([]float64, len(p.targets))
	for weight := float64(p.walls) / math.Abs(objective()) / growth; ; weight *= growth {
		for step := 0; ; step++ {
			decrement, err := p.aim(weight)
			if err = errors.Join(err, ctx.Err()); err != nil {
				return 0, err
			}
			if decrement < centred {
				break
			}
			if step == mostNewtonSteps {
				return 0, errRounding
			}
			p.advance(weight, decrement)
		}
		if value := objective(); value <= enough || float64(p.walls)/weight <= tolerance*math.Abs(value) {
			return value, nil
		}
		floats.Scale(growth, p.prices)
	}
}

// aim finds Newton's direction, through the Schur complement of the equations, and returns its squared decrement.
func (p *program) aim(weight float64) (decrement float64, err error) {
	rows := len(p.targets)
	*p.steps -= int64(rows) * int64(rows) * int64(rows) / 12
	schur, right := mat.NewSymDense(rows, nil), mat.NewVecDense(rows, nil)
	floats.ScaleTo(right.RawVector().Data, -1, p.targets)
	for _, b := range p.blocks {
		size := int64(len(b.values))
		if *p.steps -= size*size*(size+30) + 1000; *p.steps < 0 {
			return 0, bound.ErrWork
		}
		if !b.linearise(weight) {
			return 0, errRounding
		}
		b.charge(p.prices)
		b.addTo(schur, right.RawVector().Data)
	}
	var factors mat.Cholesky
	var prices mat.VecDense
	if !factorise(&factors, schur) {
		return 0, errRounding
	}
	_ = factors.SolveVecTo(&prices, right) // it only warns of the condition, which barriers always spoil
	floats.Add(p.prices, prices.RawVector().Data)
	for _, b := range p.blocks {
		decrement += b.aim(prices.RawVector().Data)
	}
	return decrement, nil
}

// factorise first lifts the diagonal above rounding: near the optimum, both kinds of matrix are all but singular.
func factorise(factors *mat.Cholesky, m *mat.SymDense) bool {
	for i := range m.SymmetricDim() {
		m.SetSym(i, i, m.At(i, i)*(1+1e-14))
	}
	return factors.Factorize(m)
}

func (b *block) linearise(weight float64) bool {
	size := len(b.values)
	if b.inverse == nil {
		b.gradient, b.direction, b.inverse = make([]float64, size), make([]float64, size), mat.NewSymDense(size, nil)
	}
	clear(b.gradient)
	b.inverse.Zero()
	b.barrier(b.values, weight, b.gradient, b.inverse)
	var factors mat.Cholesky
	if !factorise(&factors, b.inverse) {
		return false
	}
	_ = factors.InverseTo(b.inverse) // as above
	return true
}

// addTo adds A·H⁻¹·Aᵀ, and A·(values − H⁻¹·gradient).
func (b *block) addTo(schur *mat.SymDense, right []float64) {
	for i, column := range b.columns {
		moved := b.values[i]
		for j, other := range b.columns {
			inverse := b.inverse.At(i, j)
			moved -= inverse * b.gradient[j]
			for _, one := range column {
				for _, two := range other {
					if one.row <= two.row {
						addSym(schur, one.row, two.row, one.value*inverse*two.value)
					}
				}
			}
		}
		for _, one := range column {
			right[one.row] += one.value * moved
		}
	}
}

// charge makes the gradient that of the Lagrangian.
func (b *block) charge(prices []float64) {
	for i, column := range b.columns {
		for _, e := range column {
			b.gradient[i] += e.value * prices[e.row]
		}
	}
}

func (b *block) aim(priceChanges []float64) (decrement float64) {
	b.charge(priceChanges)
	for i := range b.direction {
		b.direction[i] = 0
		for j, slope := range b.gradient {
			b.direction[i] -= b.inverse.At(i, j) * slope
		}
	}
	return -floats.Dot(b.gradient, b.direction)
}

// advance backtracks until the barrier falls, but not beyond the damped step, which is always safe.
func (p *program) advance(weight, decrement float64) {
	var trial []float64
	at := func(length float64) (sum float64) {
		for _, b := range p.blocks {
			trial = append(trial[:0], b.values...)
			floats.AddScaled(trial, length, b.direction)
			sum += b.barrier(trial, weight, nil, nil)
		}
		return sum
	}
	length, damped := 1.0, 1/(1+math.Sqrt(decrement))
	for before := at(0); length > 1e-9; length *= 0.6 {
		if after := at(length); after <= before-0.1*length*decrement || length <= damped && !math.IsNaN(after) {
			break
		}
	}
	for _, b := range p.blocks {
		floats.AddScaled(b.values, length, b.direction)
	}
}

package codedbound

import (
	"errors"
	"slices"

	"github.com/overhear-testbed/overhear/mesh"
	"github.com/overhear-testbed/overhear/mesh/bound"
)

// mostRows bounds the receivers times the nodes: a matrix of that order is factorised at each step.
const mostRows = 2000

// flows is a strictly feasible point. Rates are in parts of a session's demand.
type flows struct {
	*Problem
	steps *int64
	pipes []*pipe
	// sources has the row of each receiver's source. There is a row of flow
	// conservation for each receiver and each other node on some way to it.
	sources []int
	rows    int
	// scale is the part of the demand that is carried.
	scale float64
}

// pipe is the variables of one link: each receiver's flow, and each session's coded rate.
type pipe struct {
	link *Link
	block
	// cover has, for a flow, the place of the coded rate that must exceed it, and otherwise −1.
	cover []int
	// demand is the session's for a coded rate, and otherwise 0.
	demand []float64
}

func (p *pipe) add(value float64, column []entry, cover int, demand float64) int {
	p.values, p.columns = append(p.values, value), append(p.columns, column)
	p.cover, p.demand = append(p.cover, cover), append(p.demand, demand)
	return len(p.values) - 1
}

// rate is f_ik of equation (4).
func (p *pipe) rate(values []float64) (pps float64) {
	for i, demand := range p.demand {
		pps += demand * values[i]
	}
	return pps
}

func newFlows(p *Problem, steps *int64) (*flows, error) {
	f := &flows{Problem: p, steps: steps, scale: 1}
	receivers := 0
	for _, s := range p.Sessions {
		receivers += len(s.To)
	}
	if receivers*p.Nodes > mostRows {
		return nil, bound.ErrWork
	}
	for i := range p.Links {
		f.pipes = append(f.pipes, &pipe{link: &p.Links[i]})
	}
	for _, s := range p.Sessions {
		coded := slices.Repeat([]int{-1}, len(p.Links))
		for _, to := range s.To {
			if err := f.addReceiver(s, to, coded); err != nil {
				return nil, err
			}
		}
	}
	f.pipes = slices.DeleteFunc(f.pipes, func(p *pipe) bool { return len(p.values) == 0 })
	fullest := 0.0
	for _, p := range f.pipes {
		fullest = max(fullest, p.rate(p.values)/p.link.CapacityPPS)
	}
	f.rescale(0.5 / fullest)
	return f, nil
}

// addReceiver sends a little over every link that lies on some way to it. In coded
// it keeps the place of the session's rate in each pipe.
func (f *flows) addReceiver(s Session, sink mesh.NodeID, coded []int) error {
	fromSource, toSink := f.search(s.From, sink, false), f.search(sink, s.From, true)
	carried, walks := make([]float64, len(f.Links)), 0.0
	for i, l := range f.Links {
		if fromSource[l.From] == unreached || toSink[l.To] == unreached || l.From == sink || l.To == s.From {
			continue
		}
		carried[i]++
		walks++
		for back := fromSource[l.From]; back != origin; back = fromSource[f.Links[back].From] {
			carried[back]++
		}
		for on := toSink[l.To]; on != origin; on = toSink[f.Links[on].To] {
			carried[on]++
		}
	}
	if walks == 0 {
		return errors.New("a receiver cannot be reached")
	}
	rows := map[mesh.NodeID]int{}
	row := func(node mesh.NodeID) int {
		if _, known := rows[node]; !known {
			rows[node], f.rows = f.rows, f.rows+1
		}
		return rows[node]
	}
	f.sources = append(f.sources, row(s.From))
	for i, p := range f.pipes {
		if carried[i] == 0 {
			continue
		}
		if coded[i] < 0 {
			coded[i] = p.add(0, nil, -1, s.DemandPPS)
		}
		column := []entry{{row(p.link.From), 1}}
		if p.link.To != sink {
			column = append(column, entry{row(p.link.To), -1})
		}
		p.add(carried[i]/walks, column, coded[i], 0)
		p.values[coded[i]] = max(p.values[coded[i]], 2*carried[i]/walks)
	}
	return nil
}

const origin, unreached = -1, -2

// search returns the link by which each node is first reached, never passing through one of them.
func (f *flows) search(from, avoid mesh.NodeID, backwards bool) []int {
	by := slices.Repeat([]int{unreached}, f.Nodes)
	by[from] = origin
	for queue := []mesh.NodeID{from}; len(queue) > 0; queue = queue[1:] {
		for i, l := range f.Links {
			if backwards {
				l.From, l.To = l.To, l.From
			}
			if l.From == queue[0] && l.From != avoid && by[l.To] == unreached {
				by[l.To], queue = i, append(queue, l.To)
			}
		}
	}
	return by
}

func (f *flows) rescale(factor float64) {
	f.scale *= factor
	for _, p := range f.pipes {
		for i := range p.values {
			p.values[i] *= factor
		}
	}
}

package bound

import (
	"math"
	"slices"
)

// floorPrices is spread over all senders, so that of free routes the shortest wins.
const floorPrices = provenGap / 100

// master is the problem over the policies, schedules and limits found so far.
type master struct {
	*network
	route router
	flows []*routedFlow
	// together gives all flows one rate, which is itself maximised.
	together bool
	// known holds the schedules or the limits, whichever the network has.
	known []*entry
	// prices are in utility for all of a sender's time; smoothed follows them slowly.
	prices, smoothed []float64
	grew             bool
}

type routedFlow struct {
	Flow
	index    int
	policies []*entry
	// unitPPS is a guess at its rate, in which the program's numbers are near 1.
	unitPPS, mostPPS float64
}

// entry is a policy, a schedule or a limit, over senders.
type entry struct {
	sparse
	// level is a policy's rate in units, a schedule's share of time, or a limit's price.
	level float64
	// idle counts the rounds since it mattered.
	idle int
}

func (e *entry) set(level float64, matters bool) {
	if e.level, e.idle = level, e.idle+1; matters {
		e.idle = 0
	}
}

func (f *routedFlow) level() (sum float64) {
	for _, policy := range f.policies {
		sum += policy.level
	}
	return sum
}

func newMaster(net *network, flows []Flow, route router) *master {
	m := &master{network: net, route: route, prices: slices.Repeat([]float64{1}, len(net.senders))}
	m.smoothed = slices.Clone(m.prices)
	shares := make([]float64, len(net.senders))
	for index, flow := range flows {
		if net.work.err() != nil {
			return m
		}
		policy := route(flow, m.prices)
		if policy == nil {
			continue
		}
		f := &routedFlow{Flow: flow, index: index, policies: []*entry{{sparse: policy}}}
		for _, sender := range net.owned[flow.From] {
			f.mostPPS += net.senders[sender].framesPPS
		}
		if flow.OfferedPPS > 0 {
			f.mostPPS = min(f.mostPPS, flow.OfferedPPS)
		}
		f.unitPPS = min(f.mostPPS, 1/(policy.dot(m.prices)*float64(len(flows))))
		policy.addTo(shares, f.unitPPS)
		m.flows = append(m.flows, f)
	}
	m.learnLimits(shares)
	return m
}

// rates counts those that the program chooses.
func (m *master) rates() int {
	if m.together {
		return 1
	}
	return len(m.flows)
}

func (m *master) learnLimits(shares []float64) {
	if m.limits != nil {
		for _, limit := range m.limits(shares) {
			m.learn(&m.known, limit)
		}
	}
}

func (m *master) learn(list *[]*entry, found sparse) {
	m.work.spend(4*len(*list) + len(found))
	if !slices.ContainsFunc(*list, func(e *entry) bool { return slices.Equal(e.sparse, found) }) {
		*list, m.grew = append(*list, &entry{sparse: found}), true
	}
}

// used returns the senders of all policies, in order.
func (m *master) used() (senders []int) {
	seconds := make([]float64, len(m.senders))
	for _, flow := range m.flows {
		for _, policy := range flow.policies {
			policy.addTo(seconds, 1)
		}
	}
	for sender, taken := range seconds {
		if taken > 0 {
			senders = append(senders, sender)
		}
	}
	return senders
}

// solve sets every level and price. The program has two rows for each flow, which
// hold its rate to its policies' and those to its cap, and then the medium's rows.
func (m *master) solve(tolerance float64) error {
	flows := len(m.flows)
	rows, bounds, schedules := m.mediumRows()
	p := program{columns: make([]sparse, m.rates()), bounds: slices.Concat(slices.Repeat([]float64{0, 1}, flows), bounds)}
	if !m.together {
		p.logs = flows
	}
	for f := range flows {
		p.columns[f%m.rates()] = append(p.columns[f%m.rates()], term{2 * f, 1})
	}
	shares := make([]float64, len(m.senders))
	for f, flow := range m.flows {
		for _, policy := range flow.policies {
			column := sparse{{2 * f, -1}, {2*f + 1, flow.unitPPS / flow.mostPPS}}
			clear(shares)
			policy.addTo(shares, flow.unitPPS)
			for i, row := range rows {
				m.work.spend(len(row) + 10)
				if value := row.dot(shares); value > 0 {
					column = append(column, term{2*flows + i, value})
				}
			}
			p.columns = append(p.columns, column)
		}
	}
	p.columns = append(p.columns, schedules...)
	at, err := p.solve(tolerance, m.work)
	if err == nil {
		m.read(at, rows, len(p.columns)+2*flows)
	}
	return err
}

// forget keeps the program small.
func (m *master) forget() {
	const mostIdleRounds = 4
	stale := func(e *entry) bool { return e.idle >= mostIdleRounds }
	for _, flow := range m.flows {
		flow.policies = slices.DeleteFunc(flow.policies, stale)
	}
	m.known = slices.DeleteFunc(m.known, stale)
}

// mediumRows returns the known limits. With schedules, it returns a row for each
// sender, which may send only while scheduled, a last bound on all time, and
// each schedule's column.
func (m *master) mediumRows() (rows []sparse, bounds []float64, schedules []sparse) {
	if m.schedules == nil {
		for _, limit := range m.known {
			rows, bounds = append(rows, limit.sparse), append(bounds, 1)
		}
		return rows, bounds, nil
	}
	first, order := 2*len(m.flows), descending(m.prices)
	scheduled, rowOf := make([]float64, len(m.senders)), make([]int, len(m.senders))
	for _, schedule := range m.known {
		schedule.addTo(scheduled, 1)
	}
	for i, sender := range m.used() {
		rows, bounds, rowOf[sender] = append(rows, sparse{{sender, 1}}), append(bounds, 0), first+i
		if scheduled[sender] == 0 {
			schedule := m.schedules.around(sender, m.prices, order)
			schedule.addTo(scheduled, 1)
			m.learn(&m.known, schedule)
		}
	}
	for _, schedule := range m.known {
		var column sparse
		for _, member := range schedule.sparse {
			if row := rowOf[member.at]; row > 0 {
				column = append(column, term{row, -1})
			}
		}
		schedules = append(schedules, append(column, term{first + len(rows), 1}))
	}
	return rows, append(bounds, 1), schedules
}

// read takes a solution, in which the medium's rows begin at firstRow.
func (m *master) read(at point, rows []sparse, firstRow int) {
	const slight = 0.01
	j := m.rates()
	for _, flow := range m.flows {
		most := slices.Max(at.primal[j : j+len(flow.policies)])
		for _, policy := range flow.policies {
			policy.set(at.primal[j], at.primal[j] > math.Min(at.dual[j], slight*most))
			j++
		}
	}
	for i, e := range m.known {
		if m.schedules != nil {
			e.set(at.primal[j+i], at.primal[j+i] > slight*at.dual[j+i])
		} else {
			e.set(at.dual[firstRow+i], at.dual[firstRow+i] > slight*at.primal[firstRow+i])
		}
	}
	for i := range m.prices {
		m.prices[i] = floorPrices / float64(len(m.senders))
	}
	for i, row := range rows {
		row.addTo(m.prices, at.dual[firstRow+i])
	}
}

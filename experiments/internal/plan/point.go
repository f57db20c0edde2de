package plan

import (
	"slices"
	"strings"
	"time"

	"github.com/overhear-testbed/overhear/agent"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/experiments/internal/spec"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/internal/show"
	"github.com/overhear-testbed/overhear/mesh"
)

// newPoint checks all but the flows. It builds the scenario part by part, so
// that each error is laid at the line that caused it.
func newPoint(described spec.Point, known *topologies) (*point, error) {
	topology, err := known.of(described.Spec)
	if err != nil {
		return nil, err
	}
	at := &point{Point: described, topology: topology, base: described.Scenario()}
	// Settings that can be refused are added one by one, so that each error has its own line.
	at.base.Topology, at.base.KnownLinks = topology.first, true
	if err := at.setEnergy(); err != nil {
		return nil, err
	}
	if err := at.setMedium(); err != nil {
		return nil, err
	}
	for i := range at.Events {
		if err := at.addEvent(&at.Events[i]); err != nil {
			return nil, err
		}
	}
	return at, at.checkFlowEvents()
}

func (at *point) setMedium() error {
	m := &at.Medium
	if m.RateMbps == 0 {
		m.RateMbps = defaultRate(drivers.PHY(m.PHY), at.topology.first)
	}
	at.base.Medium = m.Config()
	fading := at.topology.first.Fading()
	if !m.Has("burst") {
		at.base.Medium.Burst = fading.Burst
	}
	if !m.Has("correlation") {
		at.base.Medium.Correlation = fading.Correlation
	}
	m.Burst, m.Correlation = spec.Duration(at.base.Medium.Burst), at.base.Medium.Correlation
	if config := &at.base.Medium; config.MAC == medium.Slotted {
		for _, profile := range m.Profiles {
			nodes, err := at.lookup(profile...)
			if err != nil {
				return err
			}
			config.Profiles = append(config.Profiles, nodes)
		}
	}
	if err := at.checkWires(); err != nil {
		return err
	}
	if err := agent.Validate(&at.base); err != nil && !m.Has("rate_mbps") {
		return m.At("phy").Errorf("with the default rate_mbps of %g: %w", m.RateMbps, err)
	} else if err != nil {
		return m.At("rate_mbps").Errorf("%w", err)
	}
	at.base.Medium.Access = time.Duration(m.Access)
	if err := agent.Validate(&at.base); err != nil {
		return m.At("access").Errorf("%w", err)
	}
	at.base.KnownLinks = m.LinkState == "known"
	if err := agent.Validate(&at.base); err != nil {
		return m.At("link_state").Errorf("%w", err)
	}
	at.base.ProbeRatesMbps = m.ProbeRatesMbps
	if err := agent.Validate(&at.base); err != nil {
		return m.At("probe_rates_mbps").Errorf("%w", err)
	}
	return nil
}

// checkWires refuses made-up radio links, and capacities that would have no effect, or are too high to emulate.
func (at *point) checkWires() error {
	t, config := &at.Topology, at.base.Medium
	wired := config.MAC == medium.Slotted && config.Interference == medium.NoInterference && len(config.Profiles) == 0
	if doubt := at.topology.doubt; doubt != nil && (!wired || !slices.ContainsFunc(at.topology.first.Links(), func(link mesh.Link) bool { return link.Capacity > 0 })) {
		return t.At("file").Errorf("%w; or run them as wires, with a capacity and medium: {mac: slotted, interference: none}", doubt)
	}
	if !wired {
		if (t.Capacity > 0 || t.MaxCapacity > 0) && !at.sweepsMedium() {
			return t.At("capacity", "max_capacity").Errorf("only wires have a capacity; add medium: {mac: slotted, interference: none}")
		}
		return nil
	}
	if slices.ContainsFunc(at.topology.first.Links(), func(link mesh.Link) bool { return link.Capacity > medium.MaxCapacityPPS }) {
		return t.At("file").Errorf("the table has capacities above the limit of %d packets/s; under topology, add max_capacity: 1000 to scale them down, or capacity: 1000 to make them equal",
			medium.MaxCapacityPPS)
	}
	return nil
}

func (at *point) sweepsMedium() bool {
	for key := range at.Values {
		if strings.HasPrefix(key, "medium") {
			return true
		}
	}
	return false
}

func defaultRate(phy drivers.PHY, table *mesh.Table) float64 {
	if rates := table.Rates(); len(rates) == 1 {
		return rates[0]
	}
	return phy.DefaultRateMbps()
}

func (at *point) lookup(names ...spec.NodeName) ([]mesh.NodeID, error) {
	table, nodes := at.topology.first, make([]mesh.NodeID, len(names))
	for i, name := range names {
		var found bool
		if nodes[i], found = table.Lookup(name.Text); !found {
			return nil, name.Errorf("unknown node %.140q; %s", name.Text, show.Hint(name.Text, table.Nodes()))
		}
	}
	return nodes, nil
}

// eachFlow visits a repetition's flows, each with the entry that asked for it.
func (at *point) eachFlow(table *mesh.Table, repetition int, visit func(*spec.Flow, run.Flow) error) error {
	var drawn []pair
	if at.drawn != nil {
		drawn = at.drawn[repetition]
	}
	for i := range at.Flows {
		entry, flow := &at.Flows[i], at.traffic[i]
		flows, err := at.flowsOf(table, entry, flow, drawn[:entry.Random])
		if drawn = drawn[entry.Random:]; err != nil {
			return err
		}
		for _, flow := range flows {
			for range entry.Copies() {
				if err := visit(entry, flow); err != nil {
					return err
				} else if flow.Traffic.TwoWay() {
					flow = flow.Reverse()
				}
			}
		}
	}
	return nil
}

// flowsOf gives an entry's traffic each pair of ends that it has.
func (at *point) flowsOf(table *mesh.Table, entry *spec.Flow, flow run.Flow, drawn []pair) (flows []run.Flow, err error) {
	switch {
	case entry.Pattern == spec.ByDegree:
		return at.byDegree(table, entry, flow)
	case entry.Pattern != "":
		drawn, _, err = at.gatewayPairs(table, entry)
	case entry.Random == 0:
		flow.From, flow.To, err = at.ends(entry)
		flows = append(flows, flow)
	}
	for _, ends := range drawn {
		flow.From, flow.To = ends.from, []mesh.NodeID{ends.to}
		flows = append(flows, flow)
	}
	return flows, err
}

func (at *point) ends(entry *spec.Flow) (from mesh.NodeID, to []mesh.NodeID, err error) {
	nodes, err := at.lookup(append([]spec.NodeName{entry.From}, entry.To...)...)
	if err != nil {
		return 0, nil, err
	}
	for i, receiver := range nodes[1:] {
		if slices.Index(nodes[1:], receiver) < i {
			return 0, nil, entry.To[i].Errorf("the receiver %q is listed twice", entry.To[i].Text)
		}
	}
	return nodes[0], nodes[1:], nil
}

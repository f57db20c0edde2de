// Package emulator runs every node of a scenario in one process, in virtual time. It knows nothing of campaigns.
package emulator

import (
	"context"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/agent"
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/emu"
	"github.com/overhear-testbed/overhear/experiments/tally"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/internal/stream"
	"github.com/overhear-testbed/overhear/mesh"
)

// Run runs a scenario in virtual time, on the calling goroutine. The outcome
// depends on nothing but the scenario.
func Run(ctx context.Context, scenario run.Scenario, observer run.Observer) (*run.Outcome, error) {
	e, err := newEmulation(&scenario, observer)
	if err != nil {
		return nil, err
	}
	if err := e.advance(ctx, scenario.Warmup); err != nil {
		return nil, err
	}
	afterWarmup := e.radios.Medium().Stats()
	for at := range scenario.SampleTimes() {
		if err := e.runUntil(ctx, scenario.Warmup+at); err != nil {
			return nil, err
		}
		if observer.OnSample != nil {
			observer.OnSample(e.sample(at))
		}
	}

	reports := make([]run.NodeReport, len(e.nodes))
	for id, n := range e.nodes {
		reports[id] = n.Report(e.radios.Now())
	}
	outcome, err := e.tally.Outcome(drivers.Emulated, reports)
	if err != nil {
		return nil, err
	}
	stats := e.radios.Medium().Stats()
	outcome.Collisions, outcome.InexactSlots = stats.Collisions-afterWarmup.Collisions, stats.InexactSlots-afterWarmup.InexactSlots
	return outcome, nil
}

type emulation struct {
	*agent.Network
	scenario *run.Scenario
	radios   *emu.Network
	nodes    []*agent.Node
	tally    *tally.Tally
	// settleAt is when the nodes next give an account.
	settleAt drivers.Time
	accounts []run.Account
}

func newEmulation(s *run.Scenario, observer run.Observer) (*emulation, error) {
	if err := agent.CheckEmulated(s); err != nil {
		return nil, err
	}
	nodes, err := agent.NewNetwork(s, drivers.Emulated, stream.New(s.Seed, "run", 0).Uint32())
	if err != nil {
		return nil, err
	}
	radios, err := emu.New(s.Topology, s.Medium, s.Seed)
	if err != nil {
		return nil, err
	}
	e := &emulation{Network: nodes, scenario: s, radios: radios, tally: tally.New(*s), settleAt: run.AccountInterval, accounts: make([]run.Account, s.Topology.Len())}
	for id := range mesh.NodeID(s.Topology.Len()) {
		e.nodes = append(e.nodes, nodes.NewNode(id))
		var station drivers.Station = e.nodes[id]
		if observer.OnFrame != nil {
			station = &tap{Node: e.nodes[id], self: id, scenario: s, observer: observer}
		}
		if err := radios.Radio(id).Start(station); err != nil {
			return nil, err
		}
	}
	if s.Follow != nil {
		radios.Medium().OnAired = func(now drivers.Time, from mesh.NodeID, rateMbps float64, received, collided []mesh.NodeID) {
			e.nodes[from].Aired(now, rateMbps, received, collided, e.Links())
		}
	}
	return e, nil
}

func (e *emulation) runUntil(ctx context.Context, end drivers.Time) error {
	for e.NextEventAt() < end {
		if err := e.advance(ctx, e.NextEventAt()); err != nil {
			return err
		}
		event, err := e.ApplyEvent()
		if err != nil {
			return err
		}
		if event.Kind != run.LinkChange {
			e.radios.Medium().SetDown(e.radios.Now(), event.Node, event.Kind == run.NodeDown)
		} else if err := e.radios.Medium().SetTable(e.Links()); err != nil {
			return err
		}
		for id := 0; e.scenario.KnownLinks && id < len(e.nodes); id++ {
			e.radios.Radio(mesh.NodeID(id)).Wake()
		}
	}
	return e.advance(ctx, end)
}

// advance runs the network, and settles packets' fates on the way.
func (e *emulation) advance(ctx context.Context, end drivers.Time) error {
	for ; e.settleAt < end; e.settleAt += run.AccountInterval {
		if err := e.radios.RunUntil(ctx, e.settleAt); err != nil {
			return err
		}
		for id, n := range e.nodes {
			e.accounts[id] = n.Account()
		}
		e.tally.Settle(e.accounts)
	}
	return e.radios.RunUntil(ctx, end)
}

func (e *emulation) sample(at time.Duration) run.Sample {
	readings := make([]run.Reading, len(e.nodes))
	undelivered := map[protocol.PacketID]bool{}
	for id, n := range e.nodes {
		readings[id] = n.Reading()
		n.Held(func(packet protocol.PacketID) {
			if packet.Flow >= 0 && int(packet.Flow) < len(e.scenario.Flows) &&
				slices.ContainsFunc(e.scenario.Flows[packet.Flow].To, func(to mesh.NodeID) bool { return !e.nodes[to].Has(packet) }) {
				undelivered[packet] = true
			}
		})
	}
	sample := e.tally.Sample(at, readings)
	sample.Backlog = int64(len(undelivered))
	return sample
}

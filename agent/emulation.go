package agent

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/agent/internal/fates"
	"github.com/overhear-testbed/overhear/agent/internal/node"
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/dot11"
	"github.com/overhear-testbed/overhear/drivers/emu"
	"github.com/overhear-testbed/overhear/internal/api"
	"github.com/overhear-testbed/overhear/internal/stream"
	"github.com/overhear-testbed/overhear/mesh"
)

// Emulate runs a scenario in virtual time, on the calling goroutine. The outcome
// depends on nothing but the scenario.
func Emulate(ctx context.Context, scenario Scenario) (*Outcome, error) {
	e, err := newEmulation(scenario)
	if err != nil {
		return nil, err
	}
	if err := e.advance(ctx, scenario.Warmup); err != nil {
		return nil, err
	}
	afterWarmup := e.network.Medium().Stats()
	for at := range scenario.SampleTimes() {
		if err := e.runUntil(ctx, scenario.Warmup+at); err != nil {
			return nil, err
		}
		if scenario.OnSample != nil {
			scenario.OnSample(e.sample(at))
		}
	}

	reports := make([]*api.Report, len(e.nodes))
	for id, n := range e.nodes {
		reports[id] = n.Report(e.network.Now())
	}
	outcome, err := e.tally.Outcome(drivers.Emulated, reports)
	if err != nil {
		return nil, err
	}
	stats := e.network.Medium().Stats()
	outcome.Collisions, outcome.InexactSlots = stats.Collisions-afterWarmup.Collisions, stats.InexactSlots-afterWarmup.InexactSlots
	return outcome, nil
}

type emulation struct {
	*cast
	network *emu.Network
	nodes   []*node.Node
	tally   *Tally
	// settleAt is when the nodes next give an account.
	settleAt drivers.Time
	accounts []*api.Account
}

func newEmulation(s Scenario) (*emulation, error) {
	if err := s.CheckEmulated(); err != nil {
		return nil, err
	}
	cast, err := newCast(s, drivers.Emulated, stream.New(s.Seed, "run", 0).Uint32())
	if err != nil {
		return nil, err
	}
	network, err := emu.New(s.Topology, s.Medium, s.Seed)
	if err != nil {
		return nil, err
	}
	e := &emulation{cast: cast, network: network, tally: NewTally(s), settleAt: fates.Interval, accounts: make([]*api.Account, s.Topology.Len())}
	for id := range mesh.NodeID(s.Topology.Len()) {
		e.nodes = append(e.nodes, cast.newNode(id))
		var station drivers.Station = e.nodes[id]
		if s.OnFrame != nil {
			station = &tap{Station: station, self: id, scenario: &cast.scenario}
		}
		if err := network.Radio(id).Start(station); err != nil {
			return nil, err
		}
	}
	return e, nil
}

func (e *emulation) runUntil(ctx context.Context, end drivers.Time) error {
	for e.nextEventAt() < end {
		if err := e.advance(ctx, e.nextEventAt()); err != nil {
			return err
		}
		event, err := e.applyEvent()
		if err != nil {
			return err
		}
		if event.Kind != LinkChange {
			e.network.Medium().SetDown(e.network.Now(), event.Node, event.Kind == NodeDown)
		} else if err := e.network.Medium().SetTable(e.links); err != nil {
			return err
		}
		for id := 0; e.known != nil && id < len(e.nodes); id++ {
			e.network.Radio(mesh.NodeID(id)).Wake()
		}
	}
	return e.advance(ctx, end)
}

// advance runs the network, and settles packets' fates on the way.
func (e *emulation) advance(ctx context.Context, end drivers.Time) error {
	for ; e.settleAt < end; e.settleAt += fates.Interval {
		if err := e.network.RunUntil(ctx, e.settleAt); err != nil {
			return err
		}
		for id, n := range e.nodes {
			e.accounts[id] = n.Account()
		}
		e.tally.Settle(e.accounts)
	}
	return e.network.RunUntil(ctx, end)
}

func (e *emulation) sample(at time.Duration) Sample {
	readings := make([]*api.Reading, len(e.nodes))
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

// tap captures a station's frames. Its own are captured as the radio takes them.
type tap struct {
	drivers.Station
	self     mesh.NodeID
	scenario *Scenario
	captured []byte
}

func (t *tap) Receive(now drivers.Time, frame []byte, rx drivers.Rx) {
	t.capture(now, frame, rx)
	t.Station.Receive(now, frame, rx)
}

func (t *tap) Next(now drivers.Time, grant drivers.Grant, buf []byte) (drivers.Tx, bool) {
	tx, ok := t.Station.Next(now, grant, buf)
	if ok && tx.Bytes > 0 && tx.Bytes <= len(buf) {
		t.capture(now, buf[:tx.Bytes], drivers.Rx{RateMbps: cmp.Or(tx.RateMbps, t.scenario.Medium.RateMbps)})
	}
	return tx, ok
}

func (t *tap) capture(now drivers.Time, frame []byte, rx drivers.Rx) {
	t.captured = dot11.AppendFrame(t.captured[:0], node.SenderAddress(frame), t.scenario.Medium.PHY, rx, frame)
	t.scenario.OnFrame(t.self, now, t.captured)
}

package agent

import (
	"fmt"
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// Player is one node's part in a real-time run: a [drivers.Station] that follows
// the scenario's events by itself.
type Player struct {
	network *Network
	node    *Node
	self    mesh.NodeID
	down    bool
	// readings counts those taken.
	readings int
	// chip names the instrument, if there is one, which is next read at readAt.
	chip   string
	readAt drivers.Time
	// tunnels are by device.
	tunnels map[string]tunnelEnd
}

// NewPlayer returns a node whose frames carry the given run id.
func NewPlayer(s *run.Scenario, self mesh.NodeID, tier drivers.Tier, id uint32) (*Player, error) {
	network, err := NewNetwork(s, tier, id)
	if err != nil {
		return nil, err
	}
	if lacks(s, self) {
		return nil, fmt.Errorf("there is no node %d among %d", self, s.Topology.Len())
	}
	if err := CheckRealTime(s); err != nil {
		return nil, err
	}
	return &Player{network: network, node: network.NewNode(self), self: self}, nil
}

// Measure takes the node's energy from an instrument, and not from the model. Call it before the run starts.
func (p *Player) Measure(chip string, instrument protocol.Meter) {
	p.chip = chip
	p.node.battery.instrument = instrument
}

// Tick applies the events that are due, and runs the node's timers.
func (p *Player) Tick(now drivers.Time) drivers.Time {
	for p.network.NextEventAt() <= now {
		_, _ = p.network.ApplyEvent() // the scenario is valid
		p.down = slices.Contains(p.network.down, p.self)
	}
	if p.over(now) {
		return drivers.Never
	}
	if now >= p.readAt {
		p.readAt = p.node.readInstrument(now)
	}
	return min(p.node.Tick(now), p.tickTunnels(now), p.network.NextEventAt(), p.readAt)
}

// over keeps a late stop from adding to the counts.
func (p *Player) over(now drivers.Time) bool {
	return now >= p.network.scenario.Length()
}

func (p *Player) off(now drivers.Time) bool { return p.down || p.over(now) }

// Receive is deaf while the node is down.
func (p *Player) Receive(now drivers.Time, frame []byte, rx drivers.Rx) {
	if !p.off(now) || !p.over(now) && p.node.acknowledged(rx) {
		p.node.Receive(now, frame, rx)
	}
}

// Intents is empty: no real radio has a central scheduler.
func (p *Player) Intents(_ drivers.Time, dst []drivers.Intent) []drivers.Intent { return dst }

// Next is silent while the node is down.
func (p *Player) Next(now drivers.Time, grant drivers.Grant, buf []byte) (drivers.Tx, bool) {
	if p.off(now) {
		return drivers.Tx{}, false
	}
	return p.node.Next(now, grant, buf)
}

// Sent passes the news on.
func (p *Player) Sent(now drivers.Time, tx drivers.Tx) {
	if !p.over(now) {
		p.holdAtTheEnd(now, tx)
		p.node.Sent(now, tx)
	}
}

// Reading is the node's part of a sample.
func (p *Player) Reading() run.Reading {
	const linksEvery = 5
	reading := p.node.Reading()
	if reading.DelayS = p.node.delays(); p.readings%linksEvery == 0 {
		reading.Links = p.node.heardLinks()
	}
	p.readings++
	return reading
}

// Account is the node's part of a settlement. It is valid until the next call.
func (p *Player) Account() run.Account { return p.node.Account() }

// Report is the node's part of the outcome.
func (p *Player) Report() run.NodeReport {
	end := p.network.scenario.Length()
	p.node.readInstrument(end)
	report := p.node.Report(end)
	report.Meter = p.chip
	return report
}

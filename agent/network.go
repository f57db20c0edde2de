package agent

import (
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/agent/internal/linkstate"
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/traffic"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/frame"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/internal/stream"
	"github.com/overhear-testbed/overhear/mesh"
)

// Network builds a scenario's nodes, the same way on every tier, and follows its events.
type Network struct {
	scenario run.Scenario
	common   nodeConfig
	known    *linkstate.Known // nil when nodes probe

	script
	links *mesh.Table
	down  []mesh.NodeID
}

// NewNetwork checks the scenario. Its frames carry the given id.
func NewNetwork(s *run.Scenario, tier drivers.Tier, id uint32) (*Network, error) {
	if err := Validate(s); err != nil {
		return nil, err
	}
	radio, err := s.Medium.Describe(s.Topology)
	if err != nil {
		return nil, err
	}
	radio.Tier = tier
	if err := s.Algorithm.CheckRadio(radio); err != nil {
		return nil, err
	}
	c := &Network{
		scenario: *s, links: s.Topology, script: newScript(s),
		common: nodeConfig{
			Nodes: s.Topology.Len(), Run: id, Seed: s.Seed, Radio: radio,
			Algorithm: s.Algorithm, PacketBytes: s.PacketBytes, MeasureFrom: s.Warmup,
		},
	}
	// The kernel's protocols have probes of their own, and never look at ours.
	if s.KnownLinks || s.Algorithm.Algorithm().Kernel {
		c.known = linkstate.NewKnown(DataLinks(s, s.Topology))
	}
	for _, flow := range s.Carried() {
		ordered := flow.Traffic.Tunnelled() || flow.Traffic == run.TCP
		switch {
		case flow.Traffic == run.Saturated:
			flow.RatePPS = 0
		case ordered:
			flow.RatePPS = 1 / radio.FrameTime(s.PacketBytes).Seconds()
		}
		c.common.Flows = append(c.common.Flows, protocol.Flow{From: flow.From, To: flow.To, RatePPS: flow.RatePPS, Ordered: ordered})
	}
	return c, nil
}

// DataLinks returns a table as the scenario's data frames find it, if they have no header but overhear's own.
func DataLinks(s *run.Scenario, table *mesh.Table) *mesh.Table {
	return s.Medium.ForFrames(table, frame.HeaderBytes+s.PacketBytes)
}

// Links returns the true links at present.
func (c *Network) Links() *mesh.Table { return c.links }

// NewNode builds one node, with its sources and sinks.
func (c *Network) NewNode(self mesh.NodeID) *Node {
	s, config := &c.scenario, c.common
	config.Self, config.Links, config.Energy = self, c.known, energyOf(s, self, config.Radio.Wired)
	config.Noise = c.noises[self]
	if c.known == nil {
		config.Links = linkstate.NewProber(self, probing(s, config.Radio), stream.New(s.Seed, "probing", int(self)))
	}
	n := newNode(config)
	if s.Follow != nil {
		n.follow(*s.Follow, traffic.Recogniser(c.flowConfig(int(s.Follow.Flow)), s.Follow.Seq))
	}
	acks := protocol.FlowID(len(s.Flows))
	for id, flow := range s.Flows {
		switch {
		case flow.Traffic.Tunnelled(): // see Player.Connect
		case flow.Traffic == run.TCP:
			c.addTCP(n, id, acks)
			acks++
		case flow.From == self:
			n.addSource(traffic.NewSource(c.flowConfig(id)))
		case slices.Contains(flow.To, self):
			n.addSink(protocol.FlowID(id), traffic.NewSink(c.flowConfig(id)))
		}
	}
	return n
}

// addTCP gives a node its end of a TCP flow, if it has one.
func (c *Network) addTCP(n *Node, id int, acks protocol.FlowID) {
	flow, newEnd, heard := &c.scenario.Flows[id], traffic.NewTCPSender, acks
	if flow.To[0] == n.config.Self {
		newEnd, heard = traffic.NewTCPReceiver, protocol.FlowID(id)
	} else if flow.From != n.config.Self {
		return
	}
	forth, back := c.flowConfig(id), c.flowConfig(id)
	back.Flow = acks
	source, sink := newEnd(forth, back)
	n.addSource(source)
	n.addSink(heard, sink)
}

// trafficFrom leaves the air to the first probes. It is the same for all algorithms, so that their arrivals are.
func (c *Network) trafficFrom() drivers.Time {
	if c.scenario.KnownLinks {
		return 0
	}
	return linkstate.QuietUntil(c.scenario.Warmup)
}

func (c *Network) flowConfig(id int) traffic.Config {
	s := &c.scenario
	return traffic.Config{
		Flow: protocol.FlowID(id), Traffic: s.Flows[id], Key: stream.New(s.Seed, "payload", id).Uint64(), Seed: s.Seed, PacketBytes: s.BytesOf(s.Flows[id]),
		Start: c.trafficFrom(), MeasureFrom: s.Warmup, End: s.Length(),
		Switches: c.switches[protocol.FlowID(id)], Watched: c.watched,
	}
}

// AdvisedWarmup is the shortest warmup in which probing gives usable estimates
// to every node; 0 if links are known. The scenario must be valid.
func AdvisedWarmup(s *run.Scenario) time.Duration {
	radio, err := s.Medium.Describe(s.Topology)
	if err != nil || s.KnownLinks || s.Algorithm.Algorithm().Kernel {
		return 0
	}
	return linkstate.AdvisedWarmup(probing(s, radio))
}

func probing(s *run.Scenario, radio drivers.Info) linkstate.Config {
	return linkstate.Config{Nodes: s.Topology.Len(), Radio: radio, RatesMbps: ratesOn(s, radio), PacketBytes: s.PacketBytes, Warmup: s.Warmup}
}

// SendingRates are those at which the nodes of a valid scenario probe and send.
func SendingRates(s *run.Scenario) []float64 {
	radio, _ := s.Medium.Describe(s.Topology)
	return ratesOn(s, radio)
}

func ratesOn(s *run.Scenario, radio drivers.Info) []float64 {
	rates := append([]float64{radio.RateMbps}, s.ProbeRatesMbps...)
	if len(rates) == 1 && s.Algorithm.ChoosesRate() {
		rates = slices.Clone(radio.RatesMbps)
	}
	slices.Sort(rates)
	return slices.Compact(rates)
}

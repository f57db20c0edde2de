// Package convert turns scenarios into the control plane's messages and back,
// for controller and agent alike.
package convert

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/overhear-testbed/overhear/agent"
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/drivers/power"
	"github.com/overhear-testbed/overhear/internal/api"
	"github.com/overhear-testbed/overhear/mesh"
)

// FromMedium describes a medium that can run in real time.
func FromMedium(c medium.Config) *api.Medium {
	return &api.Medium{Phy: string(c.PHY), RateMbps: c.RateMbps, SenseThreshold: c.SenseThreshold, BurstNs: int64(c.Burst), Correlation: c.Correlation, AccessNs: int64(c.Access)}
}

// ToMedium undoes FromMedium. It does not check the result.
func ToMedium(m *api.Medium) medium.Config {
	c := medium.Default()
	c.PHY, c.RateMbps, c.SenseThreshold = drivers.PHY(m.GetPhy()), m.GetRateMbps(), m.GetSenseThreshold()
	c.Burst, c.Correlation, c.Access = time.Duration(m.GetBurstNs()), m.GetCorrelation(), time.Duration(m.GetAccessNs())
	return c
}

// FromScenario describes a scenario that can run in real time.
func FromScenario(s agent.Scenario) (*api.Scenario, error) {
	m := &api.Scenario{
		Medium: FromMedium(s.Medium), KnownLinks: s.KnownLinks, ProbeRatesMbps: s.ProbeRatesMbps, Algorithm: s.Algorithm.Algorithm().Name,
		PacketBytes: uint32(s.PacketBytes), WarmupNs: int64(s.Warmup), DurationNs: int64(s.Duration), Seed: s.Seed,
		Energy: fromEnergy(s.Energy),
	}
	if s.Follow != nil {
		m.Follow = &api.Packet{Flow: int32(s.Follow.Flow), Seq: s.Follow.Seq}
	}
	topology, err := topologyOf(s)
	if err != nil {
		return nil, err
	}
	if m.TopologyJson, err = json.Marshal(topology); err != nil {
		return nil, err
	}
	if m.ParametersJson, err = json.Marshal(s.Algorithm.Values()); err != nil {
		return nil, err
	}
	for _, flow := range s.Flows {
		m.Flows = append(m.Flows, &api.Flow{
			Source: int32(flow.From), Sinks: ids[int32](flow.To), Traffic: string(flow.Traffic), RatePps: flow.RatePPS,
			BurstNs: int64(flow.Modulation.Burst), LullNs: int64(flow.Modulation.Lull), LullRatio: flow.Modulation.LullRatio, ReorderNs: int64(flow.Reorder),
		})
	}
	for _, event := range s.Events {
		m.Events = append(m.Events, fromEvent(event))
	}
	return m, nil
}

// ToScenario undoes FromScenario, with this program's algorithms, and checks the result.
func ToScenario(m *api.Scenario) (agent.Scenario, error) {
	s := agent.Scenario{
		Topology: new(mesh.Table), Medium: ToMedium(m.GetMedium()), KnownLinks: m.GetKnownLinks(), ProbeRatesMbps: m.GetProbeRatesMbps(),
		PacketBytes: int(m.GetPacketBytes()), Warmup: time.Duration(m.GetWarmupNs()), Duration: time.Duration(m.GetDurationNs()), Seed: m.GetSeed(),
		Energy: toEnergy(m.GetEnergy()),
	}
	if err := s.Topology.UnmarshalJSON(m.GetTopologyJson()); err != nil {
		return s, fmt.Errorf("the link table: %w", err)
	}
	algorithm, ok := protocol.Lookup(m.GetAlgorithm())
	if !ok {
		return s, fmt.Errorf("this agent was built without the algorithm %q; build it from the same source as the controller", m.GetAlgorithm())
	}
	var values map[string]any
	err := json.Unmarshal(m.GetParametersJson(), &values)
	if err == nil {
		s.Algorithm, err = algorithm.Configure(values)
	}
	if err != nil {
		return s, fmt.Errorf("the parameters: %w", err)
	}
	for _, flow := range m.GetFlows() {
		s.Flows = append(s.Flows, agent.Flow{
			From: mesh.NodeID(flow.GetSource()), To: ids[mesh.NodeID](flow.GetSinks()), Traffic: agent.Traffic(flow.GetTraffic()), RatePPS: flow.GetRatePps(),
			Modulation: agent.Modulation{Burst: time.Duration(flow.GetBurstNs()), Lull: time.Duration(flow.GetLullNs()), LullRatio: flow.GetLullRatio()},
			Reorder:    time.Duration(flow.GetReorderNs()),
		})
	}
	for _, event := range m.GetEvents() {
		s.Events = append(s.Events, toEvent(event))
	}
	if packet := m.GetFollow(); packet != nil {
		s.Follow = &protocol.PacketID{Flow: protocol.FlowID(packet.GetFlow()), Seq: packet.GetSeq()}
	}
	return s, s.Validate()
}

func fromEnergy(e *agent.Energy) *api.Energy {
	if e == nil {
		return nil
	}
	m := &api.Energy{
		BatteriesJ: e.BatteriesJ, ElectronicsJPerBit: e.ElectronicsJPerBit, AmplifierJPerBit: e.AmplifierJPerBit,
		Exponent: e.Exponent, DistanceM: e.DistanceM, Positions: map[int32]*api.Position{},
	}
	for node, at := range e.Positions {
		m.Positions[int32(node)] = &api.Position{XM: at.X, YM: at.Y}
	}
	return m
}

func toEnergy(m *api.Energy) *agent.Energy {
	if m == nil {
		return nil
	}
	e := &agent.Energy{
		BatteriesJ: m.GetBatteriesJ(), ElectronicsJPerBit: m.GetElectronicsJPerBit(), AmplifierJPerBit: m.GetAmplifierJPerBit(),
		Exponent: m.GetExponent(), DistanceM: m.GetDistanceM(), Positions: map[mesh.NodeID]agent.Position{},
	}
	for node, at := range m.GetPositions() {
		e.Positions[mesh.NodeID(node)] = agent.Position{X: at.GetXM(), Y: at.GetYM()}
	}
	return e
}

// FromMeter returns nil for nil.
func FromMeter(c *power.Config) *api.Meter {
	if c == nil {
		return nil
	}
	return &api.Meter{Chip: string(c.Chip), Bus: uint32(c.Bus), Address: uint32(c.Address), ShuntOhms: c.ShuntOhms, MaxAmps: c.MaxAmps, IdleW: c.IdleW, SendW: c.SendW}
}

// ToMeter undoes FromMeter. It does not check the result.
func ToMeter(m *api.Meter) power.Config {
	return power.Config{
		Chip: power.Chip(m.GetChip()), Bus: int(m.GetBus()), Address: int(m.GetAddress()),
		ShuntOhms: m.GetShuntOhms(), MaxAmps: m.GetMaxAmps(), IdleW: m.GetIdleW(), SendW: m.GetSendW(),
	}
}

func ids[To, From ~int32](from []From) []To {
	to := make([]To, len(from))
	for i, id := range from {
		to[i] = To(id)
	}
	return to
}

// Optional changes the type of a number that may be absent.
func Optional[To, From ~int | ~int32](from *From) *To {
	if from == nil {
		return nil
	}
	return new(To(*from))
}

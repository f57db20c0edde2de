package agent

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/traffic"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// Validate reports why the scenario cannot run. It does not look for paths:
// see [CheckFlow].
func Validate(s *run.Scenario) error {
	if s.Topology == nil || s.Algorithm == nil {
		return errors.New("a scenario needs a topology and an algorithm")
	}
	radio, err := s.Medium.Describe(s.Topology)
	switch {
	case err != nil:
		return err
	case s.PacketBytes < protocol.MinPacketBytes || s.PacketBytes > protocol.MaxPacketBytes:
		return fmt.Errorf("packets have %d bytes, but must have %d to %d", s.PacketBytes, protocol.MinPacketBytes, protocol.MaxPacketBytes)
	case s.Warmup < 0 || s.Duration <= 0 || s.Warmup > run.MaxLength-s.Duration:
		return fmt.Errorf("the duration must be above 0, and at most %v with the warmup", run.MaxLength)
	case !(s.ReplaySpeed >= 0):
		return errors.New("the speed of a replay cannot be negative")
	case len(s.Flows) > protocol.MaxFlows:
		return fmt.Errorf("there are %d flows, but the limit is %d", len(s.Flows), protocol.MaxFlows)
	case !s.KnownLinks && s.Topology.Len() > run.MaxProbedNodes:
		return fmt.Errorf("%d nodes are too many to probe (the limit is %d); use link_state: known", s.Topology.Len(), run.MaxProbedNodes)
	}
	for _, rate := range s.ProbeRatesMbps {
		if !slices.Contains(radio.RatesMbps, rate) {
			return fmt.Errorf("cannot probe at %g Mb/s: the medium offers only %v", rate, radio.RatesMbps)
		}
	}
	receivers := 0
	for _, flow := range s.Flows {
		if err := validateFlow(s, flow); err != nil {
			return err
		}
		receivers += len(flow.To)
	}
	if carried := len(s.Carried()); carried > protocol.MaxFlows {
		return fmt.Errorf("with TCP's acknowledgements there are %d flows, but the limit is %d", carried, protocol.MaxFlows)
	}
	if err := s.Algorithm.Algorithm().CheckReceivers(receivers); err != nil {
		return err
	}
	for _, event := range s.Events {
		if err := validateEvent(s, event); err != nil {
			return err
		}
	}
	return errors.Join(validateTunnels(s), validateFollow(s), validateEnergy(s), validateKernel(s))
}

func multicastAlgorithms() string {
	var names []string
	for _, algorithm := range protocol.All() {
		if algorithm.Multicast {
			names = append(names, algorithm.Name)
		}
	}
	return strings.Join(names, " or ")
}

func lacks(s *run.Scenario, node mesh.NodeID) bool { return node < 0 || int(node) >= s.Topology.Len() }

func validateFlow(s *run.Scenario, flow run.Flow) error {
	switch flow.PacketBytes = s.BytesOf(flow); {
	case lacks(s, flow.From) || len(flow.To) == 0 || slices.ContainsFunc(flow.To, func(to mesh.NodeID) bool { return lacks(s, to) }):
		return errors.New("a flow needs a source and a receiver in the topology")
	case slices.Contains(flow.To, flow.From):
		return fmt.Errorf("the flow from %q goes to itself", s.Topology.Name(flow.From))
	case len(flow.To) > 1 && !s.Algorithm.Algorithm().Multicast:
		return fmt.Errorf("the flow from %q has %d receivers, but %s only does unicast; use %s, or give each receiver its own flow",
			s.Topology.Name(flow.From), len(flow.To), s.Algorithm.Algorithm().Name, multicastAlgorithms())
	case flow.PacketBytes < protocol.MinPacketBytes || flow.PacketBytes > s.PacketBytes || flow.Deadline < 0:
		return fmt.Errorf("a flow needs packets of %d to the scenario's %d bytes, and a deadline that is not negative", protocol.MinPacketBytes, s.PacketBytes)
	case flow.Traffic == run.TCP && s.Algorithm.Algorithm().Multicast:
		return fmt.Errorf("TCP needs a unicast algorithm, and %s is for multicast", s.Algorithm.Algorithm().Name)
	case flow.Traffic.Tunnelled():
		return cmp.Or(validateTunnelFlow(s, flow), traffic.Check(flow))
	}
	return traffic.Check(flow)
}

// CheckFlow reports why the algorithm could not carry a flow at the start of
// this scenario, whose medium must be valid.
func CheckFlow(s *run.Scenario, flow run.Flow) error {
	if err := validateFlow(s, flow); err != nil {
		return err
	} else if err := checkPaths(s, flow); err != nil || flow.Traffic != run.TCP {
		return err
	} else if err := checkPaths(s, flow.Reverse()); err != nil {
		return fmt.Errorf("TCP's acknowledgements cannot return: %w", err)
	}
	return nil
}

func checkPaths(s *run.Scenario, flow run.Flow) error {
	radio, err := s.Medium.Describe(s.Topology)
	if err != nil {
		return err
	}
	graph, err := s.Topology.At(radio.RateMbps)
	if err != nil {
		return err
	}
	algorithm := s.Algorithm.Algorithm()
	for _, sink := range flow.To {
		from, to := s.Topology.Name(flow.From), s.Topology.Name(sink)
		switch hops := graph.RoutesTo(sink, mesh.Forward).Hops(flow.From); {
		case hops < 0:
			return fmt.Errorf("%q is unreachable from %q: no path leads there at %g Mb/s; choose another pair, or add the missing links", to, from, radio.RateMbps)
		case math.IsInf(graph.RoutesTo(sink, protocol.DataMetric(radio)).Cost(flow.From), 1):
			return fmt.Errorf("%q is unreachable from %q: every path has a one-way link, on which no acknowledgement can return; add the reverse links, or use signalling: ideal", to, from)
		case algorithm.MaxHops > 0 && hops > algorithm.MaxHops:
			return fmt.Errorf("%q is %d hops from %q, but the limit of %s is %d", to, hops, from, algorithm.Name, algorithm.MaxHops)
		}
	}
	return nil
}

// CheckRealTime reports why only the emulator can run the scenario.
func CheckRealTime(s *run.Scenario) error {
	recorded := 0
	for _, flow := range s.Flows {
		recorded += len(cmp.Or(flow.Recording, &run.Recording{}).Times)
	}
	switch {
	case recorded > maxLiveChanges:
		return fmt.Errorf("the traces have more than %d packets in a run, which only the emulator takes; lower the duration, or repeat a shorter trace", maxLiveChanges)
	case s.Medium.MAC != medium.DCF:
		return errors.New("mac: slotted needs a central scheduler, which only the emulator has; use mac: dcf on a testbed")
	case s.Medium.Ideal:
		return errors.New("signalling: ideal needs frames that take no time, which only the emulator has; use signalling: inband on a testbed")
	case len(s.LinkChanges()) > maxLiveChanges:
		return fmt.Errorf("links change more than %d times in a run, which only the emulator can follow; lower the duration or the speed", maxLiveChanges)
	}
	return CheckTiers(s, drivers.Lab, drivers.VM, drivers.Hardware)
}

// CheckTiers reports why the algorithm refuses the scenario's radio, unless it
// takes it on one of the tiers.
func CheckTiers(s *run.Scenario, tiers ...drivers.Tier) error {
	radio, err := s.Medium.Describe(s.Topology)
	if err != nil {
		return err
	}
	for _, radio.Tier = range tiers {
		if err = s.Algorithm.CheckRadio(radio); err == nil {
			break
		}
	}
	return err
}

func validateFollow(s *run.Scenario) error {
	switch {
	case s.Follow == nil:
	case s.Follow.Flow < 0 || int(s.Follow.Flow) >= len(s.Flows):
		return errors.New("the packet to follow is of no flow of the scenario")
	case s.Flows[s.Follow.Flow].Traffic.Tunnelled():
		return errors.New("a tunnel's packets cannot be followed; use run --pcap, or tcpdump on its devices")
	}
	return nil
}

func validateEvent(s *run.Scenario, event run.Event) error {
	switch {
	case event.At < 0 || event.At > s.Duration:
		return fmt.Errorf("an event at %v lies outside the duration of %v", event.At, s.Duration)
	case event.Kind == run.FlowStart || event.Kind == run.FlowStop:
		if event.Flow < 0 || int(event.Flow) >= len(s.Flows) {
			return errors.New("an event that starts or stops a flow needs one of the scenario's")
		}
		return nil
	case lacks(s, event.Node):
		return errors.New("an event needs a node in the topology")
	case event.Kind == run.NodeDown || event.Kind == run.NodeUp:
		return nil
	case event.Kind == run.Interfere:
		return validateInterference(s, event.Interference)
	case event.Kind != run.LinkChange:
		return fmt.Errorf("unknown event %q", event.Kind)
	case lacks(s, event.To) || event.To == event.Node || !(event.P >= 0 && event.P <= 1):
		return errors.New("a link event needs two different nodes and a p between 0 and 1")
	}
	return nil
}

func validateInterference(s *run.Scenario, i run.Interference) error {
	switch {
	case s.Medium.MAC != medium.DCF:
		return errors.New("an interferer contends for the channel, and a scheduler would give it no slot; use mac: dcf")
	case i.For <= 0 || i.For > run.MaxLength:
		return fmt.Errorf("interference must last longer than 0s, and at most %v", run.MaxLength)
	case i.Bytes < protocol.MinPacketBytes || i.Bytes > protocol.MaxPacketBytes || !(i.RatePPS >= 0 && i.RatePPS <= run.MaxRatePPS):
		return fmt.Errorf("interference needs frames of %d to %d bytes, and at most %d each second", protocol.MinPacketBytes, protocol.MaxPacketBytes, run.MaxRatePPS)
	}
	return nil
}

package agent

import (
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/traffic"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/frame"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

const (
	maxTunnels = 64
	// leastTunnelBytes leaves room for the 68 bytes that IPv4 asks of a link.
	leastTunnelBytes = 68 + traffic.WrapBytes
)

// TunnelEnd is the network device at one end of a tunnel.
type TunnelEnd struct {
	Node mesh.NodeID
	// Device is the same at both ends.
	Device      string
	Local, Peer netip.Addr
	MTU         int
	// Program, if it is named, runs at this end, which IsSource or else the sink.
	Program    string
	Parameters map[string]string
	IsSource   bool

	out, in protocol.FlowID
}

// TunnelEnds lists both ends of each tunnel of a valid scenario. No spec can choose their addresses,
// and so take over a node's routes: they are from the range that RFC 2544 sets aside for benchmarks.
func TunnelEnds(s *run.Scenario) (ends []TunnelEnd) {
	for id, flow := range s.Flows {
		if !flow.Traffic.Tunnelled() {
			continue
		}
		number, side := byte(len(ends)/2), byte(len(ends)%2)
		ends = append(ends, TunnelEnd{
			Node: flow.From, Device: fmt.Sprintf("overhear-t%d", number), MTU: s.BytesOf(flow) - traffic.WrapBytes,
			Local: netip.AddrFrom4([4]byte{198, 18, number, 1 + side}), Peer: netip.AddrFrom4([4]byte{198, 18, number, 2 - side}),
			Program: flow.Program, Parameters: flow.Parameters, IsSource: side == 0,
			out: protocol.FlowID(id), in: protocol.FlowID(id + 1 - 2*int(side)),
		})
	}
	return ends
}

func validateTunnelFlow(s *run.Scenario, flow run.Flow) error {
	switch algorithm := s.Algorithm.Algorithm(); {
	case algorithm.Multicast:
		return fmt.Errorf("a tunnel needs a unicast algorithm, and %s is for multicast", algorithm.Name)
	case flow.PacketBytes < leastTunnelBytes:
		return fmt.Errorf("a tunnel needs packet_bytes of %d or more, not %d; 1500 is best", leastTunnelBytes, flow.PacketBytes)
	}
	return nil
}

func validateTunnels(s *run.Scenario) error {
	ends := TunnelEnds(s)
	if len(ends) > 2*maxTunnels {
		return fmt.Errorf("there are %d tunnels, but the limit is %d", len(ends)/2, maxTunnels)
	}
	for i, end := range ends {
		if other := i ^ 1; other == len(ends) || ends[other].out != end.in || ends[other].Node != s.Flows[end.out].To[0] {
			return errors.New("each tunnel flow needs its reverse right after it")
		}
	}
	return nil
}

// CheckEmulated reports why the emulator cannot run the scenario.
func CheckEmulated(s *run.Scenario) error {
	if ends := TunnelEnds(s); len(ends) > 0 && ends[0].Program != "" {
		return errors.New("traffic: program runs real programs, which cannot run in virtual time; use --testbed, with \"overhear lab up\" if you have no radios")
	} else if len(ends) > 0 {
		return errors.New("traffic: tunnel carries the packets of real programs, which cannot run in virtual time; use --testbed, with \"overhear lab up --netns\" if you have no radios")
	}
	return CheckTiers(s, drivers.Emulated)
}

// tunnelEnd is a TunnelEnd at work.
type tunnelEnd struct {
	ingress *traffic.Source
	reorder *traffic.ReorderBuffer
}

// Connect must be called before a run with a tunnel starts, on relays too. All nodes get the same
// new secret key, and ignore frames that were not made with it. What comes out of the node's own
// [TunnelEnd]s goes to deliver, which must not block or keep the packet.
func (p *Player) Connect(key []byte, deliver func(device string, packet []byte)) error {
	if len(key) != frame.KeyBytes {
		return errors.New("a run with a tunnel needs a key for its frames")
	}
	p.node.guard, p.node.tagBytes = frame.NewGuard(key), frame.TagBytes
	p.tunnels = map[string]tunnelEnd{}
	for _, end := range TunnelEnds(&p.network.scenario) {
		if end.Node == p.self {
			p.tunnels[end.Device] = p.network.connect(p.node, end, func(packet []byte) { deliver(end.Device, packet) })
		}
	}
	return nil
}

func (c *Network) connect(n *Node, end TunnelEnd, deliver func([]byte)) tunnelEnd {
	t := tunnelEnd{traffic.NewIngress(c.flowConfig(int(end.out))), &traffic.ReorderBuffer{Timeout: time.Duration(c.scenario.Flows[end.in].Reorder), Pass: deliver}}
	n.addSource(t.ingress)
	n.addSink(end.in, traffic.NewEgress(c.flowConfig(int(end.in)), t.reorder))
	return t
}

// Carry takes a packet from one of the node's devices. Like other traffic, it may not disturb the first probes.
func (p *Player) Carry(now drivers.Time, device string, packet []byte) {
	if end, found := p.tunnels[device]; found && now >= p.network.trafficFrom() && !p.over(now) {
		p.node.now = now
		end.ingress.Carry(now, packet, p.node.protocol)
	}
}

func (p *Player) tickTunnels(now drivers.Time) drivers.Time {
	wakeAt := drivers.Never
	for _, end := range p.tunnels {
		wakeAt = min(wakeAt, end.reorder.Tick(now))
	}
	return wakeAt
}

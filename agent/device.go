package agent

import (
	"fmt"
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/deployed"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/internal/run"
)

// CheckDevice reports why the algorithm refuses a node's device.
func CheckDevice(s *run.Scenario, device drivers.Description) error {
	radio, err := s.Medium.Describe(s.Topology)
	if err != nil {
		return err
	}
	radio.Tier, radio.BroadcastOnly = device.Tier, !device.Unicast
	setup := deployed.SetupOf(s.Algorithm)
	if err := s.Algorithm.CheckRadio(radio); err != nil || setup == nil {
		return err
	}
	var lack string
	switch {
	case !device.Kernel:
		lack = "cannot run Linux's own 802.11 stack; use an adapter, or \"overhear lab up --vm\" without --adapter"
	case setup.Mesh && !device.Mesh && device.Unicast && setup.Routing != deployed.HWMP:
		lack = "has no 802.11s mode; add link: ibss to the algorithm"
	case setup.Mesh && !device.Mesh:
		lack = "has no 802.11s mode; use another adapter (docs/deployed.md)"
	case !setup.Mesh && !device.Unicast:
		lack = "has no IBSS mode; use another adapter (docs/deployed.md)"
	default:
		return nil
	}
	return fmt.Errorf("algorithm %s: the radio (%s) %s", s.Algorithm.Algorithm().Name, device.Driver, lack)
}

// BSS returns the network that a valid scenario's radios must join, or nil if they only broadcast.
// An algorithm asks for unicast by refusing a radio that lacks it.
func BSS(s *run.Scenario, tier drivers.Tier, id uint32) *drivers.BSS {
	radio, _ := s.Medium.Describe(s.Topology)
	radio.Tier, radio.BroadcastOnly = tier, true
	setup := deployed.SetupOf(s.Algorithm)
	if setup == nil && s.Algorithm.CheckRadio(radio) == nil {
		return nil
	} else if setup == nil {
		return &drivers.BSS{ID: id, RatesMbps: ratesOn(s, radio)}
	}
	// A model knows only the rates of its table.
	bss := &drivers.BSS{ID: id, Mesh: setup.Mesh, Forwarding: setup.Routing == deployed.HWMP, RatesMbps: radio.RatesMbps}
	if setup.FixedRate {
		bss.RatesMbps = []float64{radio.RateMbps}
	} else if tier == drivers.Hardware {
		bss.RatesMbps = radio.PHY.RatesMbps()
	}
	return bss
}

// Tiers lists those on which an algorithm runs, with its defaults.
func Tiers(algorithm protocol.Algorithm) (tiers []drivers.Tier) {
	radio := drivers.Info{PHY: drivers.PHY11b, RateMbps: 11, RatesMbps: drivers.PHY11b.RatesMbps()}
	for _, radio.Tier = range []drivers.Tier{drivers.Emulated, drivers.Lab, drivers.VM, drivers.Hardware} {
		if algorithm.Defaults().CheckRadio(radio) == nil {
			tiers = append(tiers, radio.Tier)
		}
	}
	return tiers
}

// IsExternal reports whether a scenario needs more than overhear's own code: the kernel's forwarding, or a program.
func IsExternal(s *run.Scenario) bool {
	return s.Algorithm.Algorithm().Kernel || slices.ContainsFunc(s.Flows, func(flow run.Flow) bool { return flow.Traffic == run.Program })
}

func validateKernel(s *run.Scenario) error {
	switch setup := deployed.SetupOf(s.Algorithm); {
	case setup == nil:
	case s.Energy != nil:
		return fmt.Errorf("the model of batteries needs every frame, which the kernel does not show for %s; leave out energy, and use meters", s.Algorithm.Algorithm().Name)
	case setup.Routing == deployed.Batman && s.PacketBytes > deployed.MaxBatmanPacketBytes:
		return fmt.Errorf("batman-adv would split packets of %d bytes; use packet_bytes of at most %d", s.PacketBytes, deployed.MaxBatmanPacketBytes)
	}
	return nil
}

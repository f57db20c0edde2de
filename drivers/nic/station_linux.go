package nic

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/dot11"
	"github.com/overhear-testbed/overhear/drivers/nic/internal/nl80211"
)

// beaconInterval is the default of 802.11s. An IBSS would beacon ten times as often, and on every node.
const beaconInterval = 1024 * time.Millisecond

// Station is a radio's interface in a run's [drivers.BSS]. The kernel removes it when its process dies.
type Station struct {
	client       *nl80211.Client
	settings     drivers.Settings
	frequencyMHz int
	// sealed keeps the host's own network stack off the air.
	sealed bool

	nl80211.Interface
}

// add makes the interface, down.
func (s *Station) add(radio int, name string) (err error) {
	s.Interface, err = s.client.AddPeer(radio, name, s.settings.BSS.Mesh)
	if errors.Is(err, unix.EOPNOTSUPP) {
		return errors.New("its driver lacks the mode, IBSS or 802.11s; see \"overhear check\"")
	} else if err != nil {
		return err
	}
	address := dot11.StationAddress(s.settings.BSS.ID, s.settings.Address)
	if s.sealed {
		const noLinkLocalAddress = 1                                           // IN6_ADDR_GEN_MODE_NONE
		_ = netlink.LinkSetIP6AddrGenMode(linkAt(s.Index), noLinkLocalAddress) // it fails if the kernel has no IPv6
	}
	return netlink.LinkSetHardwareAddr(linkAt(s.Index), address[:])
}

// Join brings the interface up and into the network.
func (s *Station) Join() error {
	bss := s.settings.BSS
	network := nl80211.BSS{Name: fmt.Sprintf("overhear-%06x", bss.ID&0xffffff), Tuning: tuningFor(s.settings.PHY, s.frequencyMHz), BeaconInterval: beaconInterval}
	legacy, mcs := bss.RatesMbps, []byte(nil)
	if s.settings.PHY == drivers.PHY11n {
		// Beacons and broadcasts have no 802.11n rate.
		legacy = drivers.PHY11g.RatesMbps()[:1]
		for _, mbps := range bss.RatesMbps {
			mcs = append(mcs, byte(slices.Index(drivers.PHY11n.RatesMbps(), mbps)))
		}
	}
	network.BasicMbps = legacy[0]
	err := netlink.LinkSetUp(linkAt(s.Index))
	switch {
	case err != nil:
	case bss.Mesh:
		err = s.client.JoinMesh(s.Index, network, bss.Forwarding)
	default:
		err = s.client.JoinIBSS(s.Index, network, dot11.BSSID, s.sealed)
	}
	if err != nil {
		return fmt.Errorf("joining the network: %w", err)
	}
	// The kernel refuses a limit that has none of the basic rates, so this comes second.
	if err := s.client.LimitRates(s.Index, s.frequencyMHz > 4000, legacy, mcs); err != nil {
		return fmt.Errorf("limiting the rates to %v Mb/s: %w", bss.RatesMbps, err)
	}
	return nil
}

// Leave takes the interface down, so that the radio neither sends nor acknowledges.
func (s *Station) Leave() error { return netlink.LinkSetDown(linkAt(s.Index)) }

// Neighbour has the counts of the unicast frames for one station.
type Neighbour = nl80211.Neighbour

// Neighbours lists the stations that it knows.
func (s *Station) Neighbours() ([]Neighbour, error) { return s.client.Neighbours(s.Index) }

// MeshPaths returns the next hop of each destination that 802.11s has a valid path to.
func (s *Station) MeshPaths() (map[[6]byte][6]byte, error) { return s.client.MeshPaths(s.Index) }

// Status reads back the channel, which is 0 while it has left, and the power.
func (s *Station) Status() (drivers.Status, error) {
	interfaces, err := s.client.Interfaces(s.Radio)
	for _, i := range interfaces {
		if i.Index == s.Index {
			return drivers.Status{Channel: channelNumber(i.Tuning.FrequencyMHz), TxPowerDBm: i.TxPowerDBm}, nil
		}
	}
	return drivers.Status{}, errors.Join(errors.New("the radio's interface has gone; it may have been unplugged"), err)
}

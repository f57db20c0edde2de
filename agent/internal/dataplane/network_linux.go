package dataplane

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/overhear-testbed/overhear/agent/internal/sandbox"
	"github.com/overhear-testbed/overhear/agent/protocol/deployed"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/dot11"
	"github.com/overhear-testbed/overhear/drivers/nic"
	"github.com/overhear-testbed/overhear/mesh"
)

const (
	radioInterface = "mesh0"
	// radioMTU holds the largest packet with all headers, so that nothing is fragmented.
	radioMTU           = 1600
	dataPort, echoPort = 7448, 7449
)

// addressOf is in the half of RFC 2544's range for benchmarks that tunnels leave free.
func addressOf(node mesh.NodeID) netip.Addr {
	return netip.AddrFrom4([4]byte{198, 19, byte((node + 1) >> 8), byte(node + 1)})
}

func nodeAt(address netip.Addr) mesh.NodeID {
	bytes := address.As16()
	if node := mesh.NodeID(bytes[14])<<8 + mesh.NodeID(bytes[15]) - 1; addressOf(node) == address.Unmap() {
		return node
	}
	return mesh.NoNode
}

// The operations on a sandbox's network.
const (
	// openNetwork hands over the UDP socket, and the monitor's if that is asked for.
	openNetwork   sandbox.Op[networkPlan, bool] = "open"
	switchNetwork sandbox.Op[bool, bool]        = "switch"
	// probeRoutes starts or stops the probes, and returns how long routes took, if all are there.
	probeRoutes sandbox.Op[bool, *time.Duration] = "probe"
	readNetwork sandbox.Op[struct{}, state]      = "read"
)

type networkPlan struct {
	Terms    nic.Terms
	Settings drivers.Settings
	BSS      drivers.BSS
	Setup    deployed.Setup
	Self     mesh.NodeID
	Nodes    int
	// Sinks are those of all flows, and OwnSinks those of this node's.
	Sinks, OwnSinks []mesh.NodeID
	Monitor         bool
}

// network is the inside of a sandbox that has the radio.
type network struct {
	networkPlan
	station *nic.Station
	// batman is nil unless it routes.
	batman *batman
	// link has the node's IP address.
	link   netlink.Link
	prober *prober
	meter  meter
}

func handleNetwork() {
	var n network
	openNetwork.Handle(n.open)
	switchNetwork.Handle(func(on bool) (bool, []*os.File, error) { return on, nil, n.turn(on) })
	probeRoutes.Handle(func(on bool) (*time.Duration, []*os.File, error) { return n.prober.probe(on), nil, nil })
	readNetwork.Handle(n.read)
}

func (n *network) open(plan networkPlan) (_ bool, files []*os.File, err error) {
	n.networkPlan = plan
	n.Settings.BSS, n.Settings.Address = &n.BSS, n.Self
	if err := cmp.Or(n.setKernel(), raise("lo")); err != nil {
		return false, nil, err
	}
	if n.station, err = nic.Borrow(n.Terms, n.Settings, radioInterface); err != nil {
		return false, nil, err
	}
	if err := n.addLink(); err != nil {
		return false, nil, err
	}
	if n.prober, err = newProber(n.OwnSinks); err != nil {
		return false, nil, err
	}
	udp, err := listen(unix.AF_INET, unix.SOCK_DGRAM, &unix.SockaddrInet4{Addr: addressOf(n.Self).As4(), Port: dataPort})
	if files = append(files, udp); err != nil || !n.Monitor {
		return true, files, err
	}
	monitor, err := listenToAll(n.Terms.Monitor)
	return true, append(files, monitor), err
}

// setKernel takes the place of what a new namespace has copied from the host.
func (n *network) setKernel() error {
	settings := map[string]string{"ipv6/conf/default/disable_ipv6": "1"}
	if n.Setup.Routing == deployed.Daemon {
		// A relay sends packets out where they came in, and a link-local address is needed at once.
		settings = map[string]string{"ipv4/ip_forward": "1", "ipv6/conf/default/accept_dad": "0", "ipv6/conf/default/router_solicitations": "0"}
	}
	for _, scope := range []string{"all", "default"} {
		for _, name := range []string{"send_redirects", "accept_redirects", "rp_filter"} {
			settings["ipv4/conf/"+scope+"/"+name] = "0"
		}
	}
	for name, value := range settings {
		// A kernel may have no IPv6.
		if err := os.WriteFile("/proc/sys/net/"+name, []byte(value), 0); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("%w; set overhear_baselines: true in the inventory, and run the playbook again", err)
		}
	}
	return nil
}

func raise(name string) error {
	link, err := netlink.LinkByName(name)
	if err != nil {
		return err
	}
	return netlink.LinkSetUp(link)
}

// addLink gives a daemon a lone address, since it makes the routes. The others make the whole mesh one subnet.
func (n *network) addLink() (err error) {
	if n.link, err = netlink.LinkByIndex(n.station.Index); err == nil {
		err = netlink.LinkSetMTU(n.link, radioMTU)
	}
	if err == nil && n.Setup.Routing == deployed.Batman {
		if n.batman, err = newBatman(n.Setup, n.linkAddress(n.Self)); err == nil {
			n.link = n.batman.link
		}
	}
	if err != nil {
		return err
	}
	mask := net.CIDRMask(16, 32)
	if n.Setup.Routing == deployed.Daemon {
		mask = net.CIDRMask(32, 32)
	}
	return netlink.AddrAdd(n.link, &netlink.Addr{IPNet: &net.IPNet{IP: addressOf(n.Self).AsSlice(), Mask: mask}})
}

// linkAddress is the MAC address of the interface that has a node's IP address.
func (n *network) linkAddress(node mesh.NodeID) net.HardwareAddr {
	address := dot11.StationAddress(n.BSS.ID, node)
	if n.Setup.Routing == deployed.Batman {
		address[0] |= 4
	}
	return address[:]
}

func (n *network) turn(on bool) error {
	if !on {
		return cmp.Or(n.meter.add(n.station), n.station.Leave())
	}
	err := n.station.Join()
	if err == nil && n.batman != nil {
		// It complains of an interface that is down. Giving it one again does nothing.
		err = netlink.LinkSetMaster(&netlink.Device{LinkAttrs: netlink.LinkAttrs{Index: n.station.Index}}, n.link)
	}
	err = cmp.Or(err, netlink.LinkSetUp(n.link))
	// With ARP, a lost broadcast would stall a flow whose route is fine. Going down has flushed these.
	for node := mesh.NodeID(0); int(node) < n.Nodes && err == nil; node++ {
		if node != n.Self {
			err = netlink.NeighSet(&netlink.Neigh{LinkIndex: n.link.Attrs().Index, State: netlink.NUD_PERMANENT, IP: addressOf(node).AsSlice(), HardwareAddr: n.linkAddress(node)})
		}
	}
	return err
}

func listen(family, kind int, address unix.Sockaddr) (*os.File, error) {
	fd, err := unix.Socket(family, kind|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, os.NewSyscallError("socket", err)
	}
	return os.NewFile(uintptr(fd), "socket"), os.NewSyscallError("bind", unix.Bind(fd, address))
}

func listenToAll(name string) (*os.File, error) {
	monitor, err := net.InterfaceByName(name)
	if err = cmp.Or(err, raise(name)); err != nil {
		return nil, err
	}
	everyProtocol := binary.NativeEndian.Uint16([]byte{0, unix.ETH_P_ALL})
	return listen(unix.AF_PACKET, unix.SOCK_RAW, &unix.SockaddrLinklayer{Protocol: everyProtocol, Ifindex: monitor.Index})
}

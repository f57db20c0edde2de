package nic

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// network is as much of the machine's IP state as tells which interfaces it depends on.
type network struct {
	// addresses are those of interfaces that are up, loopback aside.
	addresses []netlink.Addr
	routes    []netlink.Route
	// connected holds the local address of each established TCP connection.
	connected []net.IP
}

// whole repeats a listing that changed while the kernel wrote it.
func whole[T any](list func() (T, error)) (result T, err error) {
	for range 5 {
		if result, err = list(); !errors.Is(err, netlink.ErrDumpInterrupted) {
			break
		}
	}
	return result, err
}

func (m *machine) network() (n network, err error) {
	links, err := whole(netlink.LinkList)
	if err != nil {
		return n, err
	}
	if n.addresses, err = whole(func() ([]netlink.Addr, error) { return netlink.AddrList(nil, netlink.FAMILY_ALL) }); err != nil {
		return n, err
	}
	n.addresses = slices.DeleteFunc(n.addresses, func(a netlink.Addr) bool {
		return !slices.ContainsFunc(links, func(l netlink.Link) bool {
			return l.Attrs().Index == a.LinkIndex && l.Attrs().Flags&(net.FlagUp|net.FlagLoopback) == net.FlagUp
		})
	})
	n.connected = append(establishedFrom(readLine(m.root, "proc/net/tcp")), establishedFrom(readLine(m.root, "proc/net/tcp6"))...)
	n.routes, err = whole(func() ([]netlink.Route, error) {
		return netlink.RouteListFiltered(netlink.FAMILY_ALL, &netlink.Route{Table: unix.RT_TABLE_UNSPEC}, netlink.RT_FILTER_TABLE)
	})
	return n, err
}

// dependence says why an interface that is up may carry the management link, or is empty if it cannot.
func (n *network) dependence(link *netlink.LinkAttrs) string {
	if link.MasterIndex != 0 {
		return "it is part of a bridge or bond"
	}
	var own net.IP
	otherWayIn := false
	for _, a := range n.addresses {
		switch {
		case a.LinkIndex != link.Index:
			otherWayIn = otherWayIn || a.IP.IsGlobalUnicast()
		case slices.ContainsFunc(n.connected, a.IP.Equal):
			return fmt.Sprintf("a TCP connection uses its address %v", a.IP)
		case a.IP.IsGlobalUnicast():
			own = a.IP
		}
	}
	for _, route := range n.routes {
		// The kernel makes the routes to an interface's own subnets, and makes them again when it comes up.
		if route.Protocol != unix.RTPROT_KERNEL && (route.LinkIndex == link.Index ||
			slices.ContainsFunc(route.MultiPath, func(hop *netlink.NexthopInfo) bool { return hop.LinkIndex == link.Index })) {
			return fmt.Sprintf("the route to %v leaves by it", route.Dst)
		}
	}
	if own != nil && !otherWayIn {
		return fmt.Sprintf("no other interface has an address, and it has %v", own)
	}
	return ""
}

// staticIPv6 lists the addresses that an interface loses for good when it goes down.
func (n *network) staticIPv6(index int) (prefixes []string) {
	for _, a := range n.addresses {
		if a.LinkIndex == index && a.IP.To4() == nil && isStatic(a) {
			prefixes = append(prefixes, a.IPNet.String())
		}
	}
	return prefixes
}

func isStatic(a netlink.Addr) bool {
	return a.IP.IsGlobalUnicast() && a.Flags&unix.IFA_F_PERMANENT != 0
}

// establishedFrom reads the local addresses of established connections from
// /proc/net/tcp or tcp6, which print each 32 bits as a number of the host's.
func establishedFrom(table string) (addresses []net.IP) {
	const established = "01"
	for line := range strings.Lines(table) {
		columns := strings.Fields(line)
		if len(columns) < 4 || columns[3] != established {
			continue
		}
		digits, _, _ := strings.Cut(columns[1], ":")
		words, _ := hex.DecodeString(digits)
		var address net.IP
		for ; len(words) >= 4; words = words[4:] {
			address = binary.NativeEndian.AppendUint32(address, binary.BigEndian.Uint32(words))
		}
		addresses = append(addresses, address)
	}
	return addresses
}

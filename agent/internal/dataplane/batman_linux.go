package dataplane

import (
	"cmp"
	"errors"
	"fmt"
	"net"

	"github.com/mdlayher/genetlink"
	attributes "github.com/mdlayher/netlink"
	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/overhear-testbed/overhear/agent/protocol/deployed"
)

const (
	batmanModule    = "/sys/module/batman_adv"
	batmanInterface = "bat0"
)

// These are from the kernel's batman_adv.h and if_link.h.
const (
	batmanGetOriginators = 8
	batmanSetMesh        = 15

	batmanMeshIndex           = 3
	batmanOriginator          = 9
	batmanBest                = 22
	batmanNeighbour           = 24
	batmanBridgeLoopAvoidance = 46
	batmanOriginatorInterval  = 57

	batmanAlgorithmName = 1
)

// batman is a batman-adv interface above the radio's.
type batman struct {
	link   netlink.Link
	conn   *genetlink.Conn
	family genetlink.Family
}

func newBatman(setup deployed.Setup, address net.HardwareAddr) (b *batman, err error) {
	// The library cannot name the algorithm, which is fixed when the interface is made.
	request := nl.NewNetlinkRequest(unix.RTM_NEWLINK, unix.NLM_F_CREATE|unix.NLM_F_EXCL|unix.NLM_F_ACK)
	request.AddData(nl.NewIfInfomsg(unix.AF_UNSPEC))
	request.AddData(nl.NewRtAttr(unix.IFLA_IFNAME, nl.ZeroTerminated(batmanInterface)))
	info := nl.NewRtAttr(unix.IFLA_LINKINFO, nil)
	info.AddRtAttr(nl.IFLA_INFO_KIND, []byte("batadv"))
	info.AddRtAttr(nl.IFLA_INFO_DATA, nil).AddRtAttr(batmanAlgorithmName, nl.ZeroTerminated(setup.BatmanAlgorithm))
	request.AddData(info)
	if _, err := request.Execute(unix.NETLINK_ROUTE, 0); errors.Is(err, unix.EINVAL) {
		return nil, fmt.Errorf("this kernel's batman-adv lacks %s; use another version", setup.BatmanAlgorithm)
	} else if err != nil {
		return nil, err
	}
	b = &batman{}
	if b.link, err = netlink.LinkByName(batmanInterface); err != nil {
		return nil, err
	}
	if b.conn, err = genetlink.Dial(nil); err != nil {
		return nil, err
	}
	if b.family, err = b.conn.GetFamily("batadv"); err != nil {
		return nil, err
	}
	// Bridge loop avoidance would hold broadcasts back for half a minute, and nothing here is bridged.
	_, err = b.ask(batmanSetMesh, attributes.Acknowledge, func(e *attributes.AttributeEncoder) {
		e.Uint8(batmanBridgeLoopAvoidance, 0)
		e.Uint32(batmanOriginatorInterval, uint32(setup.OriginatorInterval.Milliseconds()))
	})
	return b, cmp.Or(err, netlink.LinkSetHardwareAddr(b.link, address))
}

func (b *batman) ask(command uint8, flags attributes.HeaderFlags, write func(*attributes.AttributeEncoder)) ([]genetlink.Message, error) {
	e := attributes.NewAttributeEncoder()
	e.Uint32(batmanMeshIndex, uint32(b.link.Attrs().Index))
	write(e)
	data, err := e.Encode()
	if err != nil {
		return nil, err
	}
	return b.conn.Execute(genetlink.Message{Header: genetlink.Header{Command: command, Version: b.family.Version}, Data: data}, b.family.ID, attributes.Request|flags)
}

// bestNeighbours returns the next hop of each originator.
func (b *batman) bestNeighbours() (map[[6]byte][6]byte, error) {
	replies, err := b.ask(batmanGetOriginators, attributes.Dump, func(*attributes.AttributeEncoder) {})
	if errors.Is(err, unix.ENOENT) {
		return nil, nil // the radio is down
	}
	hops := map[[6]byte][6]byte{}
	for _, reply := range replies {
		list, listErr := attributes.UnmarshalAttributes(reply.Data)
		var originator, neighbour [6]byte
		best := false
		for _, a := range list {
			switch a.Type {
			case batmanOriginator:
				copy(originator[:], a.Data)
			case batmanNeighbour:
				copy(neighbour[:], a.Data)
			case batmanBest:
				best = true
			}
		}
		if err = cmp.Or(err, listErr); best {
			hops[originator] = neighbour
		}
	}
	return hops, err
}

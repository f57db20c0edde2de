package nl80211

import (
	"net"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

// Interface is a network interface of a radio.
type Interface struct {
	Index, Radio int
	Name         string
	Address      net.HardwareAddr
	Monitor      bool
	// Tuning is zero and TxPowerDBm nil if the driver does not tell.
	Tuning     Tuning
	TxPowerDBm *int
}

// Tuning is a channel. With only a frequency, it is 20 MHz wide.
type Tuning struct {
	FrequencyMHz int `json:"frequency_mhz"`
	// Width is an nl80211_chan_width.
	Width     int `json:"width"`
	CentreMHz int `json:"centre_mhz"`
}

func (i *Interface) merge(d *netlink.AttributeDecoder) {
	for d.Next() {
		switch d.Type() {
		case unix.NL80211_ATTR_IFINDEX:
			i.Index = int(d.Uint32())
		case unix.NL80211_ATTR_WIPHY:
			i.Radio = int(d.Uint32())
		case unix.NL80211_ATTR_IFNAME:
			i.Name = d.String()
		case unix.NL80211_ATTR_MAC:
			i.Address = d.Bytes()
		case unix.NL80211_ATTR_IFTYPE:
			i.Monitor = d.Uint32() == unix.NL80211_IFTYPE_MONITOR
		case unix.NL80211_ATTR_WIPHY_FREQ:
			i.Tuning.FrequencyMHz = int(d.Uint32())
		case unix.NL80211_ATTR_CHANNEL_WIDTH:
			i.Tuning.Width = int(d.Uint32())
		case unix.NL80211_ATTR_CENTER_FREQ1:
			i.Tuning.CentreMHz = int(d.Uint32())
		case unix.NL80211_ATTR_WIPHY_TX_POWER_LEVEL:
			i.TxPowerDBm = new(int(d.Int32()) / 100)
		}
	}
}

// Interfaces lists those of one radio.
func (c *Client) Interfaces(radio int) (list []Interface, err error) {
	err = c.ask(unix.NL80211_CMD_GET_INTERFACE, netlink.Dump, onRadio(radio), func(d *netlink.AttributeDecoder) {
		var i Interface
		// A P2P device has no index: it is not a network interface.
		if i.merge(d); i.Index != 0 {
			list = append(list, i)
		}
	})
	return list, err
}

// AddMonitor creates a monitor interface, down, that also passes up damaged
// frames. The kernel removes it when the client closes or its process dies.
// A name in use gives ENFILE or EEXIST.
func (c *Client) AddMonitor(radio int, name string) (Interface, error) {
	return c.add(radio, name, unix.NL80211_IFTYPE_MONITOR)
}

// AddStation is AddMonitor for an interface that could join a network.
func (c *Client) AddStation(radio int, name string) (Interface, error) {
	return c.add(radio, name, unix.NL80211_IFTYPE_STATION)
}

func (c *Client) add(radio int, name string, kind uint32) (i Interface, err error) {
	err = c.ask(unix.NL80211_CMD_NEW_INTERFACE, 0, func(e *netlink.AttributeEncoder) {
		onRadio(radio)(e)
		e.String(unix.NL80211_ATTR_IFNAME, name)
		e.Uint32(unix.NL80211_ATTR_IFTYPE, kind)
		e.Flag(unix.NL80211_ATTR_SOCKET_OWNER, true)
		if kind == unix.NL80211_IFTYPE_MONITOR {
			e.Nested(unix.NL80211_ATTR_MNTR_FLAGS, func(e *netlink.AttributeEncoder) error {
				e.Flag(unix.NL80211_MNTR_FLAG_OTHER_BSS, true)
				e.Flag(unix.NL80211_MNTR_FLAG_FCSFAIL, true)
				return nil
			})
		}
	}, i.merge)
	return i, err
}

// Remove deletes an interface.
func (c *Client) Remove(index int) error {
	return c.order(unix.NL80211_CMD_DEL_INTERFACE, onInterface(index))
}

// Tune sets the channel of a monitor. It gives EBUSY if that is down, or another kind of interface is up.
func (c *Client) Tune(index int, t Tuning) error {
	return c.order(unix.NL80211_CMD_SET_WIPHY, func(e *netlink.AttributeEncoder) {
		onInterface(index)(e)
		e.Uint32(unix.NL80211_ATTR_WIPHY_FREQ, uint32(t.FrequencyMHz))
		e.Uint32(unix.NL80211_ATTR_CHANNEL_WIDTH, uint32(t.Width))
		if t.CentreMHz != 0 {
			e.Uint32(unix.NL80211_ATTR_CENTER_FREQ1, uint32(t.CentreMHz))
		}
	})
}

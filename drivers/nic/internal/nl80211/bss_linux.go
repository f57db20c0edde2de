package nl80211

import (
	"net"
	"time"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

// BSS is a network to join.
type BSS struct {
	// Name is an IBSS's SSID, or a mesh's id.
	Name   string
	Tuning Tuning
	// BasicMbps is the one basic rate, which is also that of broadcasts.
	BasicMbps      float64
	BeaconInterval time.Duration
}

func (b BSS) encode(e *netlink.AttributeEncoder, index int) {
	const timeUnit = 1024 * time.Microsecond
	onInterface(index)(e)
	e.Uint32(unix.NL80211_ATTR_WIPHY_FREQ, uint32(b.Tuning.FrequencyMHz))
	e.Uint32(unix.NL80211_ATTR_CHANNEL_WIDTH, uint32(b.Tuning.Width))
	e.Bytes(unix.NL80211_ATTR_BSS_BASIC_RATES, []byte{byte(2 * b.BasicMbps)})
	e.Uint32(unix.NL80211_ATTR_MCAST_RATE, uint32(10*b.BasicMbps))
	e.Uint32(unix.NL80211_ATTR_BEACON_INTERVAL, uint32(b.BeaconInterval/timeUnit))
}

// AddPeer is [Client.AddMonitor] for an interface that can join an IBSS, or else a mesh.
func (c *Client) AddPeer(radio int, name string, mesh bool) (Interface, error) {
	if mesh {
		return c.add(radio, name, unix.NL80211_IFTYPE_MESH_POINT)
	}
	return c.add(radio, name, unix.NL80211_IFTYPE_ADHOC)
}

// JoinIBSS starts beaconing at once, without a scan. A sealed interface authorises no
// neighbour, so it passes no packet to the host or from it. It still acknowledges and injects.
func (c *Client) JoinIBSS(index int, b BSS, bssid [6]byte, sealed bool) error {
	return c.order(unix.NL80211_CMD_JOIN_IBSS, func(e *netlink.AttributeEncoder) {
		b.encode(e, index)
		e.Bytes(unix.NL80211_ATTR_SSID, []byte(b.Name))
		e.Bytes(unix.NL80211_ATTR_MAC, bssid[:])
		e.Flag(unix.NL80211_ATTR_FREQ_FIXED, true)
		e.Flag(unix.NL80211_ATTR_CONTROL_PORT, sealed)
	})
}

// JoinMesh keeps the kernel's defaults, but for forwarding.
func (c *Client) JoinMesh(index int, b BSS, forwarding bool) error {
	return c.order(unix.NL80211_CMD_JOIN_MESH, func(e *netlink.AttributeEncoder) {
		b.encode(e, index)
		e.Bytes(unix.NL80211_ATTR_MESH_ID, []byte(b.Name))
		if !forwarding {
			e.Nested(unix.NL80211_ATTR_MESH_CONFIG, func(e *netlink.AttributeEncoder) error {
				e.Uint8(unix.NL80211_MESHCONF_FORWARDING, 0)
				return nil
			})
		}
	})
}

// LimitRates confines an interface's rate control to some legacy rates, and to some MCS numbers of 802.11n.
func (c *Client) LimitRates(index int, is5GHz bool, legacyMbps []float64, mcs []byte) error {
	band, halves := uint16(unix.NL80211_BAND_2GHZ), []byte{}
	if is5GHz {
		band = unix.NL80211_BAND_5GHZ
	}
	for _, mbps := range legacyMbps {
		halves = append(halves, byte(2*mbps))
	}
	return c.order(unix.NL80211_CMD_SET_TX_BITRATE_MASK, func(e *netlink.AttributeEncoder) {
		onInterface(index)(e)
		e.Nested(unix.NL80211_ATTR_TX_RATES, func(e *netlink.AttributeEncoder) error {
			e.Nested(band, func(e *netlink.AttributeEncoder) error {
				if e.Bytes(unix.NL80211_TXRATE_LEGACY, halves); mcs != nil {
					e.Bytes(unix.NL80211_TXRATE_HT, mcs)
				}
				return nil
			})
			return nil
		})
	})
}

// NoRTS is the threshold at which no frame has an RTS before it.
const NoRTS = ^uint32(0)

// SetRTSThreshold puts RTS and CTS before a radio's unicast frames of more than so many bytes.
func (c *Client) SetRTSThreshold(radio int, bytes uint32) error {
	return c.order(unix.NL80211_CMD_SET_WIPHY, func(e *netlink.AttributeEncoder) {
		onRadio(radio)(e)
		e.Uint32(unix.NL80211_ATTR_WIPHY_RTS_THRESHOLD, bytes)
	})
}

// Move takes a radio, with all its interfaces, into the network namespace of a
// process. When that namespace ends, the kernel returns them to the first one.
func (c *Client) Move(radio, pid int) error {
	return c.order(unix.NL80211_CMD_SET_WIPHY_NETNS, func(e *netlink.AttributeEncoder) {
		onRadio(radio)(e)
		e.Uint32(unix.NL80211_ATTR_PID, uint32(pid))
	})
}

// Neighbour has the counts of the unicast frames for one station, since it became known. What the driver does not tell is nil.
type Neighbour struct {
	Address                 net.HardwareAddr
	Frames, Retries, Failed *uint32
}

// Neighbours lists the stations that an interface knows.
func (c *Client) Neighbours(index int) (list []Neighbour, err error) {
	err = c.ask(unix.NL80211_CMD_GET_STATION, netlink.Dump, onInterface(index), func(d *netlink.AttributeDecoder) {
		var n Neighbour
		counts := map[uint16]**uint32{unix.NL80211_STA_INFO_TX_PACKETS: &n.Frames, unix.NL80211_STA_INFO_TX_RETRIES: &n.Retries, unix.NL80211_STA_INFO_TX_FAILED: &n.Failed}
		for d.Next() {
			switch d.Type() {
			case unix.NL80211_ATTR_MAC:
				n.Address = d.Bytes()
			case unix.NL80211_ATTR_STA_INFO:
				within(d, func(d *netlink.AttributeDecoder) {
					if count := counts[d.Type()]; count != nil {
						*count = new(d.Uint32())
					}
				})
			}
		}
		list = append(list, n)
	})
	return list, err
}

// MeshPaths returns the next hop of each destination that 802.11s has a valid path to.
func (c *Client) MeshPaths(index int) (paths map[[6]byte][6]byte, err error) {
	paths = map[[6]byte][6]byte{}
	err = c.ask(unix.NL80211_CMD_GET_MPATH, netlink.Dump, onInterface(index), func(d *netlink.AttributeDecoder) {
		var destination, next [6]byte
		var active bool
		for d.Next() {
			switch d.Type() {
			case unix.NL80211_ATTR_MAC:
				copy(destination[:], d.Bytes())
			case unix.NL80211_ATTR_MPATH_NEXT_HOP:
				copy(next[:], d.Bytes())
			case unix.NL80211_ATTR_MPATH_INFO:
				within(d, func(d *netlink.AttributeDecoder) {
					active = active || d.Type() == unix.NL80211_MPATH_INFO_FLAGS && d.Uint8()&unix.NL80211_MPATH_FLAG_ACTIVE != 0
				})
			}
		}
		if active {
			paths[destination] = next
		}
	})
	return paths, err
}

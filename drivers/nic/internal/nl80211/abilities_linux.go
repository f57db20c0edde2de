package nl80211

import (
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

// Abilities is what a radio can do under its regulatory domain.
type Abilities struct {
	Monitor, IBSS, Mesh bool
	// RTSThreshold is its present setting.
	RTSThreshold uint32
	// A band that the radio lacks has no frequencies.
	Band2GHz, Band5GHz Band
}

// Band is one of a radio's bands.
type Band struct {
	Frequencies []Frequency
	RatesMbps   []float64
	// MCS has a bit for each of the eight 802.11n rates of one stream.
	MCS uint8
}

// Frequency is a channel, and the rules for it.
type Frequency struct {
	MHz, MaxPowerDBm int
	// NoIR forbids initiating radiation, and Radar asks for radar detection (DFS).
	Disabled, NoIR, Radar bool
}

// Abilities reads one radio. Bands come only in a split dump, over some two hundred messages.
func (c *Client) Abilities(radio int) (a Abilities, err error) {
	err = c.ask(unix.NL80211_CMD_GET_WIPHY, netlink.Dump, func(e *netlink.AttributeEncoder) {
		onRadio(radio)(e)
		e.Flag(unix.NL80211_ATTR_SPLIT_WIPHY_DUMP, true)
	}, a.merge)
	return a, err
}

func (a *Abilities) merge(d *netlink.AttributeDecoder) {
	for d.Next() {
		switch d.Type() {
		case unix.NL80211_ATTR_SUPPORTED_IFTYPES:
			within(d, func(d *netlink.AttributeDecoder) {
				a.Monitor = a.Monitor || d.Type() == unix.NL80211_IFTYPE_MONITOR
				a.IBSS = a.IBSS || d.Type() == unix.NL80211_IFTYPE_ADHOC
				a.Mesh = a.Mesh || d.Type() == unix.NL80211_IFTYPE_MESH_POINT
			})
		case unix.NL80211_ATTR_WIPHY_RTS_THRESHOLD:
			a.RTSThreshold = d.Uint32()
		case unix.NL80211_ATTR_WIPHY_BANDS:
			within(d, func(d *netlink.AttributeDecoder) {
				switch d.Type() {
				case unix.NL80211_BAND_2GHZ:
					within(d, a.Band2GHz.merge)
				case unix.NL80211_BAND_5GHZ:
					within(d, a.Band5GHz.merge)
				}
			})
		}
	}
}

func (b *Band) merge(d *netlink.AttributeDecoder) {
	switch d.Type() {
	case unix.NL80211_BAND_ATTR_FREQS:
		within(d, func(d *netlink.AttributeDecoder) {
			var f Frequency
			within(d, f.merge)
			b.Frequencies = append(b.Frequencies, f)
		})
	case unix.NL80211_BAND_ATTR_RATES:
		within(d, func(d *netlink.AttributeDecoder) {
			within(d, func(d *netlink.AttributeDecoder) {
				if d.Type() == unix.NL80211_BITRATE_ATTR_RATE {
					b.RatesMbps = append(b.RatesMbps, float64(d.Uint32())/10)
				}
			})
		})
	case unix.NL80211_BAND_ATTR_HT_MCS_SET:
		if set := d.Bytes(); len(set) > 0 {
			b.MCS = set[0]
		}
	}
}

func (f *Frequency) merge(d *netlink.AttributeDecoder) {
	switch d.Type() {
	case unix.NL80211_FREQUENCY_ATTR_FREQ:
		f.MHz = int(d.Uint32())
	case unix.NL80211_FREQUENCY_ATTR_MAX_TX_POWER:
		f.MaxPowerDBm = int(d.Int32()) / 100
	case unix.NL80211_FREQUENCY_ATTR_DISABLED, unix.NL80211_FREQUENCY_ATTR_NO_20MHZ:
		f.Disabled = true
	case unix.NL80211_FREQUENCY_ATTR_NO_IR:
		f.NoIR = true
	case unix.NL80211_FREQUENCY_ATTR_RADAR:
		f.Radar = true
	}
}

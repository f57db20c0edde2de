package check

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/overhear-testbed/overhear/controller/internal/turns"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/internal/api"
	"github.com/overhear-testbed/overhear/internal/show"
)

// Network is somebody else's, whose beacons were heard on the channel.
type Network struct {
	// Name is empty for a hidden one.
	Name    string `json:"name"`
	Address string `json:"address"`
	// SignalDBm is the strongest at any node, or nil.
	SignalDBm *int     `json:"signal_dbm"`
	HeardBy   []string `json:"heard_by"`
}

// judgeSurroundings lists the other networks, strongest first, and warns the nodes at which they take much of the air.
func judgeSurroundings(subjects []*subject, result []*turns.Node) []Network {
	networks := []Network{}
	for i, s := range subjects {
		c := result[i].End.Conditions
		share := c.ForeignShare()
		if share == nil {
			s.NotChecked["foreign"] = "the radio does not report others' frames"
			continue
		}
		s.ForeignShare = new(math.Round(*share*1000) / 1000)
		if *s.ForeignShare > turns.TolerableForeignShare {
			s.find(Warning, "foreign", `try another channel ("overhear survey --channels"), or run at night`, "the channel is busy: others' frames take %s of its time", show.Percent(*s.ForeignShare))
		}
		for _, heard := range c.Others.Networks {
			at := slices.IndexFunc(networks, func(n Network) bool { return n.Address == heard.Address })
			if at < 0 {
				at, networks = len(networks), append(networks, Network{Name: heard.Name, Address: heard.Address})
			}
			n := &networks[at]
			if n.HeardBy = append(n.HeardBy, s.Name); heard.SignalDBm != 0 && heard.SignalDBm > n.strength() {
				n.SignalDBm = new(heard.SignalDBm)
			}
		}
	}
	slices.SortFunc(networks, func(a, b Network) int {
		return cmp.Or(cmp.Compare(b.strength(), a.strength()), cmp.Compare(a.Address, b.Address))
	})
	return networks
}

func (n Network) strength() int { return *cmp.Or(n.SignalDBm, new(math.MinInt32)) }

// judgeOwnNoise looks for what the board itself puts on the channel.
func (s *subject) judgeOwnNoise() {
	const ourWidthMHz, highest2GHz = 22, 2500
	ours := s.channel.FrequencyMHz
	if ours == 0 {
		return
	}
	// In 5 GHz a channel has no skirts to speak of.
	width := ourWidthMHz
	if ours > highest2GHz {
		width = 20
	}
	for _, link := range s.described.Radio.OtherLinks {
		if 2*max(ours-link.CentreMHz, link.CentreMHz-ours) < width+link.WidthMHz {
			s.find(Failed, "management", "manage it over Ethernet or on the other band, or choose another channel",
				"its Wi-Fi link %s, %d MHz wide at %d MHz, overlaps channel %d", link.Name, link.WidthMHz, link.CentreMHz, s.channel.Number)
		}
	}
	if devices := s.described.Machine.USB3Devices; len(devices) > 0 && ours < highest2GHz && s.described.Radio.Tier == drivers.Hardware {
		s.find(Warning, "usb3", "move them to a USB 2 port, or the adapter away on a cable, or use 5 GHz",
			"USB 3 makes noise in 2.4 GHz, and it has %s on it", show.Short(strings.Join(devices, ", "), 100))
	}
}

func (n *Node) judgeThrottling(machine api.Machine) {
	if n.Throttled = machine.Throttled; isTrue(machine.Throttled) {
		n.find(Warning, "throttling", "cool it, and check its power supply", "its processor is throttled, which slows coded algorithms most")
	}
}

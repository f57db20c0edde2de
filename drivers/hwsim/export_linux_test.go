package hwsim

import (
	"fmt"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

// TxPowerDBm asks the kernel for a radio's transmit power, which frames do not
// carry; it is 0 for a radio that is off. It is too slow to call for every frame.
func (c *Conn) TxPowerDBm(radio int) (int, error) {
	if radio < 0 || radio >= len(c.names) {
		return 0, fmt.Errorf("there is no radio %d among %d", radio, len(c.names))
	}
	powers, err := txPowersDBm()
	return powers[c.indexes[c.names[radio]]], err
}

// txPowersDBm maps the kernel's index of each radio that has a tuned interface to its power.
func txPowersDBm() (map[int]int, error) {
	conn, err := genetlink.Dial(nil)
	if err != nil {
		return nil, err
	}
	defer func() { _ = conn.Close() }()
	family, err := conn.GetFamily(unix.NL80211_GENL_NAME)
	if err != nil {
		return nil, err
	}
	request := genetlink.Message{Header: genetlink.Header{Command: unix.NL80211_CMD_GET_INTERFACE, Version: family.Version}}
	interfaces, err := conn.Execute(request, family.ID, netlink.Request|netlink.Dump)
	if err != nil {
		return nil, err
	}
	powers := map[int]int{}
	for _, message := range interfaces {
		attributes, err := netlink.UnmarshalAttributes(message.Data)
		if err != nil {
			return nil, err
		}
		numbers := map[uint16]int{}
		for _, a := range attributes {
			if len(a.Data) == 4 {
				numbers[a.Type] = int(int32(host.Uint32(a.Data)))
			}
		}
		if numbers[unix.NL80211_ATTR_WIPHY_FREQ] != 0 {
			powers[numbers[unix.NL80211_ATTR_WIPHY]] = numbers[unix.NL80211_ATTR_WIPHY_TX_POWER_LEVEL] / 100
		}
	}
	return powers, nil
}

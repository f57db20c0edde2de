package nic

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/frame"
	"github.com/overhear-testbed/overhear/drivers/nic/internal/nl80211"
	"github.com/overhear-testbed/overhear/mesh"
)

var errInUse = errors.New("is in use")

// lease is a radio that we have taken over.
type lease struct {
	*machine
	radio        *radio
	monitor      nl80211.Interface
	frequencyMHz int
	journal      *journal
	journalFile  string
	// station is nil unless the radio has joined a BSS here. One that it lends joins elsewhere.
	station *Station
	lends   bool
}

func (d *Device) open(s drivers.Settings) (drivers.Port, error) {
	m, err := connect()
	if err != nil {
		return nil, err
	}
	l := &lease{machine: m}
	if err := l.take(d, s); err != nil {
		return nil, errors.Join(err, l.release())
	}
	if s.BSS != nil {
		l.station = &Station{client: l.Client, settings: s, frequencyMHz: l.frequencyMHz, sealed: true}
		if err = l.station.add(l.radio.index, l.radio.monitorName()+"u"); err == nil {
			err = l.station.Join()
		}
		if err != nil {
			return nil, errors.Join(l.explain(l.radio, "setting it up for unicast", err), l.release())
		}
	}
	p, err := openPort(l, s)
	switch {
	case err != nil:
		return nil, errors.Join(err, l.release())
	case s.BSS != nil:
		return &unicastPort{port: p, last: map[mesh.NodeID][frame.HeaderBytes]byte{}}, nil
	}
	return p, nil
}

func (l *lease) take(d *Device, s drivers.Settings) (err error) {
	if l.radio, err = l.find(d.selector); err != nil {
		return err
	}
	if l.frequencyMHz, err = l.frequencyFor(l.radio, s); err != nil {
		return err
	}
	if s.TxPowerDBm != nil && (*s.TxPowerDBm < 0 || *s.TxPowerDBm > 40) {
		return fmt.Errorf("a transmit power of %d dBm is out of range: use 0 to 40", *s.TxPowerDBm)
	}
	if err := errors.Join(checkPermission(), l.checkPresent(l.radio)); err != nil {
		return err
	}
	l.journalFile = l.journalPath(d.stateDir, l.radio)
	if err := l.recover(l.journalFile); err != nil {
		return err
	}
	j, err := l.plan(s)
	if err != nil {
		return err
	}
	if err := l.addMonitor(); err != nil {
		return err
	}
	if err := j.write(l.journalFile); err != nil {
		return fmt.Errorf("recording the state of %v: %w; give the agent a state folder that it can write to", l.radio, err)
	}
	l.journal = j
	return l.configure(s)
}

// plan notes what we are about to change, and refuses a radio that something else needs.
func (l *lease) plan(s drivers.Settings) (*journal, error) {
	interfaces, err := l.Interfaces(l.radio.index)
	if err != nil {
		return nil, l.explain(l.radio, "listing its interfaces", err)
	}
	network, err := l.network()
	if err != nil {
		return nil, fmt.Errorf("reading the machine's addresses and routes: %w", err)
	}
	j := &journal{Format: journalFormat, Radio: l.radio.index, SetsPower: s.TxPowerDBm != nil, Lent: l.lends, Addresses: map[int][]string{}}
	if s.BSS != nil {
		abilities, err := l.Abilities(l.radio.index)
		if j.RTSThreshold = &abilities.RTSThreshold; err != nil {
			return nil, l.explain(l.radio, "reading its abilities", err)
		}
	}
	for _, i := range interfaces {
		link, err := netlink.LinkByIndex(i.Index)
		if err == nil && l.lends {
			j.Addresses[i.Index], err = staticAddresses(link)
		}
		if err != nil {
			return nil, l.explain(l.radio, "reading "+i.Name, err)
		}
		if link.Attrs().Flags&net.FlagUp == 0 {
			continue
		}
		if why := network.dependence(link.Attrs()); why != "" {
			return nil, fmt.Errorf("%s on %v may carry the management link (%s), and a run would cut it: name another radio, "+
				"or manage the node over Ethernet and run `sudo ip link set %[1]s down`", i.Name, l.radio, why)
		}
		entry := lowered{Index: i.Index, Name: i.Name, IPv6: network.staticIPv6(i.Index)}
		if i.Monitor {
			entry.Tuning = i.Tuning
		}
		j.Lowered = append(j.Lowered, entry)
		if j.SetsPower && l.isLimit(i.TxPowerDBm) {
			j.PowerLimit = i.TxPowerDBm
		}
	}
	return j, l.checkUnmanaged(l.radio, interfaces)
}

// isLimit reports whether somebody must have chosen a power. The kernel does
// not say, but no channel would hold the radio that low.
func (l *lease) isLimit(dBm *int) bool {
	if dBm == nil || *dBm <= 0 {
		return false
	}
	a, err := l.Abilities(l.radio.index)
	return err == nil && !slices.ContainsFunc(slices.Concat(a.Band2GHz.Frequencies, a.Band5GHz.Frequencies), func(f nl80211.Frequency) bool {
		return !f.Disabled && f.MaxPowerDBm <= *dBm
	})
}

func (l *lease) addMonitor() (err error) {
	l.monitor, err = l.AddMonitor(l.radio.index, l.radio.monitorName())
	switch {
	case err == nil:
		return nil
	case errors.Is(err, unix.ENFILE) || errors.Is(err, unix.EEXIST):
		return fmt.Errorf("%v %w, as its interface %s shows: stop the other agent, or give each its own radio", l.radio, errInUse, l.radio.monitorName())
	case errors.Is(err, unix.EOPNOTSUPP):
		return fmt.Errorf("%v cannot add a monitor interface: use an adapter with an in-kernel mac80211 driver (docs/hardware.md)", l.radio)
	}
	return l.explain(l.radio, "adding a monitor interface", err)
}

func (l *lease) configure(s drivers.Settings) error {
	for _, sibling := range l.journal.Lowered {
		if err := netlink.LinkSetDown(linkAt(sibling.Index)); err != nil {
			return l.explain(l.radio, "taking "+sibling.Name+" down", err)
		}
	}
	monitor := linkAt(l.monitor.Index)
	// The MTU counts radiotap and the 802.11 header. Older kernels allow no more than an MSDU.
	if netlink.LinkSetMTU(monitor, 2400) != nil {
		_ = netlink.LinkSetMTU(monitor, 2304) // Send reports a frame that does not fit
	}
	if err := netlink.LinkSetUp(monitor); err != nil {
		return l.explain(l.radio, "bringing the monitor up", err)
	}
	if err := l.tune(s); err != nil {
		return err
	}
	if s.BSS != nil {
		if err := l.SetRTSThreshold(l.radio.index, nl80211.NoRTS); err != nil {
			return l.explain(l.radio, "setting its RTS threshold", err)
		}
	}
	_, err := l.inspect()
	return err
}

// inspect reads the monitor back, and fails if the radio is no longer ours alone, on our channel.
func (l *lease) inspect() (monitor nl80211.Interface, err error) {
	interfaces, err := l.Interfaces(l.radio.index)
	if err != nil {
		return monitor, l.explain(l.radio, "listing its interfaces", err)
	}
	monitorUp, intruder, mhz := false, "", 0
	for _, i := range interfaces {
		link, err := netlink.LinkByIndex(i.Index)
		up := err == nil && link.Attrs().Flags&net.FlagUp != 0
		switch {
		case i.Index == l.monitor.Index:
			monitor, monitorUp = i, up && i.Monitor
		case up && l.station != nil && i.Index == l.station.Index:
			mhz = i.Tuning.FrequencyMHz
		case up:
			intruder = i.Name
		}
	}
	// A monitor beside a station has no channel of its own.
	mhz = cmp.Or(mhz, monitor.Tuning.FrequencyMHz)
	switch monitor.Tuning.FrequencyMHz = mhz; {
	case !monitorUp:
		err = l.explain(l.radio, "reading "+l.monitor.Name, unix.ENETDOWN)
	case intruder != "":
		err = l.takenBack(l.radio, intruder+" has come up")
	case mhz != 0 && mhz != l.frequencyMHz:
		err = l.takenBack(l.radio, fmt.Sprintf("the channel is %d, not %d", channelNumber(mhz), channelNumber(l.frequencyMHz)))
	}
	return monitor, err
}

// release leaves the radio as it was found. The monitor goes last, since it keeps others out.
func (l *lease) release() (err error) {
	if l.station != nil {
		err = l.remove(l.station.Interface)
	}
	if l.journal != nil {
		_ = netlink.LinkSetDown(linkAt(l.monitor.Index)) // it may have been unplugged
		err = errors.Join(err, l.undo())
	}
	return errors.Join(err, l.remove(l.monitor), l.Close())
}

// remove does at once what closing the connection would do some time later.
func (l *lease) remove(i nl80211.Interface) error {
	if i.Index == 0 {
		return nil
	}
	if err := l.Remove(i.Index); !interfaceLost(err) {
		return err
	}
	return nil
}

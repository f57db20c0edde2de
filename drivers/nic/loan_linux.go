package nic

import (
	"errors"
	"fmt"
	"time"

	"github.com/vishvananda/netlink"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/nic/internal/nl80211"
)

// returnTimeout is how long the kernel may take to end a namespace.
const returnTimeout = 10 * time.Second

// Loan is a radio in the network namespace of another process. Whatever is set up there, from
// addresses to routes, ends with that namespace, however its process dies.
type Loan struct {
	Terms
	lease *lease
}

// Terms are what the other process needs for [Borrow].
type Terms struct {
	Radio, FrequencyMHz int
	// Monitor names an interface that is down, for captures and injection.
	Monitor string
}

// Lend takes the radio over as Open does, and moves it to the namespace of a process.
func (d *Device) Lend(s drivers.Settings, pid int) (*Loan, error) {
	m, err := connect()
	if err != nil {
		return nil, err
	}
	l := &lease{machine: m, lends: true}
	if err := l.take(d, s); err != nil {
		return nil, errors.Join(err, l.release())
	}
	if err := l.Move(l.radio.index, pid); err != nil {
		return nil, errors.Join(l.explain(l.radio, "moving it to a network namespace", err), l.release())
	}
	return &Loan{Terms{l.radio.index, l.frequencyMHz, l.monitor.Name}, l}, nil
}

// Close leaves the radio as it was found. The other process, and all sockets that it made, must have ended.
func (l *Loan) Close() error {
	if l.lease.awaitReturn(l.Radio) == nil {
		// The journal stays, in case it comes back later.
		return errors.Join(fmt.Errorf("%v did not come back from the run's network namespace: it was unplugged, or the agent is in a container", l.lease.radio), l.lease.Close())
	}
	return l.lease.release()
}

// awaitReturn returns nil if the radio stays away.
func (m *machine) awaitReturn(index int) *radio {
	for deadline := time.Now().Add(returnTimeout); time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		// The kernel moves the radio last, and then answers for it.
		if r := m.radioAt(index); r != nil {
			if _, err := m.Interfaces(index); err == nil {
				return r
			}
		}
	}
	return nil
}

// Borrow adds a station to a radio that was lent to this process. The settings need a BSS.
func Borrow(terms Terms, s drivers.Settings, name string) (*Station, error) {
	client, err := nl80211.Dial()
	if err != nil {
		return nil, err
	}
	station := &Station{client: client, settings: s, frequencyMHz: terms.FrequencyMHz}
	if err := station.add(terms.Radio, name); err != nil {
		return nil, errors.Join(err, client.Close())
	}
	return station, nil
}

// staticAddresses lists those that an interface loses when it changes its namespace.
func staticAddresses(link netlink.Link) (prefixes []string, err error) {
	addresses, err := whole(func() ([]netlink.Addr, error) { return netlink.AddrList(link, netlink.FAMILY_ALL) })
	for _, a := range addresses {
		if isStatic(a) {
			prefixes = append(prefixes, a.IPNet.String())
		}
	}
	return prefixes, err
}

package nic

import (
	"errors"
	"fmt"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/nic/internal/nl80211"
)

// tune sets the channel, the power and the constants of channel access, while the
// monitor is up. It must then stay up: a radio that stops may forget all three.
func (l *lease) tune(s drivers.Settings) error {
	tuning := tuningFor(s.PHY, l.frequencyMHz)
	l.approach(l.monitor.Index, tuning)
	if s.TxPowerDBm != nil {
		if err := l.SetTxPower(l.radio.index, s.TxPowerDBm); err != nil {
			l.journal.SetsPower = false
			return fmt.Errorf("%w, or leave the transmit power unset", l.explain(l.radio, fmt.Sprintf("setting %d dBm", *s.TxPowerDBm), err))
		}
	}
	// Linux 6.1 also needs this before it injects by the new channel's rules and power.
	if err := l.resetAccess(); err != nil {
		return l.explain(l.radio, "setting its slot time and contention window", err)
	}
	if err := l.Tune(l.monitor.Index, tuning); err != nil {
		return l.explain(l.radio, fmt.Sprint("setting channel ", s.Channel), err)
	}
	return nil
}

func tuningFor(phy drivers.PHY, frequencyMHz int) nl80211.Tuning {
	if phy == drivers.PHY11n {
		return nl80211.Tuning{FrequencyMHz: frequencyMHz, Width: unix.NL80211_CHAN_WIDTH_20}
	}
	return nl80211.Tuning{FrequencyMHz: frequencyMHz}
}

// approach tunes a monitor to the right frequency at another width, so that the
// tuning itself will be a change. Linux 6.12 tells the driver of nothing else,
// even if the radio has been stopped since, or was never tuned.
func (m *machine) approach(monitor int, t nl80211.Tuning) {
	other := nl80211.Tuning{FrequencyMHz: t.FrequencyMHz}
	if t.Width == unix.NL80211_CHAN_WIDTH_20_NOHT {
		other.Width = unix.NL80211_CHAN_WIDTH_20
	}
	if m.Tune(monitor, other) != nil {
		// A radio without 802.11n has one width. Any other error comes again.
		_ = m.Tune(monitor, t)
	}
}

// resetAccess has a station interface up for a moment. The kernel sets no slot time
// or contention window for a monitor, but gives a new station 20 µs, AIFSN 2 and
// CWmin 15, which outlast it. A station that nobody tells to scan sends nothing.
func (l *lease) resetAccess() error {
	station, err := l.AddStation(l.radio.index, l.radio.monitorName()+"s")
	if errors.Is(err, unix.EOPNOTSUPP) {
		return nil // then no station has changed them either
	} else if err != nil {
		return err
	}
	return errors.Join(netlink.LinkSetUp(linkAt(station.Index)), l.Remove(station.Index))
}

package nic

import (
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/vishvananda/netlink"

	"github.com/overhear-testbed/overhear/drivers/nic/internal/nl80211"
)

const journalFormat = 1

// journal says how to put a radio back. It is written before anything changes,
// and undoing it twice does no harm.
type journal struct {
	Format int `json:"format"`
	Radio  int `json:"radio"`
	// Lowered are the interfaces that were up.
	Lowered    []lowered `json:"lowered"`
	SetsPower  bool      `json:"sets_power"`
	PowerLimit *int      `json:"power_limit_dbm,omitempty"`
	// RTSThreshold is nil unless it is changed.
	RTSThreshold *uint32 `json:"rts_threshold,omitempty"`
	// A radio that is Lent to another namespace comes back without the Addresses of its interfaces.
	Lent      bool             `json:"lent,omitempty"`
	Addresses map[int][]string `json:"addresses,omitempty"`
}

type lowered struct {
	Index int      `json:"index"`
	Name  string   `json:"name"`
	IPv6  []string `json:"ipv6,omitempty"`
	// Tuning is set for somebody's monitor, which shares its channel with ours.
	Tuning nl80211.Tuning `json:"tuning,omitzero"`
}

// journalPrefix names the boot: a reboot resets the radios, and may leave a file half written.
func (m *machine) journalPrefix() string {
	return "radio-" + readLine(m.root, "proc/sys/kernel/random/boot_id") + "-"
}

func (m *machine) journalPath(stateDir string, r *radio) string {
	if stateDir == "" {
		return ""
	}
	return filepath.Join(stateDir, fmt.Sprint(m.journalPrefix(), r.index, ".json"))
}

func (j *journal) write(path string) error {
	if path == "" {
		return nil
	}
	text, err := json.Marshal(j)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	if err := os.WriteFile(path+".new", text, 0o600); err != nil {
		return err
	}
	return os.Rename(path+".new", path)
}

func parseJournal(text []byte) (*journal, error) {
	var j journal
	if err := json.Unmarshal(text, &j); err != nil {
		return nil, fmt.Errorf("the file is damaged (%w): delete it, and check the radio with `iw dev`", err)
	}
	if j.Format != journalFormat {
		return nil, fmt.Errorf("the file has format %d, not %d: start the version that wrote it once, or reboot", j.Format, journalFormat)
	}
	return &j, nil
}

// undo puts back what it can, while the monitor is down. The file stays if something failed, for the next try.
func (l *lease) undo() (err error) {
	if l.journal.SetsPower {
		if err = l.SetTxPower(l.radio.index, l.journal.PowerLimit); err == nil {
			// An idle radio would go on showing our power until its next use.
			_, _ = netlink.LinkSetUp(linkAt(l.monitor.Index)), netlink.LinkSetDown(linkAt(l.monitor.Index))
		}
	}
	if threshold := l.journal.RTSThreshold; threshold != nil {
		err = errors.Join(err, l.SetRTSThreshold(l.radio.index, *threshold))
	}
	for _, sibling := range l.journal.Lowered {
		err = errors.Join(err, l.raise(sibling))
	}
	for index, prefixes := range l.journal.Addresses {
		if failure := addAddresses(index, prefixes); !interfaceLost(failure) {
			err = errors.Join(err, failure)
		}
	}
	// An adapter that is unplugged or blocked has lost its state anyway.
	if err != nil && l.checkPresent(l.radio) == nil {
		return l.explain(l.radio, "putting it back as it was", err)
	}
	return removeJournal(l.journalFile)
}

func removeJournal(path string) error {
	if err := os.Remove(path); !errors.Is(err, os.ErrNotExist) {
		return err
	}
	return nil
}

func linkAt(index int) netlink.Link {
	return &netlink.Device{LinkAttrs: netlink.LinkAttrs{Index: index}}
}

func (m *machine) raise(l lowered) error {
	err := netlink.LinkSetUp(linkAt(l.Index))
	if interfaceLost(err) {
		return nil // somebody has removed it since
	}
	if err == nil {
		err = addAddresses(l.Index, l.IPv6)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", l.Name, err)
	}
	if l.Tuning.FrequencyMHz != 0 {
		m.approach(l.Index, l.Tuning)
		// This fails only if another interface is up, which then decides the channel as it did before.
		_ = m.Tune(l.Index, l.Tuning)
	}
	return nil
}

func addAddresses(index int, prefixes []string) (err error) {
	for _, prefix := range prefixes {
		if address, subnet, parseErr := net.ParseCIDR(prefix); parseErr == nil && err == nil {
			err = netlink.AddrReplace(linkAt(index), &netlink.Addr{IPNet: &net.IPNet{IP: address, Mask: subnet.Mask}})
		}
	}
	return err
}

// recover undoes a journal, if there is one and its radio is not open.
func (m *machine) recover(path string) error {
	text, err := os.ReadFile(path)
	if errors.Is(err, os.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	j, err := parseJournal(text)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	l := &lease{machine: m, radio: m.radioAt(j.Radio), journalFile: path}
	if j.Lent {
		l.radio = m.awaitReturn(j.Radio)
	}
	if l.radio == nil {
		return removeJournal(path)
	}
	// The kernel takes a moment to remove the monitor of a process that has died.
	err = l.addMonitor()
	for deadline := time.Now().Add(time.Second); errors.Is(err, errInUse) && time.Now().Before(deadline); err = l.addMonitor() {
		time.Sleep(20 * time.Millisecond)
	}
	if errors.Is(err, errInUse) {
		return nil
	} else if err != nil {
		return err
	}
	// If the file has gone meanwhile, its owner was alive and has tidied up.
	if _, statErr := os.Stat(path); statErr == nil {
		l.journal = j
		err = l.undo()
	}
	return errors.Join(err, l.remove(l.monitor))
}

func (d *Device) recoverAll() error {
	entries, err := os.ReadDir(d.stateDir)
	if errors.Is(err, os.ErrNotExist) {
		return nil
	}
	for _, entry := range entries {
		if isJournal, _ := filepath.Match("radio-*-*-*-*-*-*.json", entry.Name()); isJournal {
			err = errors.Join(err, recoverFile(filepath.Join(d.stateDir, entry.Name())))
		}
	}
	return err
}

func recoverFile(path string) error {
	if thisBoot := (&machine{root: "/"}).journalPrefix(); !strings.HasPrefix(filepath.Base(path), thisBoot) {
		return removeJournal(path)
	}
	m, err := connect()
	if err != nil {
		return err
	}
	return errors.Join(m.recover(path), m.Close())
}

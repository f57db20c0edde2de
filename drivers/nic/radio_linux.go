package nic

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/nic/internal/nl80211"
)

// machine is the kernel, as seen through nl80211 and the files under root.
type machine struct {
	*nl80211.Client
	root string
}

var errNoRadio = errors.New("this machine has no 802.11 radio: plug in an adapter, and if it is in, see `dmesg` for missing firmware (docs/hardware.md)")

func connect() (*machine, error) {
	client, err := nl80211.Dial()
	if errors.Is(err, os.ErrNotExist) {
		return nil, errNoRadio
	} else if err != nil {
		return nil, fmt.Errorf("connecting to nl80211: %w", err)
	}
	return &machine{client, "/"}, nil
}

// readLine returns a small file of the kernel's, or nothing if it is not there.
func readLine(path ...string) string {
	text, _ := os.ReadFile(filepath.Join(path...))
	return strings.TrimSpace(string(text))
}

// radio is an adapter's identity. The kernel never gives its index to another before a reboot.
type radio struct {
	index        int
	name, driver string
	address      net.HardwareAddr
	// folder is the radio's own in sysfs, and busPath its device's.
	folder, busPath string
	// manufacturer is what a USB device says of itself.
	manufacturer string
}

func (r *radio) String() string { return fmt.Sprintf("%s (%s)", r.name, r.driver) }

// monitorName is the same for every process, so that the interface is also the lock on the radio.
func (r *radio) monitorName() string { return fmt.Sprint("overhear", r.index) }

// mockManufacturer is what the lab's mock adapters call their maker. Neither their
// driver nor their bus gives them away, since a real adapter may come over USB/IP too.
const mockManufacturer = "overhear mock"

// hasChip is true of a mock too.
func (r *radio) hasChip() bool { return r.driver != "mac80211_hwsim" }

func (r *radio) tier() drivers.Tier {
	if !r.hasChip() || r.manufacturer == mockManufacturer {
		return drivers.VM
	}
	return drivers.Hardware
}

func (m *machine) radios() []*radio {
	var radios []*radio
	folders, _ := filepath.Glob(filepath.Join(m.root, "sys/class/ieee80211/*"))
	for _, folder := range folders {
		index, indexErr := strconv.Atoi(readLine(folder, "index"))
		address, addressErr := net.ParseMAC(readLine(folder, "macaddress"))
		if indexErr != nil || addressErr != nil {
			continue // it is being unplugged
		}
		r := &radio{index: index, name: filepath.Base(folder), driver: "unknown driver", address: address, folder: folder}
		r.busPath, _ = filepath.EvalSymlinks(filepath.Join(folder, "device"))
		r.manufacturer = readLine(filepath.Dir(r.busPath), "manufacturer")
		if driver, err := os.Readlink(filepath.Join(folder, "device/driver")); err == nil {
			r.driver = filepath.Base(driver)
		}
		radios = append(radios, r)
	}
	slices.SortFunc(radios, func(a, b *radio) int { return cmp.Compare(a.index, b.index) })
	return radios
}

// radioAt returns nil if the radio has been unplugged.
func (m *machine) radioAt(index int) *radio {
	for _, r := range m.radios() {
		if r.index == index {
			return r
		}
	}
	return nil
}

func (m *machine) find(selector string) (*radio, error) {
	all := m.radios()
	if len(all) == 0 {
		return nil, errNoRadio
	}
	var found []*radio
	for _, r := range all {
		if matches, err := m.matches(r, selector); err != nil {
			return nil, fmt.Errorf("%v: %w", r, err)
		} else if matches {
			found = append(found, r)
		}
	}
	switch {
	case len(found) == 1:
		return found[0], nil
	case len(found) > 1:
		return nil, fmt.Errorf("several radios would do: name one of %s, best by its address", inventory(found))
	case selector == "":
		return nil, noMonitorMode(all[0])
	}
	return nil, fmt.Errorf("no radio is called %q: plug it in again, or name one of %s", selector, inventory(all))
}

func (m *machine) matches(r *radio, selector string) (bool, error) {
	if selector == "" {
		abilities, err := m.Abilities(r.index)
		return abilities.Monitor, err
	}
	address, _ := net.ParseMAC(selector)
	if selector == r.name || bytes.Equal(address, r.address) || r.isAt(selector) {
		return true, nil
	}
	interfaces, err := m.Interfaces(r.index)
	return slices.ContainsFunc(interfaces, func(i nl80211.Interface) bool {
		return i.Name == selector || address != nil && bytes.Equal(i.Address, address)
	}), err
}

// isAt matches the end of the bus path. A USB radio is a function, 1-1.2:1.0, of the device in port 1-1.2.
func (r *radio) isAt(place string) bool {
	place = filepath.Join("/", place)
	port := filepath.Dir(r.busPath)
	return strings.HasSuffix(r.busPath, place) ||
		strings.HasPrefix(filepath.Base(r.busPath), filepath.Base(port)+":") && strings.HasSuffix(port, place)
}

func inventory(radios []*radio) string {
	var entries []string
	for _, r := range radios {
		entries = append(entries, fmt.Sprintf("%s (%s, %s, at %s)", r.name, r.driver, r.address, filepath.Base(r.busPath)))
	}
	return strings.Join(entries, ", ")
}

func (m *machine) describe(r *radio) (drivers.Description, error) {
	abilities, abilitiesErr := m.Abilities(r.index)
	country, countryErr := m.Country(r.index)
	interfaces, interfacesErr := m.Interfaces(r.index)
	if err := cmp.Or(abilitiesErr, countryErr, interfacesErr); err != nil {
		return drivers.Description{}, m.explain(r, "reading its abilities", err)
	}
	d := drivers.Description{Tier: r.tier(), OwnAccess: r.hasChip(), Name: r.name, Address: r.address.String(), Driver: r.driver, Country: country, OtherLinks: m.otherLinks(r)}
	// The mock's chip sends no ACK, whatever its driver offers.
	d.Kernel = r.manufacturer != mockManufacturer
	d.Unicast, d.Mesh = d.Kernel && abilities.IBSS, d.Kernel && abilities.Mesh
	for _, f := range slices.Concat(abilities.Band2GHz.Frequencies, abilities.Band5GHz.Frequencies) {
		d.Channels = append(d.Channels, drivers.Channel{
			Number: channelNumber(f.MHz), FrequencyMHz: f.MHz, MaxPowerDBm: f.MaxPowerDBm, Restriction: restriction(f),
		})
	}
	if len(interfaces) > 0 {
		d.Firmware = firmware(interfaces[0].Name)
	}
	return d, nil
}

// firmware is the version that ethtool would show, if the driver tells one.
func firmware(interfaceName string) string {
	fd, err := unix.Socket(unix.AF_UNIX, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return ""
	}
	defer func() { _ = unix.Close(fd) }()
	info, err := unix.IoctlGetEthtoolDrvinfo(fd, interfaceName)
	if err != nil {
		return ""
	}
	return strings.TrimPrefix(unix.ByteSliceToString(info.Fw_version[:]), "N/A")
}

func (d *Device) describe() (drivers.Description, error) {
	m, err := connect()
	if err != nil {
		return drivers.Description{}, err
	}
	defer func() { _ = m.Close() }()
	r, err := m.find(d.selector)
	if err != nil {
		return drivers.Description{}, err
	}
	return m.describe(r)
}

func list() ([]drivers.Description, error) {
	m, err := connect()
	if errors.Is(err, errNoRadio) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer func() { _ = m.Close() }()
	var descriptions []drivers.Description
	for _, r := range m.radios() {
		d, err := m.describe(r)
		if err != nil {
			return nil, err
		}
		descriptions = append(descriptions, d)
	}
	return descriptions, nil
}

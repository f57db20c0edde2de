package nic

import (
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/overhear-testbed/overhear/drivers"
)

func TestSelectorsFindTheAdapter(t *testing.T) {
	k := newFakeKernel(t)
	for _, selector := range []string{"", "phy1", "fake1", "00:C0:CA:00:00:01", "02-00-00-00-aa-01", "1-1.2", "1-1.2:1.0", "usb1/1-1/1-1.2/"} {
		if r, err := k.find(selector); err != nil || r.name != "phy1" {
			t.Errorf("%q: %v, %v", selector, r, err)
		}
	}
	for _, selector := range []string{"1-1", "2", "wlan7", "/"} {
		_, err := k.find(selector)
		wantError(t, err, "no radio is called", "phy1 (ath9k_htc, 00:c0:ca:00:00:01, at 1-1.2:1.0)")
	}
}

func TestAPiWithoutAnAdapterIsToldWhy(t *testing.T) {
	k := newFakeKernel(t)
	for _, c := range [][2]string{{"phy1", "phy0 (brcmfmac) has no monitor mode"}, {"phy0", "plug in an adapter"}} {
		if err := os.RemoveAll(filepath.Join(k.root, "sys/class/ieee80211", c[0])); err != nil {
			t.Fatal(err)
		}
		_, err := k.find("")
		wantError(t, err, c[1], "docs/hardware.md")
	}
}

func TestDescriptionMergesASplitDump(t *testing.T) {
	k := newFakeKernel(t)
	got, err := k.describe(k.radioAt(1))
	want := drivers.Description{Tier: drivers.Hardware, Name: "phy1", Address: "00:c0:ca:00:00:01", Driver: "ath9k_htc", OwnAccess: true, Kernel: true, Country: "JP",
		Channels: []drivers.Channel{
			{Number: 1, FrequencyMHz: 2412, MaxPowerDBm: 20},
			{Number: 13, FrequencyMHz: 2472, MaxPowerDBm: 20, Restriction: "for listening only (no-IR)"},
			{Number: 14, FrequencyMHz: 2484, MaxPowerDBm: 20},
		}}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("%+v, %v", got, err)
	}
}

func TestSettingsAreCheckedAgainstTheRadio(t *testing.T) {
	k := newFakeKernel(t)
	for want, s := range map[string]drivers.Settings{
		"no 5 GHz band":                                {PHY: drivers.PHY11a, RateMbps: 6, Channel: 36},
		"lacks the 6.5 Mb/s of 11n":                    {PHY: drivers.PHY11n, RateMbps: 13, Channel: 1},
		"11g has no rate of 11 Mb/s":                   {PHY: drivers.PHY11g, RateMbps: 11, Channel: 1},
		"unknown phy":                                  {PHY: "11ax", RateMbps: 6, Channel: 1},
		"(no-IR) in regulatory domain JP: use one of ": {PHY: drivers.PHY11g, RateMbps: 6, Channel: 13},
		"channel 14, which is not a channel of 11g":    {PHY: drivers.PHY11g, RateMbps: 6, Channel: 14},
	} {
		_, err := k.frequencyFor(k.radioAt(1), s)
		wantError(t, err, want)
	}
	s := drivers.Settings{PHY: drivers.PHY11b, RateMbps: 5.5, Channel: 14}
	if mhz, err := k.frequencyFor(k.radioAt(1), s); mhz != 2484 {
		t.Errorf("11b on channel 14: %d MHz, %v", mhz, err)
	}
	_, err := k.frequencyFor(k.radioAt(0), s)
	wantError(t, err, "brcmfmac", "built-in radio", "USB adapter")
}

func TestKernelErrorsGetARemedy(t *testing.T) {
	k := newFakeKernel(t)
	l := &lease{machine: k.machine, radio: k.radioAt(1)}
	for errno, want := range map[unix.Errno]string{
		unix.EPERM:      "setcap",
		unix.ENFILE:     "stop the other agent",
		unix.EOPNOTSUPP: "in-kernel mac80211 driver",
		unix.EBUSY:      "another program is using the radio",
		unix.EIO:        "input/output error; see `dmesg`",
	} {
		k.errors[unix.NL80211_CMD_NEW_INTERFACE] = errno
		wantError(t, l.addMonitor(), want)
	}
	k.write("sys/class/ieee80211/phy1/rfkill3/hard", "1\n")
	wantError(t, k.explain(l.radio, "sending", unix.ENETDOWN), "hardware switch")

	k.replies[unix.NL80211_CMD_GET_REG] = [][]byte{{0xff, 0, 1, 0}}
	if _, err := k.describe(k.radioAt(0)); err == nil {
		t.Error("a malformed reply was read")
	}
}

func TestDaemonsThatHoldTheRadioAreNamed(t *testing.T) {
	for _, c := range []struct{ program, arguments, file, contents, want string }{
		{"NetworkManager", "", "run/NetworkManager/devices/1001", "[device]\nmanaged=true\n", "nmcli device set fake1 managed no"},
		{"NetworkManager", "", "run/NetworkManager/devices/1001", "[device]\nmanaged=false\n", ""},
		{"NetworkManager", "", "run/NetworkManager/devices/1000", "[device]\nmanaged=true\n", ""},
		{"cron", "", "run/NetworkManager/devices/1001", "[device]\nmanaged=true\n", ""},
		{"wpa_supplicant", "-B\x00-ifake1", "unrelated", "", "wpa_supplicant holds fake1"},
		{"wpa_supplicant", "-i\x00fake1", "unrelated", "", "wpa_supplicant holds fake1"},
		{"wpa_supplicant", "-u", "run/wpa_supplicant/fake1", "", "wpa_supplicant holds fake1"},
		{"wpa_supplicant", "-ifake0", "run/wpa_supplicant/fake0", "", ""},
		{"cron", "fake1", "run/wpa_supplicant/fake1", "", ""},
		{"hostapd", "/etc/hostapd.conf", "run/hostapd/fake1", "", "hostapd holds fake1"},
	} {
		k := newFakeKernel(t)
		k.write("proc/77/comm", c.program+"\n")
		k.write("proc/77/cmdline", c.program+"\x00"+c.arguments+"\x00")
		k.write(c.file, c.contents)
		want := c.want
		if want == "" {
			want = "another program"
		}
		wantError(t, k.takenBack(k.radioAt(1), "fake1 has come up"), "fake1 has come up", want)
	}
}

func TestJournals(t *testing.T) {
	k := newFakeKernel(t)
	path := filepath.Join(k.root, "journal")
	exists := func(path string) bool {
		_, err := os.Stat(path)
		return !errors.Is(err, os.ErrNotExist)
	}
	for contents, want := range map[string]string{`{"format": 2}`: "format 2", `{"format": 1, "ra`: "damaged"} {
		k.write("journal", contents)
		if wantError(t, k.recover(path), path, want); !exists(path) {
			t.Errorf("%s was deleted", contents)
		}
	}

	k.write("journal", `{"format": 1, "radio": 1, "sets_power": true}`)
	k.errors[unix.NL80211_CMD_SET_WIPHY] = unix.EIO
	if wantError(t, k.recover(path), "putting it back"); !exists(path) {
		t.Error("a journal that failed is not kept for the next try")
	}
	k.write("journal", `{"format": 1, "radio": 9, "sets_power": true}`)
	if err := k.recover(path); err != nil || exists(path) {
		t.Errorf("the journal of an unplugged radio: %v", err)
	}

	const earlierBoot = "state/radio-00000000-0000-0000-0000-000000000000-1.json"
	k.write(earlierBoot, "")
	k.write("state/radio-notes.json", "")
	err := errors.Join(New("", filepath.Join(k.root, "state")).Recover(), New("", filepath.Join(k.root, "none")).Recover(), New("", "").Recover())
	if err != nil || exists(filepath.Join(k.root, earlierBoot)) || !exists(filepath.Join(k.root, "state/radio-notes.json")) {
		t.Errorf("only the journal of an earlier boot should go: %v", err)
	}
}

func FuzzFiles(f *testing.F) {
	f.Add(`{"format": 1, "radio": 1, "lowered": [{"index": 3, "ipv6": ["2001:db8::1/64"]}]}`)
	f.Add("   0: 0100007F:1B58 0100007F:C350 01 00000000:00000000\n")
	f.Fuzz(func(t *testing.T, contents string) {
		if j, err := parseJournal([]byte(contents)); err == nil && j.Format != journalFormat {
			t.Errorf("read format %d", j.Format)
		}
		for _, address := range establishedFrom(contents) {
			if len(address)%4 != 0 {
				t.Errorf("read the address %x", address)
			}
		}
	})
}

func TestOnlyAMocksOwnWordMakesAnAdapterVirtual(t *testing.T) {
	const overIP = "sys/devices/platform/vhci_hcd.0/usb3/3-1"
	k := newFakeKernel(t)
	k.write("sys/class/ieee80211/phy2/index", "2\n")
	k.write("sys/class/ieee80211/phy2/macaddress", "02:76:12:00:00:00\n")
	k.write(overIP+"/3-1:1.0/uevent", "")
	k.link("sys/class/ieee80211/phy2/device", overIP+"/3-1:1.0")
	k.link(overIP+"/3-1:1.0/driver", "sys/bus/usb/drivers/mt76x2u")
	for manufacturer, want := range map[string]drivers.Tier{"MediaTek Inc.": drivers.Hardware, "": drivers.Hardware, "overhear mock": drivers.VM} {
		k.write(overIP+"/manufacturer", manufacturer+"\n")
		if got := k.radioAt(2).tier(); got != want {
			t.Errorf("an adapter made by %q has the tier %s", manufacturer, got)
		}
	}
}

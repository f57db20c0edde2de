package nic_test

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/netlink"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/nic"
	"github.com/overhear-testbed/overhear/drivers/vm"
	"github.com/overhear-testbed/overhear/drivers/vm/vmtest"
)

// holdSetting makes the test program open phy0, with this state folder, and wait to be killed.
const holdSetting = "NIC_TEST_HOLD"

var usual = drivers.Settings{PHY: drivers.PHY11g, RateMbps: 6, Channel: 6}

func TestMain(m *testing.M) {
	if stateDir := os.Getenv(holdSetting); stateDir != "" && vmtest.InGuest() {
		s := usual
		s.TxPowerDBm = new(3)
		port, err := nic.New("phy0", stateDir).Open(s)
		fmt.Println(err)
		if err == nil {
			time.Sleep(time.Hour)
			_ = port.Close()
		}
		return
	}
	m.Run()
}

// TestKernel runs against Linux's own 802.11 stack, in a guest.
func TestKernel(t *testing.T) {
	if !vmtest.Inside(t, vm.Config{Radios: 4}) {
		return
	}
	t.Log(vmtest.Shell(t, "uname -r"))
	for _, c := range []struct {
		name string
		run  func(*testing.T)
	}{
		{"radios are found and described", testDescribe},
		{"forbidden channels are refused", testForbiddenChannels},
		{"iw confirms what we set", testSettings},
		{"frames arrive at every rate", testRates},
		{"the longest frame fits", testLongestFrame},
		{"frames cost no allocation", testAllocations},
		{"drops are counted exactly", testDrops},
		{"the radio is left as found", testLeftAsFound},
		{"a crash is undone", testCrash},
		{"a radio has one owner", testOneOwner},
		{"permission is asked for", testPermission},
		{"the management link is spared", testManagementLink},
		{"other networks are heard", testOthers},
		{"interference is noticed", testInterference},
		{"rfkill is named", testRFKill},
		{"unplugging is named", testUnplug},
	} {
		t.Run(c.name, c.run)
	}
	if _, warning, found := strings.Cut(vmtest.Shell(t, "dmesg"), "WARNING:"); found {
		t.Errorf("the kernel has warned:\n%s", warning)
	}
}

func open(t *testing.T, selector string, s drivers.Settings) drivers.Port {
	t.Helper()
	port, err := nic.New(selector, t.TempDir()).Open(s)
	if err != nil {
		t.Fatal(err)
	}
	// A frame that never comes fails the test at its Read.
	watchdog := time.AfterFunc(time.Minute, func() { _ = port.Close() })
	t.Cleanup(func() {
		watchdog.Stop()
		must(t, port.Close())
	})
	return port
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func says(t *testing.T, got any, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(fmt.Sprint(got), phrase) {
			t.Errorf("%q is missing from: %v", phrase, got)
		}
	}
}

// state is what other tools see of the radios, one line for each interface, address and route.
// It leaves out NO-CARRIER, which the kernel shows up to a second late.
func state(t *testing.T) string {
	t.Helper()
	return vmtest.Shell(t, `iw dev | tr -s '\t\n' ' ' | sed 's/Interface/\n/g'; ip -o link | grep -o '^[^>]*' | sed 's/NO-CARRIER,//'
		ip -o address | grep global | sed 's/ tentative//'; ip route`)
}

func refused(t *testing.T, selector string, s drivers.Settings, phrases ...string) {
	t.Helper()
	before := state(t)
	port, err := nic.New(selector, t.TempDir()).Open(s)
	if err == nil {
		must(t, port.Close())
	}
	says(t, err, phrases...)
	if after := state(t); after != before {
		t.Errorf("a refusal changed\n%s\ninto\n%s", before, after)
	}
}

func testDescribe(t *testing.T) {
	all, err := nic.List()
	if err != nil || len(all) != 4 {
		t.Fatalf("%d radios, %v", len(all), err)
	}
	vmtest.Shell(t, "ip link set wlan1 name renamed")
	defer vmtest.Shell(t, "ip link set renamed name wlan1")
	for _, selector := range []string{"phy1", "renamed", "02:00:00:00:01:00", "hwsim1", "/sys/devices/virtual/mac80211_hwsim/hwsim1"} {
		d, err := nic.New(selector, "").Describe()
		if err != nil || d.Name != "phy1" || d.Tier != drivers.VM || d.Driver != "mac80211_hwsim" || d.Address != "02:00:00:00:01:00" || d.Country != "00" {
			t.Errorf("%s: %+v, %v", selector, d, err)
		}
	}
	listing := vmtest.Shell(t, "iw phy phy1 info | sed 's/[.]0 MHz/ MHz/'")
	for _, c := range all[1].Channels {
		_, rest, found := strings.Cut(listing, fmt.Sprintf("* %d MHz [%d] ", c.FrequencyMHz, c.Number))
		rest, _, _ = strings.Cut(rest, "\n")
		if !found || (c.Restriction == "") != (rest == fmt.Sprintf("(%d.0 dBm)", c.MaxPowerDBm)) {
			t.Errorf("%+v, but iw says %q", c, rest)
		}
	}
	if len(all[1].Channels) < 14+25 {
		t.Errorf("only %d channels", len(all[1].Channels))
	}
	refused(t, "", usual, "several radios", "phy3 (mac80211_hwsim, 02:00:00:00:03:00")
	refused(t, "wlan1", usual, `no radio is called "wlan1"`)
}

func testForbiddenChannels(t *testing.T) {
	on5GHz := func(channel int) drivers.Settings {
		return drivers.Settings{PHY: drivers.PHY11a, RateMbps: 6, Channel: channel}
	}
	refused(t, "phy0", on5GHz(36), "no-IR", "domain 00", "iw reg set")
	vmtest.Shell(t, "iw reg set US; until iw reg get | grep -q US; do usleep 10000; done")
	refused(t, "phy0", on5GHz(52), "DFS", "domain US", "[36 40 44 48 149")
	refused(t, "phy0", on5GHz(6), "not a channel of 11a")
	refused(t, "phy0", drivers.Settings{PHY: drivers.PHY11b, RateMbps: 1, Channel: 13}, "disabled", "domain US")
}

func testSettings(t *testing.T) {
	port := open(t, "phy0", drivers.Settings{PHY: drivers.PHY11a, RateMbps: 12, Channel: 44, TxPowerDBm: new(7)})
	says(t, vmtest.Shell(t, "iw dev overhear0 info"), "type monitor", "channel 44 (5220 MHz), width: 20 MHz", "txpower 7.00 dBm")
	status, err := port.Status()
	if err != nil || status.Channel != 44 || status.TxPowerDBm == nil || *status.TxPowerDBm != 7 {
		t.Errorf("%+v, %v", status, err)
	}
	if info := port.Info(); info.Tier != drivers.VM || info.RateMbps != 12 || !slices.Equal(info.RatesMbps, drivers.PHY11a.RatesMbps()) {
		t.Errorf("%+v", info)
	}
}

func testRates(t *testing.T) {
	for _, phy := range drivers.PHYs() {
		t.Run(string(phy), func(t *testing.T) {
			s, mhz := drivers.Settings{PHY: phy, RateMbps: phy.RatesMbps()[0], Channel: 11}, 2462
			if phy == drivers.PHY11a {
				s.Channel, mhz = 149, 5745
			}
			sender, hearer := open(t, "phy0", s), open(t, "phy1", s)
			for _, rate := range phy.RatesMbps() {
				frame := fmt.Append(nil, "at ", rate)
				must(t, sender.Send(frame, rate))
				var echo, heard drivers.Event
				must(t, errors.Join(sender.Read(&echo), hearer.Read(&heard)))
				if !echo.Echo || !bytes.Equal(echo.Frame, frame) {
					t.Errorf("the echo of %q is %+v", frame, echo)
				}
				if heard.Echo || !bytes.Equal(heard.Frame, frame) || heard.Rx.RateMbps != rate || heard.Rx.FrequencyMHz != mhz || heard.Rx.SignalDBm >= 0 {
					t.Errorf("%q was heard as %+v", frame, heard)
				}
			}
		})
	}
}

func testLongestFrame(t *testing.T) {
	sender, hearer := open(t, "phy0", usual), open(t, "phy1", usual)
	frame := bytes.Repeat([]byte{7}, drivers.MaxFrameBytes)
	must(t, sender.Send(frame, 0))
	var e drivers.Event
	if err := hearer.Read(&e); err != nil || !bytes.Equal(e.Frame, frame) {
		t.Errorf("%d bytes, %v", len(e.Frame), err)
	}
}

func testAllocations(t *testing.T) {
	sender, hearer := open(t, "phy0", usual), open(t, "phy1", usual)
	frame := make([]byte, 1400)
	var e drivers.Event
	began := time.Now()
	allocations := testing.AllocsPerRun(1000, func() { must(t, errors.Join(sender.Send(frame, 54), sender.Read(&e), hearer.Read(&e))) })
	t.Logf("%.0f frames/s", 1000/time.Since(began).Seconds())
	if allocations != 0 {
		t.Errorf("%v allocations for each frame", allocations)
	}
}

func testDrops(t *testing.T) {
	const sent = 5000
	sender, hearer := open(t, "phy0", usual), open(t, "phy1", usual)
	frame := make([]byte, 2000)
	var e drivers.Event
	for range sent {
		must(t, errors.Join(sender.Send(frame, 54), sender.Read(&e)))
	}
	status, err := hearer.Status()
	if err != nil || status.Dropped == 0 || sent-status.Dropped < 1000 {
		t.Fatalf("of %d frames that nobody read: %+v, %v", sent, status, err)
	}
	for range sent - status.Dropped {
		must(t, hearer.Read(&e))
	}
	must(t, errors.Join(sender.Send([]byte("last"), 54), hearer.Read(&e)))
	if again, _ := hearer.Status(); string(e.Frame) != "last" || again.Dropped != status.Dropped {
		t.Errorf("after %d drops came %d bytes, and the count became %d", status.Dropped, len(e.Frame), again.Dropped)
	}
}

// settle tunes phy0 to the usual channel once. The kernel remembers the last
// channel where no call reads it, and an idle interface shows that channel's power.
func settle(t *testing.T) {
	t.Helper()
	vmtest.Shell(t, "iw phy phy0 interface add m type monitor; ip link set m up; iw dev m set channel 6; iw phy phy0 set txpower auto; iw dev m del")
}

func testLeftAsFound(t *testing.T) {
	settle(t)
	s := usual
	s.TxPowerDBm = new(3)
	for _, c := range []struct{ prepare, tidy string }{
		{"true", "true"},
		{"ip link set wlan0 up; ip address add 192.0.2.1/24 dev wlan0; ip address add 2001:db8::1/64 dev wlan0", "ip address flush dev wlan0; ip link set wlan0 down"},
		{"ip link set wlan0 up; iw phy phy0 set txpower fixed 900", "iw phy phy0 set txpower auto; ip link set wlan0 down"},
		{"iw phy phy0 interface add theirs type monitor; ip link set theirs up; iw dev theirs set channel 36 HT40+", "iw dev theirs del"},
	} {
		vmtest.Shell(t, c.prepare)
		before := state(t)
		port := open(t, "phy0", s)
		if up := vmtest.Shell(t, "ip -o link | grep -E '(wlan0|theirs):.*[<,]UP' || true"); up != "" {
			t.Errorf("still up: %s", up)
		}
		ended := make(chan error)
		go func() { ended <- port.Read(new(drivers.Event)) }()
		must(t, port.Close())
		if err := <-ended; !errors.Is(err, net.ErrClosed) {
			t.Errorf("Read ended with %v", err)
		}
		if after := state(t); after != before {
			t.Errorf("after %s, found\n%s\nand left\n%s", c.prepare, before, after)
		}
		vmtest.Shell(t, c.tidy)
	}
}

// hold starts another process that opens phy0, and returns its error and a way to kill it.
func hold(t *testing.T, stateDir string, user *syscall.Credential) (report string, kill func()) {
	t.Helper()
	command := exec.Command("/proc/self/exe")
	command.Env = append(os.Environ(), holdSetting+"="+stateDir)
	command.SysProcAttr = &syscall.SysProcAttr{Credential: user}
	output, err := command.StdoutPipe()
	must(t, errors.Join(err, command.Start()))
	report, _ = bufio.NewReader(output).ReadString('\n')
	return report, func() { _, _ = command.Process.Kill(), command.Wait() }
}

func testCrash(t *testing.T) {
	settle(t)
	vmtest.Shell(t, "ip link set wlan0 up")
	defer vmtest.Shell(t, "ip link set wlan0 down")
	stateDir := t.TempDir()
	neighbour, err := nic.New("phy1", stateDir).Open(usual)
	must(t, err)
	before := state(t)
	for name, restore := range map[string]func() error{
		"Recover": nic.New("phy0", stateDir).Recover,
		"the next run": func() error {
			port, err := nic.New("phy0", stateDir).Open(usual)
			must(t, err)
			return port.Close()
		},
	} {
		report, kill := hold(t, stateDir, nil)
		says(t, report, "<nil>")
		held := state(t)
		must(t, nic.New("phy2", stateDir).Recover())
		if now := state(t); now != held || held == before {
			t.Errorf("beside a live process, Recover changed\n%s\ninto\n%s", held, now)
		}
		kill()
		must(t, restore())
		if after := state(t); after != before {
			t.Errorf("%s: found\n%s\nand left\n%s", name, before, after)
		}
	}
	_, err = neighbour.Status()
	must(t, errors.Join(err, neighbour.Close()))
	if left, _ := os.ReadDir(stateDir); len(left) != 0 {
		t.Errorf("files are left: %v", left)
	}
}

func testOneOwner(t *testing.T) {
	port := open(t, "phy0", usual)
	refused(t, "wlan0", drivers.Settings{PHY: drivers.PHY11b, RateMbps: 1, Channel: 1}, "is in use", "stop the other agent")
	_, err := port.Status()
	must(t, err)
}

func testPermission(t *testing.T) {
	report, kill := hold(t, "/tmp/nobody", &syscall.Credential{Uid: 65534, Gid: 65534})
	defer kill()
	says(t, report, "CAP_NET_ADMIN", "setcap")
}

func testManagementLink(t *testing.T) {
	vmtest.Shell(t, "ip link set wlan0 up; ip address add 192.0.2.1/24 dev wlan0")
	defer vmtest.Shell(t, "ip address flush dev wlan0; ip link set wlan0 down")

	vmtest.Shell(t, "ip route add default via 192.0.2.254 dev wlan0")
	refused(t, "phy0", usual, "wlan0", "management link", "route to 0.0.0.0/0")
	must(t, open(t, "phy1", usual).Close())
	vmtest.Shell(t, "ip route del default; ip link set eth0 down")
	refused(t, "phy0", usual, "no other interface has an address")
	vmtest.Shell(t, "ip link set eth0 up")

	// A daemon that listens on all addresses sees IPv4 ones mapped into IPv6.
	listener, err := net.Listen("tcp", ":7000")
	must(t, err)
	dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)}}
	conn, err := dialer.Dial("tcp", "192.0.2.1:7000")
	must(t, err)
	refused(t, "phy0", usual, "a TCP connection uses its address 192.0.2.1")
	must(t, errors.Join(conn.Close(), listener.Close()))
}

func testOthers(t *testing.T) {
	port := open(t, "phy0", usual)
	vmtest.Shell(t, "iw dev wlan3 set type ibss && ip link set wlan3 up && iw dev wlan3 ibss join neighbours 2437 fixed-freq 02:11:22:33:44:55")
	defer vmtest.Shell(t, "ip link set wlan3 down && iw dev wlan3 set type managed")
	var others drivers.Others
	for start := time.Now(); len(others.Networks) == 0 && time.Since(start) < 20*time.Second; time.Sleep(100 * time.Millisecond) {
		status, err := port.Status()
		must(t, err)
		others = *status.Others
	}
	// A beacon takes under 1 ms in every 100.
	if says(t, others.Networks, "neighbours 02:00:00:00:03:00"); others.Airtime <= 0 || others.Airtime > others.Listened/50 {
		t.Errorf("got %+v", others)
	}
	d, err := nic.New("phy0", "").Describe()
	must(t, err)
	says(t, d.OtherLinks, "{wlan3 2437 20}")
}

func testInterference(t *testing.T) {
	for script, want := range map[string]string{
		"iw dev overhear0 set channel 1": "the channel is 1, not 6",
		"ip link set wlan0 up":           "wlan0 has come up",
		"ip link set overhear0 down":     "network is down",
		"iw dev overhear0 del":           "network is down",
	} {
		port := open(t, "phy0", usual)
		vmtest.Shell(t, script)
		_, err := port.Status()
		says(t, err, want, "another program")
		must(t, port.Close())
		vmtest.Shell(t, "ip link set wlan0 down")
	}
}

// endsBy checks that a port which waits to read, and one which sends, both name what befell them.
func endsBy(t *testing.T, befall func(radio int), phrases ...string) {
	t.Helper()
	vmtest.Shell(t, "ip link set wlan2 up")
	reader, sender := open(t, "phy2", usual), open(t, "phy3", usual)
	ended := make(chan error)
	go func() { ended <- reader.Read(new(drivers.Event)) }()
	befall(2)
	befall(3)
	says(t, <-ended, phrases...)
	says(t, sender.Send([]byte("hello"), 0), phrases...)
	_, err := sender.Status()
	says(t, err, phrases...)
	must(t, errors.Join(reader.Close(), sender.Close()))
}

func testRFKill(t *testing.T) {
	const set = "for f in /sys/class/ieee80211/phy%v/rfkill*/soft; do echo %d > $f; done"
	defer vmtest.Shell(t, fmt.Sprintf(set, "*", 0))
	endsBy(t, func(radio int) { vmtest.Shell(t, fmt.Sprintf(set, radio, 1)) }, "rfkill unblock")
	refused(t, "phy2", usual, "phy2", "rfkill unblock")
}

func testUnplug(t *testing.T) {
	const deleteRadio, radioID = 5, 10
	conn, err := genetlink.Dial(nil)
	must(t, err)
	defer func() { _ = conn.Close() }()
	family, err := conn.GetFamily("MAC80211_HWSIM")
	must(t, err)
	endsBy(t, func(radio int) {
		attributes := netlink.NewAttributeEncoder()
		attributes.Uint32(radioID, uint32(radio))
		data, err := attributes.Encode()
		must(t, err)
		_, err = conn.Execute(genetlink.Message{Header: genetlink.Header{Command: deleteRadio}, Data: data}, family.ID, netlink.Request|netlink.Acknowledge)
		must(t, err)
	}, "was unplugged", "power supply")
	refused(t, "phy2", usual, "plug it in again", "phy1")
}

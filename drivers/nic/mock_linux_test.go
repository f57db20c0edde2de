package nic_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/mdlayher/packet"
	"golang.org/x/sys/unix"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/air"
	"github.com/overhear-testbed/overhear/drivers/air/mt7612u"
	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/drivers/vm"
	"github.com/overhear-testbed/overhear/drivers/vm/vmtest"
	"github.com/overhear-testbed/overhear/mesh"
)

// stationAccess is what mac80211 gives a station that has joined no network.
var stationAccess = mt7612u.Access{Slot: 20 * time.Microsecond, AIFSN: 2, CWMin: 15}

var txPower = regexp.MustCompile(`txpower \S+ dBm`)

// mockPair is two mock adapters that hear each other perfectly.
type mockPair struct {
	*air.Mocks
	air *air.Air
}

// TestMockAdapter runs against Linux's own mt76x2u driver, in a guest.
func TestMockAdapter(t *testing.T) {
	vmtest.EachKernel(t, func(t *testing.T, kernel string) {
		t.Parallel()
		if !vmtest.Inside(t, vm.Config{Kernel: kernel, Country: "US", Modules: mt7612u.Modules(), Files: mt7612u.Firmware()}) {
			return
		}
		m := plugMocks(t)
		// This one comes first, while the adapters are fresh.
		t.Run("a fresh adapter is tuned", m.testFresh)
		t.Run("every setting reaches the chip", m.testSettings)
		t.Run("a saturated channel", m.testSaturation)
		t.Run("somebody's monitor is tuned again", m.testTheirMonitor)
		if _, warning, found := strings.Cut(vmtest.Shell(t, "dmesg"), "WARNING:"); found {
			t.Errorf("the kernel has warned:\n%s", warning)
		}
	})
}

func plugMocks(t *testing.T) *mockPair {
	table, err := mesh.Line(2, 1, 0)
	must(t, err)
	channel, err := air.New(table)
	must(t, err)
	m := &mockPair{channel.NewMocks(mt7612u.DefaultDepth), channel}
	var serving sync.WaitGroup
	t.Cleanup(func() { serving.Wait(); channel.Close() })
	waiting, ready := context.WithCancel(t.Context())
	serving.Go(func() {
		defer ready()
		if err := m.Serve(t.Context(), ready); err != nil {
			t.Error(err)
		}
	})
	if <-waiting.Done(); t.Failed() {
		t.FailNow()
	}
	return m
}

// open starts a job on the medium, and opens both adapters.
func (m *mockPair) open(t *testing.T, s drivers.Settings) (sender, hearer drivers.Port) {
	config := medium.Default()
	config.PHY, config.RateMbps = s.PHY, s.RateMbps
	_, err := m.air.Configure(t.Context(), air.Job{Medium: config})
	must(t, err)
	return open(t, mt7612u.Address(0).String(), s), open(t, mt7612u.Address(1).String(), s)
}

// expectFrame sends one frame, which must be all that the chip sends.
func (m *mockPair) expectFrame(t *testing.T, sender, hearer drivers.Port, before mt7612u.State, want mt7612u.Emission) {
	t.Helper()
	frame := fmt.Append(nil, want)
	must(t, sender.Send(frame, 0))
	var sent []mt7612u.Count
	for deadline := time.Now().Add(5 * time.Second); len(sent) == 0 && time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		sent = slices.DeleteFunc(m.States()[0].Sent, func(c mt7612u.Count) bool { return slices.Contains(before.Sent, c) })
	}
	if !slices.Equal(sent, []mt7612u.Count{{Emission: want, Frames: 1}}) {
		t.Fatalf("the chip sent %+v, not one frame of %+v", sent, want)
	}
	var e drivers.Event
	must(t, hearer.Read(&e))
	// Every link of the mock loses 70 dB.
	if !bytes.Equal(e.Frame, frame) || e.Rx.RateMbps != want.RateMbps || float64(e.Rx.SignalDBm) != want.PowerDBm-70 {
		t.Errorf("%s was heard as %q, %+v", frame, e.Frame, e.Rx)
	}
}

// expectCalibration waits for two of the rounds that the driver makes once a second.
func (m *mockPair) expectCalibration(t *testing.T, adapter int) {
	t.Helper()
	want := m.States()[adapter].Calibrations + 2
	for deadline := time.Now().Add(10 * time.Second); m.States()[adapter].Calibrations < want; time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("the driver does not calibrate adapter %d", adapter)
		}
	}
}

func (m *mockPair) testFresh(t *testing.T) {
	// The sender has no interface of its own, and the hearer's has never been up.
	vmtest.Shell(t, fmt.Sprintf("iw dev $(basename $(dirname $(grep -l %s /sys/class/net/*/address))) del", mt7612u.Address(0)))
	found, fresh := state(t), m.States()
	if fresh[0].Channel != 0 || fresh[0].Access == stationAccess {
		t.Fatalf("the adapter is not fresh: %+v", fresh[0])
	}
	sender, hearer := m.open(t, drivers.Settings{PHY: drivers.PHY11b, RateMbps: 1, Channel: 1})
	m.expectFrame(t, sender, hearer, fresh[0], mt7612u.Emission{Channel: 1, RateMbps: 1, PowerDBm: 20, Access: stationAccess})
	m.expectCalibration(t, 0)
	if s := m.States()[1]; s.Access != stationAccess || len(s.Sent) > 0 {
		t.Errorf("the adapter that only listens is %+v", s)
	}
	if tier := sender.Info().Tier; tier != drivers.VM {
		t.Errorf("a mock's tier is %s", tier)
	}
	must(t, errors.Join(sender.Close(), hearer.Close()))
	// An idle interface shows the power of the last channel, and a fresh one has had none.
	without := func(state string) string { return txPower.ReplaceAllString(state, "") }
	if left := state(t); without(left) != without(found) || m.States()[0].Running || m.States()[1].Running {
		t.Errorf("found\n%s\nand left\n%s\n%+v", found, left, m.States())
	}
}

func (m *mockPair) testSettings(t *testing.T) {
	for i, s := range []drivers.Settings{
		{PHY: drivers.PHY11b, RateMbps: 11, Channel: 1, TxPowerDBm: new(10)},
		{PHY: drivers.PHY11n, RateMbps: 52, Channel: 6, TxPowerDBm: new(0)},
		{PHY: drivers.PHY11a, RateMbps: 54, Channel: 36},
	} {
		t.Run(string(s.PHY), func(t *testing.T) {
			before := m.States()[0]
			sender, hearer := m.open(t, s)
			want := mt7612u.Emission{Channel: s.Channel, RateMbps: s.RateMbps, PowerDBm: 20, Access: stationAccess}
			if s.TxPowerDBm != nil {
				want.PowerDBm = float64(*s.TxPowerDBm)
			}
			m.expectFrame(t, sender, hearer, before, want)
			if status, err := sender.Status(); err != nil || status.TxPowerDBm == nil || float64(*status.TxPowerDBm) != want.PowerDBm {
				t.Errorf("got %+v, %v", status, err)
			}
			if i == 0 {
				m.expectCalibration(t, 0) // the channel is that of the last run
				expectPaddedHeaders(t)
			}
		})
	}
}

// expectPaddedHeaders passes frames whose header is not whole words through both directions of the driver.
func expectPaddedHeaders(t *testing.T) {
	var monitors []*packet.Conn
	for name := range strings.FieldsSeq(vmtest.Shell(t, "cd /sys/class/net; ls -d overhear*")) {
		monitor, err := net.InterfaceByName(name)
		must(t, err)
		conn, err := packet.Listen(monitor, packet.Raw, unix.ETH_P_ALL, nil)
		must(t, err)
		defer func() { _ = conn.Close() }()
		must(t, conn.SetDeadline(time.Now().Add(10*time.Second)))
		monitors = append(monitors, conn)
	}
	// The radiotap header asks for 1 Mb/s. The frames are QoS data, and data with four addresses.
	const radiotap, addresses = "\x00\x00\x09\x00\x04\x00\x00\x00\x02", "\x00\x00\xff\xff\xff\xff\xff\xff\x02from.\x02bssid\x00\x00"
	for _, frame := range []string{"\x88\x00" + addresses + "\x20\x00after 26 bytes", "\x08\x03" + addresses + "\x02four.after 30 bytes!"} {
		_, err := monitors[0].WriteTo([]byte(radiotap+frame), &packet.Addr{HardwareAddr: make(net.HardwareAddr, 6)})
		must(t, err)
		heard := make([]byte, 200)
		n, _, err := monitors[1].ReadFrom(heard)
		if must(t, err); string(heard[heard[2]:n]) != frame {
			t.Errorf("%q was heard as %q", frame, heard[heard[2]:n])
		}
	}
}

func (m *mockPair) testSaturation(t *testing.T) {
	const frames, frameBytes = 60, 1400
	sender, hearer := m.open(t, drivers.Settings{PHY: drivers.PHY11b, RateMbps: 1, Channel: 11})
	for range frames {
		must(t, sender.Send(make([]byte, frameBytes), 0))
	}
	for range frames {
		must(t, hearer.Read(new(drivers.Event)))
	}
	// At 1 Mb/s a bit takes a microsecond, after a preamble of 192. The survey counts whole milliseconds.
	const want = frames * (192 + 8*(frameBytes+drivers.FramingBytes)) * time.Microsecond
	for _, port := range []drivers.Port{sender, hearer} {
		if status, err := port.Status(); err != nil || (status.Busy-want).Abs() > 2*time.Millisecond || status.Observed < status.Busy {
			t.Errorf("the frames took %v, but the survey is %+v, %v", want, status, err)
		}
	}
}

func (m *mockPair) testTheirMonitor(t *testing.T) {
	vmtest.Shell(t, "iw dev $(cd /sys/class/net; ls -d wlan*) interface add theirs type monitor; ip link set theirs up; iw dev theirs set channel 6")
	must(t, open(t, "theirs", usual).Close())
	if m.expectCalibration(t, 1); m.States()[1].Channel != 6 {
		t.Errorf("the adapter is left as %+v", m.States()[1])
	}
}

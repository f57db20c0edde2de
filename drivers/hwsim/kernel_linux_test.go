package hwsim_test

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/hwsim"
	"github.com/overhear-testbed/overhear/drivers/nic"
	"github.com/overhear-testbed/overhear/drivers/vm"
	"github.com/overhear-testbed/overhear/drivers/vm/vmtest"
)

// TestKernel is the medium of real mac80211_hwsim radios, in a guest.
func TestKernel(t *testing.T) {
	if !vmtest.Inside(t, vm.Config{Radios: 11, Country: "US"}) {
		return
	}
	t.Run("there is one medium, and its radios are in order", testRegister)
	for _, phy := range []drivers.PHY{drivers.PHY11b, drivers.PHY11g, drivers.PHY11a} {
		t.Run("only the hearers hear "+string(phy), func(t *testing.T) { testDelivery(t, phy) })
	}
	t.Run("transmit power can be read", testPower)
	t.Run("MCS is refused", testMCS)
	t.Run("the longest frame arrives, with no allocation", testLongestFrame)
	t.Run("an overflow is reported", testOverflow)
}

// bench is a medium, with some of its radios open.
type bench struct {
	*hwsim.Conn
	ports []drivers.Port
}

func newBench(t *testing.T, phy drivers.PHY, channels ...int) bench {
	t.Helper()
	medium, err := hwsim.Register()
	must(t, err)
	b := bench{Conn: medium}
	closeAll := func() {
		for _, port := range b.ports {
			_ = port.Close()
		}
		_ = medium.Close()
	}
	t.Cleanup(closeAll)
	for i, channel := range channels {
		port, err := nic.New(medium.Radios()[i], "").Open(drivers.Settings{PHY: phy, RateMbps: phy.RatesMbps()[0], Channel: channel})
		must(t, err)
		b.ports = append(b.ports, port)
	}
	// A frame that never comes fails the test at its Read.
	watchdog := time.AfterFunc(time.Minute, closeAll)
	t.Cleanup(func() { watchdog.Stop() })
	return b
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func testRegister(t *testing.T) {
	b := newBench(t, drivers.PHY11b)
	if got := b.Radios(); len(got) != 11 || !slices.Equal(got[8:], []string{"phy8", "phy9", "phy10"}) {
		t.Errorf("radios: %v", got)
	}
	if _, err := hwsim.Register(); err == nil || !strings.Contains(err.Error(), "already has a medium") {
		t.Errorf("a second medium: %v", err)
	}
	ended := make(chan error)
	go func() { ended <- b.Read(new(hwsim.Frame)) }()
	must(t, b.Close())
	if <-ended == nil {
		t.Error("Read found a frame")
	}
}

func testDelivery(t *testing.T, phy drivers.PHY) {
	channel, elsewhere, mhz := 1, 6, 2412
	if phy == drivers.PHY11a {
		channel, elsewhere, mhz = 36, 40, 5180
	}
	b := newBench(t, phy, channel, channel, channel, elsewhere)
	var f hwsim.Frame
	var e drivers.Event
	for i, rate := range phy.RatesMbps() {
		// Radios 0 and 2 take turns, so each would read a frame that was meant for the other.
		body, hearer, signal := fmt.Append(nil, "at ", rate), i%2*2, -40-i
		must(t, errors.Join(b.ports[1].Send(body, rate), b.Read(&f)))
		if f.Radio != 1 || f.RateMbps != rate || f.FrequencyMHz != mhz || !bytes.Equal(f.Bytes[32:], body) {
			t.Errorf("%q was offered as %+v", body, f)
		}
		// The sender itself, a radio on another channel and one that is off must not disturb the rest.
		must(t, b.Finish(&f, []int{1, 3, 4, hearer}, []int{-1, -1, -1, signal}))
		must(t, b.ports[hearer].Read(&e))
		if want := (drivers.Rx{RateMbps: rate, SignalDBm: signal, FrequencyMHz: mhz}); e.Rx != want || !bytes.Equal(e.Frame, body) {
			t.Errorf("%q was heard as %+v", body, e)
		}
		if must(t, b.ports[1].Read(&e)); !e.Echo || !bytes.Equal(e.Frame, body) {
			t.Errorf("the echo of %q is %+v", body, e)
		}
	}
	must(t, errors.Join(b.ports[3].Send(nil, 0), b.Read(&f), b.Finish(&f, nil, nil), b.ports[3].Read(&e)))
	if !e.Echo {
		t.Errorf("another channel heard %q", e.Frame)
	}
}

func testPower(t *testing.T) {
	b := newBench(t, drivers.PHY11g)
	for _, want := range []int{15, 4} {
		port, err := nic.New("phy10", "").Open(drivers.Settings{PHY: drivers.PHY11g, RateMbps: 6, Channel: 1, TxPowerDBm: &want})
		must(t, err)
		if got, err := b.TxPowerDBm(10); got != want {
			t.Errorf("%d dBm, %v; want %d", got, err, want)
		}
		must(t, port.Close())
	}
}

func testMCS(t *testing.T) {
	b := newBench(t, drivers.PHY11n, 1)
	var f hwsim.Frame
	must(t, b.ports[0].Send(nil, 52))
	if err := b.Read(&f); !errors.Is(err, hwsim.ErrMCS) {
		t.Errorf("%+v, %v", f, err)
	}
	must(t, errors.Join(b.Finish(&f, nil, nil), b.ports[0].Read(new(drivers.Event))))
}

func testLongestFrame(t *testing.T) {
	b := newBench(t, drivers.PHY11g, 1, 1)
	body, hearers, signals := make([]byte, hwsim.MaxFrameBytes-32), []int{1}, []int{-50}
	var f hwsim.Frame
	var e drivers.Event
	began := time.Now()
	allocations := testing.AllocsPerRun(1000, func() {
		must(t, errors.Join(b.ports[0].Send(body, 54), b.Read(&f), b.Finish(&f, hearers, signals), b.ports[0].Read(&e), b.ports[1].Read(&e)))
	})
	t.Logf("%.0f frames/s", 1000/time.Since(began).Seconds())
	if allocations != 0 || len(e.Frame) != len(body) {
		t.Errorf("%v allocations, and %d bytes", allocations, len(e.Frame))
	}
}

func testOverflow(t *testing.T) {
	// The sender's own buffer would otherwise stop it first.
	vmtest.Shell(t, "echo 100000000 > /proc/sys/net/core/wmem_default")
	b := newBench(t, drivers.PHY11g, 1)
	for range 20000 {
		must(t, b.ports[0].Send(make([]byte, 2000), 0))
	}
	if err := b.Read(new(hwsim.Frame)); !errors.Is(err, hwsim.ErrOverflow) {
		t.Errorf("after 40 MB that nobody read: %v", err)
	}
}

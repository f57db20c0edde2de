package sdr

import (
	"errors"
	"fmt"
	"net"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/live"
	"github.com/overhear-testbed/overhear/drivers/radiotest"
	"github.com/overhear-testbed/overhear/drivers/sdr/internal/frontend"
	"github.com/overhear-testbed/overhear/drivers/sdr/internal/ofdm"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func expectError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want %q in it", err, want)
	}
}

var channel6 = drivers.Settings{PHY: drivers.PHY11g, RateMbps: 24, Channel: 6}

const sending = ",frequency_mhz=2437,tx_gain_db=0,duty=1"

func open(t *testing.T, d drivers.Device) drivers.Port {
	t.Helper()
	p, err := d.Open(channel6)
	check(t, err)
	t.Cleanup(func() { _ = p.Close() })
	return p
}

func next(t *testing.T, p drivers.Port) (e drivers.Event) {
	t.Helper()
	defer time.AfterFunc(20*time.Second, func() { _ = p.Close() }).Stop()
	check(t, p.Read(&e))
	return e
}

func eventually(t *testing.T, p drivers.Port, holds func(drivers.Status) bool) {
	t.Helper()
	for deadline := time.Now().Add(20 * time.Second); !holds(must(p.Status())); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("the status stays %+v", must(p.Status()))
		}
	}
}

func TestContract(t *testing.T) {
	t.Parallel()
	air := NewAir(1)
	link := Channel{SNRdB: new(35.0), OffsetPPM: 30, DelaySpread: 50 * time.Nanosecond}
	check(t, errors.Join(air.Link("a", "b", link), air.Link("b", "a", link)))
	var radios []*live.Radio
	for _, node := range []string{"a", "b"} {
		radio := must(live.New(open(t, air.Device(node, 2437, 0.5)), time.Now()))
		defer func() { check(t, radio.Close()) }()
		radios = append(radios, radio)
	}
	// Here the air is computed too, so a slow host gets as long as it keeps sending.
	sent := func() int64 { return radios[0].Stats().Sent + radios[1].Stats().Sent }
	radiotest.Contract(t, radios[0], radios[1], func(d time.Duration) {
		for before := int64(-1); before != sent(); time.Sleep(d) {
			before = sent()
		}
	})
}

func TestAWeakLinkCarriesOnlyLowRates(t *testing.T) {
	air := NewAir(1)
	check(t, air.Link("a", "b", Channel{SNRdB: new(10.0)}))
	a, b := open(t, air.Device("a", 2437, 1)), open(t, air.Device("b", 2437, 1))
	for _, rate := range []float64{54, 6} {
		check(t, a.Send(make([]byte, 1000), rate))
		next(t, a)
	}
	if heard := next(t, b); heard.Rx != (drivers.Rx{RateMbps: 6, FrequencyMHz: 2437}) || must(b.Status()).BadFCS != 1 {
		t.Errorf("heard %+v, with %+v", heard.Rx, must(b.Status()))
	}
}

func TestDutyBoundsTheAirtime(t *testing.T) {
	t.Parallel()
	const frames, duty = 100, 0.1
	p, began := open(t, NewAir(1).Device("a", 2437, duty)), time.Now()
	for range frames {
		check(t, p.Send(make([]byte, 1000), 24))
		next(t, p)
	}
	// The mean of 100 backoffs is within 6% of its expectation, and a slow host only lowers the share.
	if share := frames * drivers.PHY11a.Airtime(24, 1036).Seconds() / time.Since(began).Seconds(); share > 1.3*duty {
		t.Errorf("it sent for %.2f of the time", share)
	}
}

func TestFilesRecordAndReplay(t *testing.T) {
	path := filepath.Join(t.TempDir(), "run.sigmf-meta")
	recorder := open(t, must(Parse("tx="+path+",snr_db=25,offset_ppm=20"+sending)).Device("a"))
	check(t, recorder.Send([]byte("on file"), 0))
	if echo := next(t, recorder); !echo.Echo {
		t.Fatalf("got %+v", echo)
	}
	check(t, recorder.Close())

	player := open(t, must(Parse("rx="+path)).Device("b"))
	for range 3 {
		if heard := next(t, player); heard.Echo || string(heard.Frame) != "on file" || heard.Rx.RateMbps != 24 {
			t.Fatalf("got %+v", heard)
		}
	}
	expectError(t, player.Send([]byte("no"), 0), "until the agent's --radio gives both frequency_mhz and tx_gain_db")
	check(t, player.Close())
	if err := player.Read(&drivers.Event{}); !errors.Is(err, net.ErrClosed) {
		t.Errorf("after Close, Read gave %v", err)
	}
}

type realDevice struct{ frontend.FrontEnd }

func (realDevice) Describe() (frontend.Facts, error) { return frontend.Facts{Hardware: true}, nil }

func TestOnlyUntouchedSamplesOfADeviceAreHardware(t *testing.T) {
	for want, c := range map[string]*Config{
		"hardware sdr/":    {front: realDevice{}},
		"lab sdr/":         {front: realDevice{}, model: Channel{OffsetPPM: 1}},
		"lab sdr/zeromq":   must(Parse("rx=tcp://127.0.0.1:1")),
		"lab sdr/file":     must(Parse("tx=x.cf32" + sending)),
		"lab sdr/emulated": {front: NewAir(1).air.Antenna("a")},
	} {
		if d := must(c.Device("a").Describe()); fmt.Sprint(d.Tier, " ", d.Driver) != want {
			t.Errorf("got %s %s, want %s", d.Tier, d.Driver, want)
		}
	}
}

// burstsThenSilence gives blocks as fast as they are taken, and then waits like a stream without a recording.
type burstsThenSilence struct {
	frontend.Stream
	block []complex64
	left  *int
}

func (s burstsThenSilence) Read(dst []complex64) ([]complex64, error) {
	if *s.left--; *s.left < 0 {
		return s.Stream.Read(dst)
	}
	return append(dst, s.block...), nil
}

func TestAReceiverThatFallsBehindCountsOverruns(t *testing.T) {
	// Copying a frame is far quicker than decoding it.
	block := must(newModulator(Channel{}, 0, 20e6, sifsSamples, 1).burst(make([]byte, 4000), ofdm.Rates[7]))
	stream := burstsThenSilence{must(frontend.Files{}.Open(frontend.Tuning{})), block, new(5 * mostBacklog / len(block))}
	p := must(newPort(device{}, stream, drivers.Info{}, drivers.Channel{}, 20e6))
	eventually(t, p, func(s drivers.Status) bool { return s.Overruns > 0 && s.BadFCS > 0 })
	check(t, p.Close())
}

func TestRefusals(t *testing.T) {
	for options, want := range map[string]string{
		"":                                    "needs flowgraph=ADDRESS",
		"flowgraf=tcp://a:1":                  `did you mean "flowgraph"?`,
		"flowgraph":                           "write flowgraph=VALUE",
		"flowgraph=localhost:5550":            "write it like tcp://",
		"flowgraph=tcp://a:1,sample_rate=1e6": "says itself",
		"flowgraph=tcp://a:1,tx_gain_db=10":   "needs both frequency_mhz and tx_gain_db",
		"tx=a.cf32,frequency_mhz=5180":        "needs both frequency_mhz and tx_gain_db",
		"rx=a.cf32,frequency_mhz=5181":        "centre of an 802.11a/g channel",
		"rx=a.cf32,duty=NaN":                  "from 0.001 to 1",
		"rx=a.cf32,rx=b.cf32":                 "twice",
		"rx=a,format=ri8":                     "must be ci8, cu8, ci16, cf32",
		"rx=tcp://a:1,tx=a.cf32" + sending:    "write it like tcp://",
		"tx=tcp://a:1" + sending:              "rx is missing",
	} {
		_, err := Parse(options)
		expectError(t, err, want)
	}
	for want, s := range map[string]drivers.Settings{
		"use 11a or 11g":         {PHY: drivers.PHY11b, RateMbps: 11, Channel: 6},
		"not the 2437 MHz":       {PHY: drivers.PHY11a, RateMbps: 6, Channel: 36},
		"no channel 14":          {PHY: drivers.PHY11g, RateMbps: 6, Channel: 14},
		"leave out tx_power_dbm": {PHY: drivers.PHY11g, RateMbps: 6, Channel: 6, TxPowerDBm: new(10)},
	} {
		_, err := NewAir(1).Device("a", 2437, 1).Open(s)
		expectError(t, err, want)
	}
}

func FuzzParse(f *testing.F) {
	f.Add("flowgraph=tcp://127.0.0.1:5550" + sending)
	f.Add("rx=a.ci8, format=ci8,snr_db=3,delay_spread_ns=50")
	f.Fuzz(func(t *testing.T, options string) {
		if c, err := Parse(options); err == nil && (c.model.check() != nil || c.txGainDB != nil && c.frequencyMHz == 0) {
			t.Errorf("accepted %+v", c)
		}
	})
}

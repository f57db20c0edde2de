package live_test

import (
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/live"
	"github.com/overhear-testbed/overhear/drivers/radiotest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// port is a device that sends in no time. Its fault, if any, decides about the n-th frame.
type port struct {
	events chan drivers.Event
	closed chan struct{}
	once   sync.Once
	peer   *port
	sends  int
	fault  func(n int) (echoes int, err error)
}

func newPort() *port {
	return &port{events: make(chan drivers.Event, 1000), closed: make(chan struct{}), fault: func(int) (int, error) { return 1, nil }}
}

func (*port) Info() drivers.Info {
	return drivers.Info{Tier: drivers.Lab, PHY: drivers.PHY11b, RateMbps: 11, RatesMbps: []float64{11}}
}

func (p *port) Send(frame []byte, rateMbps float64) error {
	p.sends++
	echoes, err := p.fault(p.sends)
	for range echoes {
		p.events <- drivers.Event{Echo: true, Frame: slices.Clone(frame)}
	}
	if p.peer != nil && err == nil {
		p.peer.events <- drivers.Event{Frame: slices.Clone(frame), Rx: drivers.Rx{RateMbps: rateMbps}}
	}
	return err
}

func (p *port) Read(event *drivers.Event) error {
	select {
	case *event = <-p.events:
		return nil
	case <-p.closed:
		return net.ErrClosed
	}
}

func (*port) Load() drivers.Load { return drivers.Load{} }

func (*port) Status() (drivers.Status, error) { return drivers.Status{}, nil }

func (p *port) Close() error {
	p.once.Do(func() { close(p.closed) })
	return nil
}

func newRadio(t *testing.T, p *port, epoch time.Time) *live.Radio {
	radio, err := live.New(p, epoch)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = radio.Close() })
	return radio
}

func TestRadioContract(t *testing.T) {
	a, b := newPort(), newPort()
	a.peer, b.peer = b, a
	radiotest.Contract(t, newRadio(t, a, time.Now()), newRadio(t, b, time.Now()), time.Sleep)
}

func TestAUnicastFrameJustBeforeTheStartIsKept(t *testing.T) {
	p, station := newPort(), &radiotest.Station{}
	radio := newRadio(t, p, time.Now().Add(100*time.Millisecond))
	_ = radio.Start(station)
	p.events <- drivers.Event{Frame: make([]byte, 100), Rx: drivers.Rx{Unicast: true}}
	for heard, end := 0, time.Now().Add(5*time.Second); heard == 0; time.Sleep(5 * time.Millisecond) {
		if radio.Do(func(drivers.Time) { heard = len(station.Heard) }); time.Now().After(end) {
			t.Fatal("the frame was lost")
		}
	}
}

// sendAll returns when the station has been told of all its frames, or the radio has failed.
func sendAll(radio *live.Radio, station *radiotest.Station) error {
	_ = radio.Start(station)
	for done := false; !done; {
		select {
		case <-radio.Failed():
			done = true
		case <-time.After(5 * time.Millisecond):
			radio.Do(func(drivers.Time) { done = len(station.SentAt) == station.Frames })
		}
	}
	return radio.Stop()
}

func tenFrames() *radiotest.Station {
	return &radiotest.Station{Frames: 10, Tx: drivers.Tx{Bytes: 100}}
}

func TestEveryFrameIsReportedOnceWhateverTheDeviceDoes(t *testing.T) {
	for name, c := range map[string]struct {
		fault                func(n int) (int, error)
		lostEchoes, refusals int64
	}{
		"echoes twice": {fault: func(int) (int, error) { return 2, nil }},
		// The third is found out by the fourth's echo, and the last by a timeout.
		"loses echoes": {func(n int) (int, error) { return map[bool]int{false: 1}[n == 3 || n == 10], nil }, 2, 0},
		"has no room": {func(n int) (int, error) {
			if n <= 4 {
				return 0, drivers.ErrBusy
			}
			return 1, nil
		}, 0, 4},
	} {
		p, station := newPort(), tenFrames()
		p.fault = c.fault
		radio := newRadio(t, p, time.Now())
		err := sendAll(radio, station)
		time.Sleep(400 * time.Millisecond) // until a missing echo is given up
		if stats := radio.Stats(); err != nil || stats.Sent != 10 || stats.LostEchoes != c.lostEchoes || stats.Refusals != c.refusals || station.MostInRadio > drivers.QueueDepth {
			t.Errorf("a device that %s: %v, %+v, and up to %d frames below the station", name, err, stats, station.MostInRadio)
		}
	}
}

func TestOvertakenEchoIsNotLost(t *testing.T) {
	p := newPort()
	p.fault = func(int) (int, error) { return 0, nil }
	p.peer = newPort()
	radio := newRadio(t, p, time.Now())
	_ = radio.Start(&radiotest.Station{Frames: 2, Tx: drivers.Tx{Bytes: 100}})
	first, second := <-p.peer.events, <-p.peer.events
	p.events <- drivers.Event{Echo: true, Frame: second.Frame}
	p.events <- drivers.Event{Echo: true, Frame: first.Frame}
	time.Sleep(500 * time.Millisecond)
	if stats := radio.Stats(); stats.Sent != 2 || stats.LostEchoes != 0 {
		t.Errorf("%+v", stats)
	}
}

func TestFailuresStopTheRadio(t *testing.T) {
	for message, spoil := range map[string]func(*port, *radiotest.Station){
		"unplugged": func(p *port, _ *radiotest.Station) {
			p.fault = func(int) (int, error) { return 0, errors.New("unplugged") }
		},
		"closed":           func(p *port, s *radiotest.Station) { s.StartAt, _ = time.Hour, p.Close() },
		"offers only [11]": func(_ *port, s *radiotest.Station) { s.Tx.RateMbps = 54 },
		"fixed delay":      func(_ *port, s *radiotest.Station) { s.Tx.FixedDelay = time.Millisecond },
		"panic: a bug": func(p *port, s *radiotest.Station) {
			p.peer, s.OnHeard = p, func(radiotest.Heard) { panic("a bug") }
		},
	} {
		p, station := newPort(), tenFrames()
		spoil(p, station)
		if err := sendAll(newRadio(t, p, time.Now()), station); err == nil || !strings.Contains(err.Error(), message) {
			t.Errorf("got %v, want %q", err, message)
		}
	}
}

func TestNothingIsSentBeforeTheEpoch(t *testing.T) {
	p, epoch := newPort(), time.Now().Add(200*time.Millisecond)
	p.fault = func(int) (int, error) {
		if early := time.Until(epoch); early > 0 {
			return 0, fmt.Errorf("a frame came %v early", early)
		}
		return 1, nil
	}
	if err := sendAll(newRadio(t, p, epoch), tenFrames()); err != nil {
		t.Error(err)
	}
}

func TestAStallIsCountedAsLateness(t *testing.T) {
	radio := newRadio(t, newPort(), time.Now())
	_ = radio.Start(&radiotest.Station{})
	radio.Do(func(drivers.Time) { time.Sleep(600 * time.Millisecond) })
	time.Sleep(100 * time.Millisecond)
	if share := radio.Stats().LateShare; share < 0.5 {
		t.Errorf("after a stall of six sevenths of the time, the late share is %.2f", share)
	}
}

func Example() {
	radio, _ := live.New(newPort(), time.Now()) // any drivers.Port
	defer func() { _ = radio.Close() }()
	err := sendAll(radio, tenFrames())
	fmt.Println(radio.Stats().Sent, err)
	// Output: 10 <nil>
}

package air

import (
	"bytes"
	"context"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/live"
	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/drivers/radiotest"
	"github.com/overhear-testbed/overhear/internal/api/rpc"
	"github.com/overhear-testbed/overhear/mesh"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// bench is a perfect line of three nodes, n1 to n3.
type bench struct {
	*testing.T
	*Air
	socket string
	stop   func()
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newBench(t *testing.T) *bench {
	folder := must(os.MkdirTemp("", "air")) //nolint:usetesting // a socket's path must be short
	b := &bench{T: t, Air: must(New(must(mesh.Line(3, 1, 0)))), socket: filepath.Join(folder, "air")}
	listener := must(net.ListenUnix("unix", &net.UnixAddr{Name: b.socket}))
	ctx, cancel := context.WithCancel(t.Context())
	var server sync.WaitGroup
	server.Go(func() { _ = b.ServeSockets(ctx, listener) })
	b.stop = func() { cancel(); server.Wait() }
	t.Cleanup(func() { b.stop(); b.Close(); _ = os.RemoveAll(folder) })
	must(b.Configure(ctx, Job{ID: 7, Medium: medium.Default()}))
	return b
}

func (b *bench) open(node string, channel int) drivers.Port {
	p := must(Device{Socket: b.socket, Node: node}.Open(drivers.Settings{PHY: drivers.PHY11b, RateMbps: 11, Channel: channel}))
	b.Cleanup(func() { _ = p.Close() })
	return p
}

func (b *bench) radio(node string, channel int, station drivers.Station) *live.Radio {
	radio := must(live.New(b.open(node, channel), time.Now()))
	b.Cleanup(func() { _ = radio.Close() })
	if station != nil {
		_ = radio.Start(station)
	}
	return radio
}

func (b *bench) status() Status { return must(b.Status(b.Context(), rpc.Empty{})) }

func TestRadioContract(t *testing.T) {
	b := newBench(t)
	radiotest.Contract(t, b.radio("n1", 6, nil), b.radio("n2", 6, nil), time.Sleep)
}

func TestFramesTakeTheirAirtimeAndStayOnTheirChannel(t *testing.T) {
	b := newBench(t)
	sender := &radiotest.Station{Frames: radiotest.Endless, Tx: drivers.Tx{Bytes: 1000 - drivers.FramingBytes}}
	near, elsewhere := &radiotest.Station{}, &radiotest.Station{}
	radios := []*live.Radio{b.radio("n1", 6, near), b.radio("n3", 11, elsewhere), b.radio("n2", 6, sender)}
	time.Sleep(time.Second)
	for _, radio := range radios {
		_ = radio.Stop()
	}
	// A busy machine can only make it slower than 781 frames a second.
	if perSecond := float64(len(sender.SentAt)) / sender.SentAt[len(sender.SentAt)-1].Seconds(); perSecond > 800 || len(near.Heard) < 100 || len(elsewhere.Heard) > 0 {
		t.Errorf("%.0f frames/s; %d heard on the channel and %d on another", perSecond, len(near.Heard), len(elsewhere.Heard))
	}
}

func TestMisuseMakesTheJobVoid(t *testing.T) {
	for message, c := range map[string]struct {
		frames   int
		rateMbps float64
	}{"overflowed the medium": {3 * longestQueue, 11}, "sent at 3 Mb/s": {1, 3}} {
		b := newBench(t)
		p := b.open("n1", 6)
		for range c.frames {
			_ = p.Send(make([]byte, 2000), c.rateMbps)
		}
		var event drivers.Event
		for range c.frames {
			if err := p.Read(&event); err != nil || !event.Echo {
				t.Fatalf("got %v in place of an echo", err)
			}
		}
		if status := b.status(); status.Job != 7 || !strings.Contains(status.Failure, message) {
			t.Errorf("the failure is %q, want %q", status.Failure, message)
		}
	}
}

func TestAgentsLearnOfAnUnknownNameAndOfADeadMedium(t *testing.T) {
	b := newBench(t)
	if _, err := (Device{Socket: b.socket, Node: "n9"}).Open(drivers.Settings{}); err == nil || !strings.Contains(err.Error(), `no node "n9"`) {
		t.Errorf("got %v", err)
	}
	p := b.open("n1", 6)
	b.stop()
	if err := p.Read(new(drivers.Event)); err == nil || !strings.Contains(err.Error(), "medium is gone") {
		t.Errorf("got %v", err)
	}
}

func FuzzReadMessage(f *testing.F) {
	f.Add(frameMessage(send, 5.5, []byte("frame")).appendTo(nil))
	f.Add(unicastMessage(outcome, 1, drivers.Tx{To: 2, Tries: 3, Acked: true}, []byte("frame"), nil).appendTo(nil))
	f.Add(macReportMessage(drivers.MACFrame{Bytes: drivers.ACKBytes}).appendTo(nil))
	f.Fuzz(func(t *testing.T, stream []byte) {
		var again []byte
		for r := newReader(bytes.NewReader(stream)); ; {
			m, err := readMessage(r)
			if err != nil {
				break
			}
			switch again = m.appendTo(again); m.kind {
			case sendUnicast, heardUnicast, outcome:
				from, tx, frame := m.unicast()
				if _, twice, _ := unicastMessage(m.kind, from, tx, frame, nil).unicast(); twice != tx {
					t.Errorf("%+v became %+v", tx, twice)
				}
			case macReport:
				if twice := macReportMessage(m.macFrame()).macFrame(); twice != m.macFrame() {
					t.Errorf("%+v became %+v", m.macFrame(), twice)
				}
			}
		}
		if !bytes.HasPrefix(stream, again) {
			t.Errorf("%x was read as %x", stream, again)
		}
	})
}

package sounding

import (
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/frame"
	"github.com/overhear-testbed/overhear/internal/api"
	"github.com/overhear-testbed/overhear/mesh"
)

func plan() *api.Sounding {
	const second = int64(time.Second)
	return &api.Sounding{FrameBytes: 100, LengthNs: 3 * second, Bursts: []*api.Burst{
		{Sender: 1, AtNs: 0, LengthNs: second, Frames: 9},
		{Sender: 0, AtNs: second, LengthNs: second, Frames: 3, RateMbps: 2},
		{Sender: 0, AtNs: 2 * second, LengthNs: second / 100, Frames: 1000},
	}}
}

func newStation(self mesh.NodeID) *Station {
	s, err := New(plan(), self, 7, []float64{2, 11})
	if err != nil {
		panic(err)
	}
	return s
}

// sendAll gives each frame a millisecond.
func sendAll(s *Station) (frames [][]byte) {
	for now := drivers.Time(0); now != drivers.Never; {
		buf := make([]byte, drivers.MaxFrameBytes)
		if tx, ok := s.Next(now, drivers.Grant{}, buf); ok {
			now += time.Millisecond
			s.Sent(now, tx)
			frames = append(frames, buf[:tx.Bytes])
		} else {
			now = s.Tick(now)
		}
	}
	return frames
}

func TestTurnsEndByCountOrByTimeAndHearersCountWhatCame(t *testing.T) {
	sender, hearer := newStation(0), newStation(1)
	frames := sendAll(sender)
	want := &api.SoundingReport{Sent: map[uint32]*api.BurstSent{1: {Frames: 3, ElapsedNs: 3e6}, 2: {Frames: 10, ElapsedNs: 10e6}}}
	if !proto.Equal(sender.Report(), want) {
		t.Errorf("the sender reports %v", sender.Report())
	}
	for i, number := range []int{0, 2, 2, 1} {
		hearer.Receive(0, frames[number], drivers.Rx{RateMbps: 5.5, SignalDBm: -60 - i/3, FrequencyMHz: 2437})
	}
	want = &api.SoundingReport{Heard: map[uint32]*api.BurstHeard{1: {
		Frames: 3, Duplicates: 1, Reordered: 1, Trace: []byte{0b111},
		ByRateKbps: map[uint32]uint32{5500: 3}, ByFrequencyMhz: map[uint32]uint32{2437: 3}, BySignalDbm: map[int32]uint32{-60: 2, -61: 1},
	}}}
	if !proto.Equal(hearer.Report(), want) {
		t.Errorf("the hearer reports %v", hearer.Report())
	}
}

func FuzzReceive(f *testing.F) {
	f.Add(sendAll(newStation(0))[0][frame.HeaderBytes:])
	f.Fuzz(func(t *testing.T, body []byte) {
		heard := append(make([]byte, frame.HeaderBytes), body...)
		frame.Seal(heard, frame.Header{Type: frame.Sounding, Run: 7})
		s := newStation(1)
		s.Receive(0, heard, drivers.Rx{})
		for burst := range s.Report().GetHeard() {
			if burst != 1 && burst != 2 {
				t.Errorf("node 0 was heard in burst %d", burst)
			}
		}
	})
}

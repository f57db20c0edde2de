package sounding

import (
	"reflect"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/frame"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

func plan() *run.Sounding {
	const second = time.Second
	return &run.Sounding{FrameBytes: 100, Length: 3 * second, Bursts: []run.Burst{
		{Sender: 1, At: 0, Length: second, Frames: 9},
		{Sender: 0, At: second, Length: second, Frames: 3, RateMbps: 2},
		{Sender: 0, At: 2 * second, Length: second / 100, Frames: 1000},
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
	want := run.SoundingReport{Sent: map[uint32]run.BurstSent{1: {Frames: 3, Elapsed: 3e6}, 2: {Frames: 10, Elapsed: 10e6}}}
	if !reflect.DeepEqual(sender.Report().Sent, want.Sent) || len(sender.Report().Heard) > 0 {
		t.Errorf("the sender reports %v", sender.Report())
	}
	for i, number := range []int{0, 2, 2, 1} {
		hearer.Receive(0, frames[number], drivers.Rx{RateMbps: 5.5, SignalDBm: -60 - i/3, FrequencyMHz: 2437})
	}
	want = run.SoundingReport{Heard: map[uint32]run.BurstHeard{1: {
		Frames: 3, Duplicates: 1, Reordered: 1, Trace: []byte{0b111},
		ByRateKbps: map[int32]uint32{5500: 3}, ByFrequencyMHz: map[int32]uint32{2437: 3}, BySignalDBm: map[int32]uint32{-60: 2, -61: 1},
	}}}
	if !reflect.DeepEqual(hearer.Report().Heard, want.Heard) || len(hearer.Report().Sent) > 0 {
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
		for burst := range s.Report().Heard {
			if burst != 1 && burst != 2 {
				t.Errorf("node 0 was heard in burst %d", burst)
			}
		}
	})
}

package medium_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/drivers/radiotest"
	"github.com/overhear-testbed/overhear/mesh"
)

// At 11 Mb/s, 44 bytes take 192 + 32 µs.
const shortFrame, shortAirtime = 44 - drivers.FramingBytes, 224 * time.Microsecond

// answer makes a node reply to each frame of node 0 after a fixed delay.
func (a *air) answer(node int, delay time.Duration) {
	s := a.stations[node]
	s.OnHeard = func(heard radiotest.Heard) {
		if heard.From == 0 {
			s.Tx = drivers.Tx{Class: drivers.Control, Bytes: shortFrame, FixedDelay: delay}
			s.Frames++
		}
	}
}

func TestFixedDelayIsExactAndAReservationProtectsIt(t *testing.T) {
	const delay = 500 * time.Microsecond
	for reserve, want := range map[time.Duration]struct{ low, high float64 }{
		delay + shortAirtime: {1, 1},
		// Node 0 is back on the air first, unless it draws one of the 9 backoffs above 22 slots.
		0: {9.0/32 - 0.04, 9.0/32 + 0.04},
	} {
		a := newAir(t, medium.Default(), line(t, 2)).saturate(0)
		a.stations[0].Tx.Reserve = reserve
		a.answer(1, delay)
		a.run(5 * time.Second)
		for _, heard := range a.stations[0].Heard {
			if _, found := slices.BinarySearch(a.stations[0].SentAt, heard.At-shortAirtime-delay); !found {
				t.Fatalf("an answer ended at %v, which is not %v after a frame", heard.At, delay+shortAirtime)
			}
		}
		if got := share(a.heard(1, 0)); got < want.low || got > want.high {
			t.Errorf("with %v reserved, %.3f of the answers arrive, want %v", reserve, got, want)
		}
	}
}

func TestReservationHoldsBackThoseWhoHearIt(t *testing.T) {
	const reserve = 20 * time.Millisecond
	// Over the weak link node 2 senses nothing, and hears a frame now and then.
	a := newAir(t, medium.Default(), newTable(t, 3, []mesh.Link{link(0, 1, 1), link(0, 2, 0.09)})).saturate(0)
	a.stations[0].Tx.Reserve = reserve
	for _, s := range a.stations[1:] {
		s.OnHeard = func(radiotest.Heard) { s.Frames++ }
	}
	a.run(10 * time.Second)
	for _, s := range a.stations[1:] {
		if len(s.SentAt) < 20 {
			t.Errorf("node %d sent %d frames", s.ID, len(s.SentAt))
		}
		for _, heard := range s.Heard {
			if i, _ := slices.BinarySearch(s.SentAt, heard.At); i < len(s.SentAt) && s.SentAt[i] < heard.At+reserve {
				t.Fatalf("node %d heard a reservation at %v, and sent at %v", s.ID, heard.At, s.SentAt[i])
			}
		}
	}
}

type orderedStation struct {
	*radiotest.Station
	reported []drivers.Class
}

func (s *orderedStation) Sent(_ drivers.Time, tx drivers.Tx) {
	s.reported = append(s.reported, tx.Class)
}

func TestFixedFrameOvertakesButIsReportedInOrder(t *testing.T) {
	a := newAir(t, medium.Default(), line(t, 2))
	s := &orderedStation{Station: a.stations[0]}
	_ = a.Radio(0).Stop()
	_ = a.Radio(0).Start(s)
	s.Frames = 1
	a.run(time.Microsecond) // the data frame now waits for DIFS
	s.Frames, s.Tx = 2, drivers.Tx{Class: drivers.Control, Bytes: shortFrame, FixedDelay: time.Millisecond}
	a.Radio(0).Wake()
	a.run(time.Second)
	heard := a.stations[1].Heard
	if len(heard) != 2 || heard[0].Number != 1 || heard[0].At != time.Microsecond+time.Millisecond+shortAirtime {
		t.Errorf("heard %+v", heard)
	}
	if !slices.Equal(s.reported, []drivers.Class{drivers.Data, drivers.Control}) {
		t.Errorf("reported %v", s.reported)
	}
}

func TestFixedFrameIsLostIfTheRadioGoesDown(t *testing.T) {
	a := newAir(t, medium.Default(), line(t, 2))
	a.stations[0].Frames, a.stations[0].Tx.FixedDelay = 2, time.Millisecond
	a.run(time.Microsecond)
	a.Medium().SetDown(a.Now(), 0, true)
	a.run(time.Second)
	a.Medium().SetDown(a.Now(), 0, false)
	a.run(time.Second)
	if heard := a.heard(0, 1); !slices.Equal(heard, []bool{false, true}) {
		t.Errorf("heard %v", heard)
	}
}

func TestOnlyInBandDCFTimesFrames(t *testing.T) {
	ideal := medium.Default()
	ideal.Ideal = true
	for _, config := range []medium.Config{ideal, slotted(medium.Random, medium.Single)} {
		a := newAir(t, config, line(t, 2)).saturate(0)
		a.stations[0].Tx.FixedDelay = time.Millisecond
		if err := a.RunUntil(t.Context(), time.Second); err == nil || !strings.Contains(err.Error(), "fixed delay") {
			t.Errorf("%+v: %v", config, err)
		}
	}
}

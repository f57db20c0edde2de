package survey

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/turns"
	"github.com/overhear-testbed/overhear/mesh"
)

// tracesOf draws outages and their gaps as exponential times, for a sender of a frame each millisecond.
func tracesOf(rng *rand.Rand, f mesh.Fading, ps ...float64) (traces []turns.Trace) {
	const frames = 500
	for range 20 {
		trace := turns.Trace{Frames: frames, FrameTime: time.Millisecond, Heard: map[int][]byte{}}
		up, until := make([]bool, len(ps)), make([]float64, len(ps))
		for i, p := range ps {
			trace.Heard[i], up[i] = make([]byte, frames/8+1), rng.Float64() >= p
		}
		for frame := range frames {
			shared, luck := rng.Float64() < f.Correlation, rng.Float64()
			for i, p := range ps {
				for outage := f.Burst.Seconds() * 1000; outage > 0 && until[i] <= float64(frame); {
					up[i] = !up[i]
					until[i] += rng.ExpFloat64() * map[bool]float64{false: outage, true: outage * p / (1 - p)}[up[i]]
				}
				if f.Burst == 0 {
					up[i] = shared && luck < p || !shared && rng.Float64() < p
				}
				if up[i] {
					trace.Heard[i][frame/8] |= 1 << (frame % 8)
				}
			}
		}
		traces = append(traces, trace)
	}
	return traces
}

func TestFadingIsRecovered(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, want := range []mesh.Fading{{}, {Burst: 2 * time.Millisecond}, {Burst: 30 * time.Millisecond}, {Correlation: 0.4}, {Correlation: 1}} {
		got := fitFading([][]turns.Trace{tracesOf(rng, want, 0.3, 0.6, 1), tracesOf(rng, want, 0.8, 0.5, 0)})
		if (got.Burst-want.Burst).Abs() > want.Burst*15/100 || math.Abs(got.Correlation-want.Correlation) > want.Correlation/10 {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}

func TestTheSettingWithMostRelayingThatLeavesNobodyOutIsChosen(t *testing.T) {
	// Four nodes in a line, which reach so many places along it.
	line := func(dBm, reach int) *Survey {
		s := &Survey{Channel: 6, TxPowerDBm: &dBm, Nodes: []string{"a", "b", "c", "d"}}
		for from, sender := range s.Nodes {
			for to, receiver := range s.Nodes {
				if from != to && max(from-to, to-from) <= reach && (dBm > 0 || max(from, to) < 3) {
					s.Links = append(s.Links, Link{From: sender, To: receiver, P: 0.9, RateMbps: 11})
				}
			}
		}
		if err := s.countPairs([]float64{11}); err != nil {
			t.Fatal(err)
		}
		return s
	}
	chosen := Choose([]*Survey{line(0, 1), line(5, 1), line(10, 2), line(20, 3)})
	for i, want := range [][3]int{{6, 2, 2}, {12, 6, 3}, {12, 2, 2}, {12, 0, 1}} {
		if s := chosen.Settings[i]; [3]int{s.Connected, s.MultiHop, s.LongestHops} != want || s.Recommended != (i == 1) {
			t.Errorf("got %+v, want %v", s, want)
		}
	}
	if *chosen.TxPowerDBm != 5 || len(chosen.Notes) > 0 || len(Choose([]*Survey{line(20, 3)}).Notes) != 1 {
		t.Errorf("chose %+v", chosen)
	}
}

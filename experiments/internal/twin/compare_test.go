package twin

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
)

func TestOnlyAClearOrderCanBeBroken(t *testing.T) {
	c := &results.Campaign{Algorithms: []string{"a", "b"}, Repetitions: 3, Points: []results.Point{{DurationS: 1}}}
	for want, ofB := range map[string][]float64{"does not hold": {110, 111, 109}, "is open: the testbed has b > a, and the twin a > b, but the testbed cannot tell b from a": {80, 110, 140}} {
		replays := []*Replay{{Measured: results.Run{ID: "c"}, Failure: errors.New("no survey")}}
		for k, b := range ofB {
			for label, pps := range map[string][2]float64{"a": {100, 105}, "b": {b, 99}} {
				measured := results.Run{ID: fmt.Sprint(label, k), Algorithm: label, Repetition: k, Status: results.OK, ThroughputPPS: pps[0]}
				replays = append(replays, &Replay{Measured: measured, fading: []results.Run{{ThroughputPPS: pps[1]}}})
			}
		}
		all, err := Compare(c, replays)
		var table strings.Builder
		if err != nil || all.WriteTable(&table) != nil {
			t.Fatal(err)
		}
		if math.Abs(*all.Errors[1].Throughput.Error+0.1) > 1e-9 || !strings.Contains(table.String(), want) || !strings.Contains(table.String(), "1 run could not be replayed") {
			t.Errorf("want %q and an error of -10%% in\n%s", want, &table)
		}
	}
}

func TestPacedTrafficIsRankedByDelay(t *testing.T) {
	c := &results.Campaign{Algorithms: []string{"a", "b"}, Repetitions: 3, Points: []results.Point{{DurationS: 1}}}
	run := func(pps, delayMS float64) results.Run {
		return results.Run{Status: results.OK, LoadPPS: new(10.0), ThroughputPPS: pps, Flows: []results.Flow{{Delivered: 10, DelayMS: results.Delay{Mean: &delayMS}}}}
	}
	var replays []*Replay
	for k := range c.Repetitions {
		// Chance reverses the order in throughput.
		for label, runs := range map[string][2]results.Run{"a": {run(10.1, 90+float64(k)), run(9.9, 80)}, "b": {run(10, 7), run(10, 8)}} {
			runs[0].ID, runs[0].Algorithm, runs[0].Repetition = fmt.Sprint(label, k), label, k
			replays = append(replays, &Replay{Measured: runs[0], fading: runs[1:]})
		}
	}
	all, err := Compare(c, replays)
	if err != nil {
		t.Fatal(err)
	}
	if r := all.Rankings[0]; !r.Holds || r.ClearPairs != 1 || r.verdict() != "The ranking by delay, best first, holds: b > a." {
		t.Errorf("%+v: %s", r, r.verdict())
	}
}

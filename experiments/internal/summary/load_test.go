package summary

import (
	"slices"
	"strings"
	"testing"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
)

func TestAnUnstableRunsDelayIsNeverShown(t *testing.T) {
	c := &results.Campaign{Algorithms: []string{"a"}, Repetitions: 4, Points: []results.Point{{DurationS: 10}}}
	for unstable, want := range []string{"10.0 ± 0.0", "10.0 ± 0.0*", "unstable ", "unstable ", "unstable "} {
		var runs []results.Run
		for repetition := range c.Repetitions {
			delay := 10.0
			if repetition < unstable {
				delay = 1010
			}
			runs = append(runs, results.Run{
				Algorithm: "a", Repetition: repetition, Status: results.OK, LoadPPS: new(10.0), Stable: new(repetition >= unstable),
				Flows: []results.Flow{{Offered: 100, Delivered: 100, DelayMS: results.Delay{Mean: &delay}}, {Starved: true}},
			})
		}
		s := Build(c, runs)
		row := s.Row(0, 0, results.MeanDelay)
		if mean, margin := row.MeanText(); mean+" "+margin != want || *row.Mean != 10+250*float64(unstable) {
			t.Errorf("with %d unstable runs: %q %q of a mean of %v, want %q", unstable, mean, margin, *row.Mean, want)
		}
		if s.Totals.Unstable != unstable || s.Totals.Starved != 0 {
			t.Errorf("with %d unstable runs, and a flow without arrivals: %+v", unstable, s.Totals)
		}
	}
}

// paced makes a repetition of 10 packets/s for each delay. One above a second is unstable, and 0 delivers nothing.
func paced(algorithm string, point int, lost int64, delaysMS ...float64) (runs []results.Run) {
	for repetition, delay := range delaysMS {
		flow := results.Flow{Offered: 300, Delivered: 300 - lost, DelayMS: results.Delay{Mean: &delay}, Fates: results.Fates{Dropped: map[string]int64{"ttl": lost}}}
		last := 1.0
		if delay == 0 {
			flow = results.Flow{Offered: 300, Starved: true, Fates: results.Fates{Held: 300}}
		}
		if delay == 0 || delay > 1000 {
			last = 150
		}
		runs = append(runs, results.Run{
			Algorithm: algorithm, Repetition: repetition, PointIndex: point, Status: results.OK, LoadPPS: new(10.0), ThroughputPPS: float64(flow.Delivered) / seconds,
			Backlog: results.Backlog{SecondQuarter: new(1.0), LastQuarter: &last}, Flows: []results.Flow{flow}, Drops: flow.Fates.Dropped,
			// As a rule that took loss for instability would have stored it.
			Stable: new(false),
		})
	}
	return runs
}

func TestPacedTrafficIsJudgedOnDelayAndLoss(t *testing.T) {
	// Each side is unstable where the other is slowest, so the means of their own stable runs would be 38 and 195.
	s := Build(campaign(5, "a", "b", "c", "d"), slices.Concat(
		paced("a", 0, 0, 10, 20, 30, 92, 5000), paced("b", 0, 0, 109, 120, 131, 9000, 420),
		paced("c", 0, 12, 5, 10, 15, 46, 70), paced("d", 0, 0, 1, 1, 0, 0, 0)))
	// The differences are 99, 100 and 101, and t with two degrees of freedom is 4.303.
	says(t, table(t, s), "stable delay ms lost delay vs a",
		"b has more delay than a: 120 ms against 20.0 (+100 ms, 95% CI 98 to 102), over the 3 of 5 pairs", "Neither loses a packet",
		"c 5 5/5", "It loses more: 4.00% against 0%",
		"d 5 2/5 unstable", "d cannot be compared with a in delay: of 5 pairs, only d is unstable in 2, only a in 0, and both in 1")
	if v := s.Row(0, 1, results.MeanDelay).Compared(); v.N != 3 || *v.Ratio != 6 || v.Verdict != Worse {
		t.Errorf("over the stable pairs: %s", asJSON(t, v))
	}
	if text := s.VerdictAt(0, 1); strings.Contains(text, "no clear difference") {
		t.Errorf("throughput has a say in %q", text)
	}
}

func TestASweepJudgesEachPointByWhatTellsThere(t *testing.T) {
	runs := slices.Concat(series("a", 4, 10, 11, 12), series("b", 4, 20, 21, 22), paced("a", 3, 0, 10, 11, 12), paced("b", 3, 150, 2000, 2000, 2000))
	for point := range 3 {
		runs = slices.Concat(runs, paced("a", point, 0, 10, 11, 12), paced("b", point, 0, 20, 21, 22))
	}
	says(t, table(t, Build(swept(campaign(3, "a", "b"), "load", 1, 2, 3, 4, 5), runs)),
		"higher delay at 3 of 3 stable paced points", "higher loss at 1 of 4 paced points", "higher throughput at 1 of 2 saturated or unstable points, lower throughput at 1")
}

func TestChanceNamesNoBestRateForALoadThatIsCarried(t *testing.T) {
	for delay, named := range map[float64]bool{20: false, 2000: true} {
		runs := slices.Concat(paced("a", 0, 0, 20, 21), paced("b", 0, 0, delay, delay), paced("a", 1, 0, 5, 6), paced("b", 1, 0, 5, 6))
		if text := table(t, Build(swept(campaign(2, "a", "b"), rateKey, 1, 11), runs)); strings.Contains(text, "best rate") != named {
			t.Errorf("with a delay of %g ms:\n%s", delay, text)
		}
	}
}

package report

import (
	"bytes"
	"io/fs"
	"strings"
	"testing"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/experiments/internal/summary"
)

// loaded has a capacity of 250 packets/s, and runs that are unstable from some load on.
func loaded(t *testing.T, unstableFrom float64) (*results.Campaign, []results.Run) {
	f := small()
	f.sweep, f.taint = []results.SweepKey{{Key: "load", Values: upTo(3)}}, "<script>"
	c, runs := f.build(t)
	for i := range runs {
		run := &runs[i]
		load := 100 * float64(run.PointIndex+1)
		run.LoadPPS, run.MaxLoadScale, run.Stable = &load, new(250/load), new(load < unstableFrom)
		if run.Unstable() {
			run.Flows[0].DelayMS.Mean = new(77777.0)
			run.Flows[0].Fates = results.Fates{Accepted: 900, Refused: 100, Dropped: map[string]int64{"fo_lost": 50, "own" + f.taint: 25}}
		}
	}
	return c, runs
}

func TestDelayAgainstLoad(t *testing.T) {
	for _, unstableFrom := range []float64{0, 300} {
		c, runs := loaded(t, unstableFrom)
		page := string(render(t, c, runs))
		for _, want := range []string{"Mean delay against load", ">unstable<", "lies at load = 2.50", ">bound without XOR<", "forwarding order (FO) lost", ">17.5%<", ">30%<", ">70%<"} {
			if !strings.Contains(page, want) {
				t.Errorf("unstable from %v: %q is missing", unstableFrom, want)
			}
		}
		for _, unwanted := range []string{">77777", ">77,777", "NaN", "<script>"} {
			if strings.Contains(page, unwanted) {
				t.Errorf("unstable from %v: the page has %q", unstableFrom, unwanted)
			}
		}
	}
}

func TestAReportSaysThatItLacksTheSeries(t *testing.T) {
	c, runs := small().build(t)
	var page bytes.Buffer
	err := Build(c, summary.Build(c, runs), func(string, func(results.Sample) bool) error { return fs.ErrNotExist }).Write(&page)
	if text := page.String(); err != nil || !strings.Contains(text, "The series of 10 runs could not be read") || strings.Contains(text, "Queue length over time") {
		t.Errorf("the page does not say so: %v", err)
	}
}

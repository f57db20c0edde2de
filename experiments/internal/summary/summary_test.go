package summary

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"unicode"

	"pgregory.net/rapid"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/internal/show"
)

const seconds = 30

func campaign(repetitions int, algorithms ...string) *results.Campaign {
	return &results.Campaign{
		Name: "test", Tier: drivers.Emulated, Algorithms: algorithms, Repetitions: repetitions,
		Points: []results.Point{{DurationS: seconds}},
	}
}

func swept(c *results.Campaign, key string, values ...any) *results.Campaign {
	c.Sweep, c.Points = []results.SweepKey{{Key: key, Values: values}}, nil
	for _, value := range values {
		c.Points = append(c.Points, results.Point{Values: map[string]any{key: value}, DurationS: seconds})
	}
	return c
}

// series makes a repetition for each throughput.
func series(algorithm string, point int, throughputs ...float64) []results.Run {
	var runs []results.Run
	for repetition, pps := range throughputs {
		flow := results.Flow{From: "a", To: "b", ThroughputPPS: pps, Offered: int64(pps * seconds), Delivered: int64(pps * seconds), Starved: pps == 0}
		if pps > 0 {
			flow.DelayMS = results.Delay{Mean: new(1000 / pps), P95: new(2000 / pps)}
		}
		runs = append(runs, results.Run{
			ID: fmt.Sprint("r", point, repetition), Tier: drivers.Emulated, Algorithm: algorithm, Repetition: repetition, PointIndex: point,
			Status: results.OK, ThroughputPPS: pps, Flows: []results.Flow{flow}, Cost: new(100 / pps),
		})
	}
	return runs
}

type fataler interface{ Fatal(...any) }

func asJSON(t fataler, value any) string {
	text, err := json.Marshal(value)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func table(t fataler, s *Summary) string {
	var text strings.Builder
	if err := s.WriteTable(&text); err != nil {
		t.Fatal(err)
	}
	return text.String()
}

func says(t *testing.T, text string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(strings.Join(strings.Fields(text), " "), phrase) {
			t.Errorf("%q is missing from:\n%s", phrase, text)
		}
	}
}

func TestJSON(t *testing.T) {
	s := Build(campaign(2, "etx", "more"), slices.Concat(series("etx", 0, 10, 10), series("more", 0, 20, 20)))
	says(t, asJSON(t, s), `{"format":1,"name":"test","tier":"emulated",`, `"drops":{}`, `"nodes":[]`, `"dropped":{}`, `"warnings":[]`,
		`"comparison":[{"point":{},"point_index":0,"algorithm":"etx","metric":"throughput_pps","n":2,"mean":10,"ci95":[10,10],`+
			`"versus_baseline":{"n":2,"ratio":1,"ci95":[1,1],"wins":0,"ties":1,"median_ratio":1,"difference":0,"difference_ci95":[0,0],"verdict":"baseline"}}`,
		`"algorithm":"more","metric":"throughput_pps","n":2,"mean":20,"ci95":[20,20],`+
			`"versus_baseline":{"n":2,"ratio":2,"ci95":[2,2],"wins":1,"ties":0,"median_ratio":2,"difference":10,"difference_ci95":[10,10],"verdict":"better"}}`)
}

func TestNoRuns(t *testing.T) {
	s := Build(campaign(3, "etx", "more"), nil)
	says(t, asJSON(t, s), `"runs":[]`, `"n":0,"mean":null,"ci95":null,"versus_baseline":{"n":0,"ratio":null`, `"runs_missing":6`)
	says(t, table(t, s), "0 of 6 runs ok, 6 missing", "No run has finished")
}

func TestOrderOfRunsChangesNothing(t *testing.T) {
	c := swept(campaign(3, "etx", "more"), "seed", 1, 2)
	runs := slices.Concat(series("etx", 0, 0.1, 7.7, 3.3), series("more", 0, 1.1, 0, 9.9), series("etx", 1, 1, 2), series("more", 1, 4, 5, 6))
	want := asJSON(t, Build(c, runs))
	random := rand.New(rand.NewPCG(1, 2))
	for range 20 {
		random.Shuffle(len(runs), func(i, j int) { runs[i], runs[j] = runs[j], runs[i] })
		before := fmt.Sprint(runs)
		if got := asJSON(t, Build(c, runs)); got != want {
			t.Fatalf("got\n%s\nwant\n%s", got, want)
		}
		if fmt.Sprint(runs) != before {
			t.Fatal("Build changed its runs")
		}
	}
}

func TestFailedAndMissingRunsBreakOnlyTheirPairs(t *testing.T) {
	etx, more := series("etx", 0, 10, 1000, 20, 30, 40), series("more", 0, 20, 5, 40, 9999, 80)
	more[3].Status, more[3].Cause = results.Failed, "it broke"
	strays := slices.Concat(series("other", 0, 1), series("etx", 7, 1), etx[:1])
	s := Build(campaign(5, "etx", "more"), slices.Concat(etx[:1], etx[2:], more, strays))

	row := s.Row(0, 1, results.Throughput)
	near(t, "the mean", row.Mean, (20+5+40+80)/4.0)
	near(t, "the ratio", row.VersusBaseline.Ratio, 2)
	says(t, table(t, s), "8 of 10 runs ok, 1 failed, 1 missing", "4 (3 pairs)", "both algorithms finished",
		"Failed runs, which enter no average: 1 of 5 for more.", "it broke", "will add: 1 of 5 for etx", "not of this campaign: 3 runs")
}

func TestNumbersThatJSONLacks(t *testing.T) {
	runs := series("etx", 0, 1, 2, 1e308, 1.7e308)
	runs[0].AirtimeS = run.ByClass[*float64]{Data: new(math.NaN()), Control: new(0.0), Probe: new(0.0)}
	runs[1].Utility, runs[1].Flows[0].DelayMS.P99 = new(math.Inf(-1)), new(math.NaN())
	s := Build(campaign(4, "etx"), runs)
	says(t, asJSON(t, s), "not a finite number", `"utility":null`, `"p99":null`)
}

func TestDelayIsWeightedByPackets(t *testing.T) {
	run := &results.Run{Flows: []results.Flow{
		{Offered: 40, Delivered: 30, DelayMS: results.Delay{Mean: new(10.0)}},
		{Offered: 20, Delivered: 10, DelayMS: results.Delay{Mean: new(50.0)}},
		{Offered: 20},
	}}
	near(t, "the delay", results.MeanDelay.Of(run), 20)
	near(t, "the delivery ratio", results.DeliveryRatio.Of(run), 0.5)
}

func TestVerdicts(t *testing.T) {
	for want, c := range map[string]struct{ etx, more []float64 }{
		"more delivers 0.50x etx, 95% CI 0.50 to 0.50.":                       {[]float64{10, 12, 14}, []float64{5, 6, 7}},
		"more delivers 1.001x etx, 95% CI 1.001 to 1.001.":                    {[]float64{1000, 1000}, []float64{1001, 1001}},
		"more shows no clear difference: 1.00x etx":                           {[]float64{10, 11, 12}, []float64{11, 10, 12}},
		"more delivers 2.00x etx in one repetition, which gives no interval.": {[]float64{10}, []float64{20}},
		"One repetition shows no spread":                                      {[]float64{10}, []float64{20}},
		"more delivers the same as etx in every repetition.":                  {[]float64{10, 11}, []float64{10, 11}},
		"Neither more nor etx delivers anything.":                             {[]float64{0, 0}, []float64{0, 0}},
		"more delivers +5.00 packets/s against etx, 95% CI 5.00 to 5.00.":     {[]float64{0, 0}, []float64{5, 5}},
		"(unbounded)": {[]float64{1, 30}, []float64{5, 5}},
		"more cannot be compared with etx: no repetition finished for both.": {[]float64{10, 11}, nil},
		"test (emulated): 2 repetitions, 4 of 4 runs ok":                     {[]float64{1, 2}, []float64{1, 2}},
		"A saturated flow's delay mostly measures queues":                    {[]float64{1, 2}, []float64{1, 2}},
	} {
		says(t, table(t, Build(campaign(len(c.etx), "etx", "more"), slices.Concat(series("etx", 0, c.etx...), series("more", 0, c.more...)))), want)
	}
}

func TestALargeSweepIsCounted(t *testing.T) {
	var values []any
	var runs []results.Run
	for point := range 100 {
		values = append(values, point)
		runs = slices.Concat(runs, series("etx", point, 20, 20), series("more", point, float64(point), float64(point)))
	}
	text := table(t, Build(swept(campaign(2, "etx", "more"), "seed", values...), runs))
	says(t, text, "30 of the 100 points", "higher throughput at 79 of 100 points, lower throughput at 20, no clear difference at 1.",
		"From 0.00x (seed = 0) to 4.95x (seed = 99).")
}

func TestWarnings(t *testing.T) {
	runs := series("more", 0, 0, 50, 50, 0.2, 50)
	runs[0].Flows[0].LongestGapS = seconds
	runs[1].Flows[0].LongestGapS = 5
	runs[2].Flows[0].LongestGapS = 4.9
	runs[3].Flows[0].LongestGapS = 12 // usual for a packet every 5 s
	runs[3].AirtimeS.Probe, runs[4].AirtimeS.Probe = new(0.89), new(0.91)
	runs[4].Flows[0].Corrupt, runs[4].Flows[0].Duplicates, runs[4].Flows[0].Fates.Unaccounted, runs[4].InexactSlots = 2, 3, 4, 5
	s := Build(campaign(5, "more"), runs)
	want := Counts{Planned: 5, OK: 5, Flows: 5, Starved: 1, Stalled: 1, Corrupt: 2, Duplicates: 3, Unaccounted: 4, OverProbeBudget: 1, InexactSlots: 5}
	if s.Totals != want || s.Health[0].Counts != want {
		t.Errorf("the counts are %+v, want %+v", s.Totals, want)
	}
	says(t, table(t, s), "no delay: 1 of 5 for more", "usual spacing: 1 of 5 for more", "Corrupt packets", "Duplicate packets",
		"nor dropped: 4 for more", "3% of the duration: 1 of 5 for more", "best schedule: 5 for more")
}

func TestDeliveryRatioIsShownForPacedTraffic(t *testing.T) {
	for traffic, flow := range map[string]results.Flow{"saturated": {}, "poisson": {RatePPS: 10}, "tunnel": {Intermittent: true}} {
		runs := series("etx", 0, 10)
		runs[0].Flows[0] = flow
		if got := slices.Contains(Build(campaign(1, "etx"), runs).RelevantMetrics(), results.DeliveryRatio); got != (traffic != "saturated") {
			t.Errorf("with %s traffic, shown is %v", traffic, got)
		}
	}
}

func TestTableFitsAndStaysText(t *testing.T) {
	name := rapid.OneOf(rapid.String(), rapid.SampledFrom([]string{"\x1b[2J", "a\r\nb", "\u202eetx", strings.Repeat("網", 90), strings.Repeat("x", 200)}))
	rapid.Check(t, func(t *rapid.T) {
		c := campaign(2, rapid.SliceOfNDistinct(name, 1, 4, rapid.ID).Draw(t, "labels")...)
		c.Name = name.Draw(t, "name")
		swept(c, name.Draw(t, "key"), name.Draw(t, "value"))
		var runs []results.Run
		for _, label := range c.Algorithms {
			runs = append(runs, series(label, 0, rapid.SliceOfN(rapid.Float64Range(0, 1e7), 0, 2).Draw(t, "throughputs")...)...)
		}
		s := Build(c, runs)
		asJSON(t, s)
		for line := range strings.SplitSeq(table(t, s), "\n") {
			if show.Width(line) > 100 || strings.ContainsFunc(line, unicode.IsControl) || strings.ContainsRune(line, '\u202e') {
				t.Fatalf("bad line %q", line)
			}
		}
	})
}

func TestFlowsCSV(t *testing.T) {
	c := swept(campaign(2, "=cmd()"), "radio.tx_power_dbm", -5, "@x", []any{1, 2})
	runs := slices.Concat(series("=cmd()", 0, 4, 9), series("=cmd()", 1, 0), series("=cmd()", 2, 1))
	runs[0].Flows[0].From, runs[1].Status = "-a,\"b\"", results.Failed
	var file bytes.Buffer
	if err := Build(c, runs).WriteFlowsCSV(&file); err != nil {
		t.Fatal(err)
	}
	rows, err := csv.NewReader(&file).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for heading, want := range map[string][]string{
		"algorithm": {"'=cmd()", "'=cmd()", "'=cmd()"}, "radio.tx_power_dbm": {"-5", "'@x", "[1,2]"}, "from": {"'-a,\"b\"", "a", "a"},
		"delivered": {"120", "0", "30"}, "delay_mean_ms": {"250", "", "1000"}, "starved": {"FALSE", "TRUE", "FALSE"},
	} {
		var got []string
		for _, row := range rows[1:] {
			got = append(got, row[slices.Index(rows[0], heading)])
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s is %q, want %q", heading, got, want)
		}
	}
}

type fullDisk struct{}

var errFull = errors.New("disk full")

func (fullDisk) Write([]byte) (int, error) { return 0, errFull }

func TestWriteErrorsAreReturned(t *testing.T) {
	s := Build(campaign(1, "etx"), series("etx", 0, 1))
	if !errors.Is(s.WriteTable(fullDisk{}), errFull) || !errors.Is(s.WriteFlowsCSV(fullDisk{}), errFull) {
		t.Error("an error was lost")
	}
}

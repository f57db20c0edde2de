package controller_test

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/overhear-testbed/overhear/controller"
	"github.com/overhear-testbed/overhear/controller/internal/labtest"
	"github.com/overhear-testbed/overhear/experiments"
)

// bothWays makes a table of signals from "a-b p dB" entries.
func bothWays(entries ...string) string {
	table := "from,to,p,snr_db,frame_bytes\n"
	for _, entry := range entries {
		var p, dB float64
		_ = need(fmt.Sscan(entry[3:], &p, &dB))
		table += fmt.Sprintf("%c,%c,%g,%g,1040\n%[2]c,%[1]c,%[3]g,%[4]g,1040\n", entry[0], entry[2], p, dB)
	}
	return table
}

// At b, a is 20 dB above the hidden c. d delivers nothing to a, and yet they sense each other.
func TestASurveyOfPairsFindsSensingCaptureAndTheEffectOfLength(t *testing.T) {
	t.Parallel()
	testbed := labtest.Start(t, tableOf(bothWays("a-b 0.6 40", "b-c 0.6 20", "a-d 0 8")), nil).Path
	inRealTime(t, func() (problem string) {
		links := need(controller.Survey(t.Context(), testbed, controller.SurveyOptions{RatesMbps: []float64{11}, Frames: 25, FrameBytes: 1040, Pairs: true}))
		table := tableOf(string(links.Table()))
		reach, got := table.Reach(), ""
		for _, s := range reach.Signals {
			if *s.Defers > 0.5 {
				got += table.Name(s.From) + table.Name(s.To) + " "
			}
		}
		for _, o := range reach.Overlaps {
			if table.Name(o.To) == "b" && table.Name(o.Beside) != "d" {
				got += fmt.Sprintf("%s beside %s %.0f, ", table.Name(o.From), table.Name(o.Beside), o.Survival)
			}
		}
		if want := "ab ad ba bc cb da a beside c 1, c beside a 0, "; got != want || math.Abs(*reach.LengthExponent-0.5) > 0.15 {
			return fmt.Sprintf("got %s and an exponent of %g, want %s and 0.5", got, *reach.LengthExponent, want)
		}
		if document := need(json.Marshal(links)); !bytes.Equal(need(json.Marshal(tableOf(string(document)))), need(json.Marshal(table))) {
			t.Errorf("the JSON is another table: %s", document)
		}
		return ""
	})
}

// BenchmarkTwinWithPairs has a lab of two rows, a b c and d e f, in which some nodes sense others that they cannot decode.
// The campaign knows only the survey. Its twin is made with what the pairs showed, and again without.
func BenchmarkTwinWithPairs(b *testing.B) {
	testbed := labtest.Start(b, tableOf(bothWays("a-b 0.9 35", "b-c 0.8 18", "d-e 0.85 20", "e-f 0.9 32", "a-d 0.8 22", "b-e 0.9 25", "c-f 0.85 30",
		"a-e 0.3 10", "b-f 0 7", "b-d 0 6", "c-e 0 8", "d-f 0 5")), nil).Path
	links := need(controller.Survey(b.Context(), testbed, controller.SurveyOptions{RatesMbps: []float64{5.5}, Frames: 500, FrameBytes: 1040, Pairs: true}))
	c := newCampaign(b, string(links.Table()), `
algorithms: [etx, more, handoff, exor]
flows: [{from: a, to: f}, {from: d, to: c}, {from: c, to: a}]
medium: {rate_mbps: 5.5, link_state: known}
survey_frames: 1000
warmup: 3s
duration: 10s
repetitions: 4
`)
	c.run(testbed).expectIntact(b, "lab")
	report := func(suffix string) (worst float64, ordered bool) {
		type row struct {
			Algorithm  string
			Throughput struct{ Measured, Twin, Error float64 } `json:"throughput_pps"`
		}
		var text bytes.Buffer
		var twin struct{ Errors []row }
		_ = need(0, cmp.Or(need(experiments.MakeTwin(b.Context(), c.path("out"))).WriteJSON(&text), json.Unmarshal(text.Bytes(), &twin)))
		b.Logf("%+v", twin.Errors)
		for _, r := range twin.Errors {
			b.ReportMetric(100*r.Throughput.Error, r.Algorithm+suffix+"-error-%")
			worst = max(worst, math.Abs(r.Throughput.Error))
		}
		slices.SortFunc(twin.Errors, func(x, y row) int { return cmp.Compare(x.Throughput.Measured, y.Throughput.Measured) })
		return worst, slices.IsSortedFunc(twin.Errors, func(x, y row) int { return cmp.Compare(x.Throughput.Twin, y.Throughput.Twin) })
	}
	with, ordered := report("")
	stored := strings.NewReplacer(`"defers"`, `"unused"`, `"overlaps"`, `"unused"`).Replace(string(need(os.ReadFile(c.path("out", "campaign.json")))))
	_ = need(0, os.WriteFile(c.path("out", "campaign.json"), []byte(stored), 0o600))
	if without, _ := report("-without"); with > 0.1 || !ordered || without <= with {
		b.Errorf("the worst errors are %.2f with pairs and %.2f without; in order: %v", with, without, ordered)
	}
}

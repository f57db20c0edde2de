package controller_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/overhear-testbed/overhear/controller/internal/labtest"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/experiments"
)

const burstyLine = "from,to,p,burst_ms\na,b,0.6,40\nb,a,0.6,40\nb,c,0.6,40\nc,b,0.6,40\n"

type twinRow struct {
	Algorithm   string
	Throughput  struct{ Error float64 } `json:"throughput_pps"`
	Independent struct{ Error float64 } `json:"independent_throughput_pps"`
}

// twinOfLab gives the spec a table without the bursts, so that only a survey can find them.
func twinOfLab(tb testing.TB, spec string) []twinRow {
	c := newCampaign(tb, strings.ReplaceAll(burstyLine, ",40", ",0"), "flows: [{from: a, to: c}]\nmedium: {model: graph, link_state: known}\nwarmup: 500ms\n"+spec)
	c.run(labtest.Start(tb, tableOf(burstyLine), nil).Path).expectIntact(tb, "lab")
	var text bytes.Buffer
	var twin struct{ Errors []twinRow }
	if err := need(experiments.MakeTwin(tb.Context(), c.path("out"))).WriteJSON(&text); err != nil || json.Unmarshal(text.Bytes(), &twin) != nil {
		tb.Fatal(err, text.String())
	}
	return twin.Errors
}

// In so short a campaign an error has a deviation of about 10%. BenchmarkTwin measures it well.
func TestTheTwinOfALabFindsItsBursts(t *testing.T) {
	t.Parallel()
	row := twinOfLab(t, "algorithms: [etx]\nduration: 6s\nrepetitions: 1\nsurvey_frames: 2000")[0]
	if math.Abs(row.Throughput.Error) > 0.5 || 1+row.Independent.Error < 1.1*(1+row.Throughput.Error) {
		t.Errorf("got %+v", row)
	}
}

func BenchmarkTwin(b *testing.B) {
	for _, row := range twinOfLab(b, "algorithms: [etx, more]\nduration: 10s\nrepetitions: 8\nsurvey_frames: 2000") {
		b.ReportMetric(100*row.Throughput.Error, row.Algorithm+"-error-%")
		b.ReportMetric(100*row.Independent.Error, row.Algorithm+"-independent-error-%")
	}
}

func TestPoorConditionsAreNamedAndRulesExcludeRuns(t *testing.T) {
	t.Parallel()
	var jammer drivers.Device
	bed := labtest.Start(t, tableOf(pair+"z,b,1\nb,z,1\n"), func(_ string, d drivers.Device) drivers.Device {
		jammer = d
		return d
	}, labtest.Throttle("a"))
	labtest.Jam(t, bed, "z", jammer)
	for rules, excluded := range map[string]string{"": "[]", "exclude: {throttled: true, foreign_share: 0.05, kernel_drops: 0}": "[a: throttled b: foreign_share was 0."} {
		c := newCampaign(t, pair, shortRun+rules)
		s := c.run(bed.Path)
		expectText(t, "the breaches", s.Runs[0].Excluded, excluded)
		page, want := string(need(os.ReadFile(c.path("out", "report.html")))), []string{"the processor of a was throttled", "the channel was busy at b"}
		if rules != "" {
			want = []string{"a: throttled", "etx had 1 excluded and 0 failed of 1 run"}
		}
		for _, phrase := range want {
			if !strings.Contains(page, phrase) {
				t.Errorf("with %q the report lacks %q", rules, phrase)
			}
		}
		expectText(t, "the runs that count", s.Comparison[0].N, fmt.Sprint(1-min(len(rules), 1)))
	}
}

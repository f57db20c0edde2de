package history

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/experiments"
	"github.com/overhear-testbed/overhear/mesh"
)

func seriesOf(t *testing.T, source Source, request Request) *bytes.Buffer {
	var text bytes.Buffer
	request.Series, request.Since, request.Until = true, start, start.Add(30*day)
	need(0, request.Answer(t.Context(), source, &text))
	return &text
}

func TestASeriesByHand(t *testing.T) {
	moved := sample("a", "b", 61*time.Minute, 10)
	moved.Channel, moved.SignalDBm = 11, new(-71.0)
	source := list{
		sample("a", "b", time.Minute, 90), sample("a", "b", 6*time.Minute, 70), sample("a", "b", time.Hour, 5), moved, moved, sample("b", `=1,"x"`, time.Hour, 0),
	}
	// A link that was first measured later holds from the start, with nothing sent. Of two channels in one step, that with more frames stands.
	const want = `time_s,utc,from,to,p,rate_mbps,channel,sent,signal_dbm
0,2026-03-01T00:00:00Z,a,b,0.8,11,6,200,
0,2026-03-01T00:00:00Z,b,"'=1,""x""",0,11,6,0,
3600,2026-03-01T01:00:00Z,a,b,0.1,11,11,200,-71
3600,2026-03-01T01:00:00Z,b,"'=1,""x""",0,11,6,100,
`
	if got := seriesOf(t, source, Request{}).String(); got != want {
		t.Errorf("got %s", got)
	}
	if got := seriesOf(t, source, Request{Window: 5 * time.Minute}).String(); !strings.Contains(got, "\n300,2026-03-01T00:05:00Z,a,b,0.7,") {
		t.Errorf("got %s", got)
	}
}

func TestAMonthRunsAsATopology(t *testing.T) {
	// The way from a to c dies after two thirds of the month. The node c joins on the second day.
	var month []Sample
	for after := time.Duration(0); after < 30*day; after += Step {
		month = append(month, sample("a", "b", after, 100-int64(after/Step%3)), sample("b", "a", after, 100))
		if heard := int64(100); after >= day {
			if after >= 20*day {
				heard = 0
			}
			month = append(month, sample("b", "c", after, heard), sample("c", "b", after, heard))
		}
	}
	record, folder := recordOf(t, month...), t.TempDir()
	need(0, os.WriteFile(filepath.Join(folder, "month.csv"), seriesOf(t, record, Request{}).Bytes(), 0o600))
	need(0, os.WriteFile(filepath.Join(folder, "spec.yaml"), []byte(`{topology: {file: month.csv, speed: 86400}, medium: {link_state: known}, algorithms: [etx],
  flows: [{from: a, to: c, traffic: cbr, rate_pps: 30}], warmup: 0s, duration: 30s, repetitions: 1}`), 0o600))
	var text bytes.Buffer
	results := need(need(experiments.Load(t.Context(), filepath.Join(folder, "spec.yaml"))).Run(t.Context(), experiments.Options{Folder: filepath.Join(folder, "out")}))
	need(0, results.WriteJSON(&text))
	var summary struct {
		Runs []struct {
			ThroughputPPS float64 `json:"throughput_pps"`
		}
	}
	if need(0, json.Unmarshal(text.Bytes(), &summary)); math.Abs(summary.Runs[0].ThroughputPPS-20) > 0.2 {
		t.Errorf("two thirds of 30 packets a second are %v", summary.Runs)
	}

	// What would be too large for a table gets longer steps, and loses no frame.
	defer func(bytes int) { tableBytes = bytes }(tableBytes)
	tableBytes = 60_000
	coarse := seriesOf(t, record, Request{}).Bytes()
	rows, sent := need(csv.NewReader(bytes.NewReader(coarse)).ReadAll()), 0
	for _, row := range rows[1:] {
		sent += need(strconv.Atoi(row[7]))
	}
	if _, _, err := mesh.Read("coarse", bytes.NewReader(coarse)); err != nil || len(coarse) > tableBytes || rows[5][0] != "14400" || sent != 100*len(month) {
		t.Errorf("%d bytes with %d frames, and then %v: %v", len(coarse), sent, rows[5], err)
	}
}

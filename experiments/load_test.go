package experiments

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
)

const onPaper = "medium: {mac: slotted, signalling: ideal, link_state: known}"

// Two lossless hops with one sender at a time carry 500 packets/s.
func TestRunsAreStableUpToTheLargestLoad(t *testing.T) {
	got := must(written(t, lineOfThree, onPaper, "algorithms: [etx]", "flows: [{from: n1, to: n3, traffic: poisson, rate_pps: 100}]",
		"packet_bytes: 16", "warmup: 1s", "duration: 20s", "repetitions: 2", "sweep: {load: [1, 4, 5.5]}").Run(t.Context(), Options{Folder: t.TempDir()}))
	for _, run := range got.summary.Runs {
		load := []float64{100, 400, 550}[run.PointIndex]
		if *run.LoadPPS != load || math.Abs(*run.MaxLoadScale*load-500) > 0.1 || *run.Stable != (load < 500) || *run.MeanHops != 2 || *run.XORShare != 0 {
			t.Errorf("%s: load %v, scale %v, stable %v, hops %v", run.ID, *run.LoadPPS, *run.MaxLoadScale, *run.Stable, *run.MeanHops)
		}
	}
	var table strings.Builder
	if err := got.WriteTable(&table); err != nil || !strings.Contains(table.String(), "etx is stable in most runs at 2 of 3 points") {
		t.Errorf("%v in\n%s", err, &table)
	}
	page := string(must(os.ReadFile(got.ReportPath)))
	for _, want := range []string{"Mean delay against load", "at load = 5.00", ">unstable<", "Loss by cause", "buffer overflow", "Queue length over time", "Next hop of n1 towards n3"} {
		if !strings.Contains(page, want) {
			t.Errorf("the report lacks %q", want)
		}
	}
}

// everyAlgorithm lists those that take the radio.
func everyAlgorithm(radio drivers.Info) string {
	var names []string
	for _, algorithm := range protocol.Emulable() {
		if must(algorithm.Configure(nil)).CheckRadio(radio) == nil {
			names = append(names, algorithm.Name)
		}
	}
	return "algorithms: [" + strings.Join(names, ", ") + "]"
}

func TestEveryAlgorithmIsStableWhenIdleAndUnstablePastCapacity(t *testing.T) {
	idle := must(written(t, "topology: {generate: {kind: line, nodes: 3, p: 0.7, skip_p: 0.3}}", everyAlgorithm(drivers.Info{}),
		"flows: [{from: n1, to: n3, traffic: poisson, rate_pps: 1}]", "packet_bytes: 16", "repetitions: 4", "sweep: {load: [1, 2]}").Run(t.Context(), Options{Folder: t.TempDir()}))
	if totals := idle.summary.Totals; totals.OK != totals.Planned || totals.Unstable > 0 {
		t.Errorf("at 1 and 2 packets/s: %q", idle.summary.Warnings)
	}
	overloaded := must(written(t, lineOfThree, onPaper, everyAlgorithm(drivers.Info{Slot: time.Millisecond}), "flows: [{from: n1, to: n3, traffic: poisson, rate_pps: 550}]",
		"packet_bytes: 16", "warmup: 1s", "duration: 12s", "repetitions: 1").Run(t.Context(), Options{Folder: t.TempDir()}))
	if totals := overloaded.summary.Totals; totals.Unstable != totals.Planned {
		t.Errorf("at 110%% of 500 packets/s: %q", overloaded.summary.Warnings)
	}
}

// With two tries, a link of p = 0.5 loses a quarter.
func TestLossOnTheAirIsNotInstability(t *testing.T) {
	got := must(written(t, "topology: {generate: {kind: line, nodes: 2, p: 0.5}}", onPaper, "algorithms: [{name: exor, retries: 1}]",
		"flows: [{from: n1, to: n2, traffic: poisson, rate_pps: 50}]", "packet_bytes: 16", "repetitions: 4").Run(t.Context(), Options{Folder: t.TempDir()}))
	s := got.summary
	if delay, _ := s.Row(0, 0, results.MeanDelay).Shown(); delay == nil || s.Totals.Unstable > 0 || math.Abs(*s.Row(0, 0, results.Loss).Mean-0.25) > 0.02 {
		t.Errorf("a loss of %v, and the warnings %q", *s.Row(0, 0, results.Loss).Mean, s.Warnings)
	}
}

func TestFlowsWithNoArrivalNeitherStarveNorLowerTheShare(t *testing.T) {
	folder := t.TempDir()
	got := must(written(t, "topology: {generate: {kind: line, nodes: 4, p: 0.9}}", "algorithms: [etx, more]",
		"flows: [{random: 12, traffic: poisson, rate_pps: 0.05}]", "packet_bytes: 16", "repetitions: 4").Run(t.Context(), Options{Folder: folder}))
	rows, idle := must(csv.NewReader(bytes.NewReader(must(os.ReadFile(filepath.Join(folder, "flows.csv"))))).ReadAll()), 0
	for _, row := range rows[1:] {
		if row[slices.Index(rows[0], "offered")] == "0" {
			idle++
		}
		if row[slices.Index(rows[0], "starved")] != "FALSE" || row[slices.Index(rows[0], "stalled")] != "FALSE" {
			t.Errorf("flows.csv has %q", row)
		}
	}
	for algorithm := range 2 {
		if share := *got.summary.Row(0, algorithm, results.OptimumShare).Mean; share != 1 || idle == 0 {
			t.Errorf("with %d idle flows, the share is %v", idle, share)
		}
	}
}

// Real packets come faster than one hop can take the shadow packets, so the tokens pile up.
func TestAnAlarmReachesTheTableAndTheReport(t *testing.T) {
	got := must(written(t, lineOfThree, "medium: {mac: slotted, scheduler: lwf, signalling: ideal, link_state: known}", "algorithms: [{name: parn, routing: buckets}]",
		"flows: [{from: n1, to: n3, traffic: poisson, rate_pps: 100}]", "packet_bytes: 16", "warmup: 0s", "duration: 3s", "repetitions: 1", "sweep: {load: [3, 6]}",
	).Run(t.Context(), Options{Folder: t.TempDir()}))
	if runs := got.summary.Runs; len(runs[0].Alarms) != 0 || len(runs[1].Alarms) == 0 {
		t.Errorf("the alarms are %q within capacity, and %q past it", runs[0].Alarms, runs[1].Alarms)
	}
	var table strings.Builder
	if err := got.WriteTable(&table); err != nil {
		t.Fatal(err)
	}
	for _, text := range []string{table.String(), string(must(os.ReadFile(got.ReportPath)))} {
		if text = strings.Join(strings.Fields(text), " "); !strings.Contains(text, "raised an alarm: 1 of 2 for parn") || !strings.Contains(text, "n1: token buckets keep reaching their cap of 100") {
			t.Errorf("no alarm in %.2000s", text)
		}
	}
}

func TestBoundScalesTheLoadOfAllPairs(t *testing.T) {
	// Of the 12·11 flows on a line only the largest load is found. The ends have degree 1, and the others 2.
	got := must(written(t, "topology: {generate: {kind: line, nodes: 12, p: 1}, capacity: 100}", "medium: {mac: slotted, interference: none}", "algorithms: [etx]",
		"flows: [{pattern: by-degree, traffic: poisson, rate_pps: 10}]").Bound(t.Context(), 0, 0))
	// The middle link carries what n1, and five inner nodes, send to five inner nodes and n12.
	middle := 10 * (17.0/32 + 5*23.0/42)
	if load := got.MaxLoad; len(got.Flows) != 0 || !strings.Contains(fmt.Sprint(got.Notes), "132 flows") || load.OfferedPPS != 120 || math.Abs(load.Scale-100/middle) > 1e-3 {
		t.Errorf("got %+v and %q, want a scale of %v", load, got.Notes, 100/middle)
	}
	if saturated := must(written(t, lineOfThree, endToEnd).Bound(t.Context(), 0, 0)); saturated.MaxLoad != nil {
		t.Errorf("a saturated flow has the largest load %+v", saturated.MaxLoad)
	}
}

package experiments

import (
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/overhear-testbed/overhear/internal/testenv"
)

// means runs a spec, and returns a metric's mean for each point and algorithm.
func means(tb testing.TB, metric string, spec ...string) map[string]float64 {
	var summary struct {
		Comparison []struct {
			Point             map[string]any
			Algorithm, Metric string
			Mean              float64
		}
	}
	if err := json.Unmarshal([]byte(summaryOf(tb, must(written(tb, spec...).Run(tb.Context(), Options{Folder: tb.TempDir()})))), &summary); err != nil {
		tb.Fatal(err)
	}
	found := map[string]float64{}
	for _, row := range summary.Comparison {
		if row.Metric == metric {
			found[fmt.Sprint(row.Algorithm, " ", row.Point)] = row.Mean
		}
	}
	return found
}

// One hop leaves the bound little slack, and at 11a's 24 Mb/s faster rates are to be had.
func TestTheOptimumBoundsEveryWayOfSendingUnderEverySensing(t *testing.T) {
	t.Parallel()
	shares := means(t, "optimum_share", "topology: {generate: {kind: line, nodes: 4, p: 0.95}}", "medium: {phy: 11a, link_state: known}",
		"algorithms: [etx, etx-unicast, srcr, more, {name: handoff, rate_choice: true}]", "flows: [{from: n1, to: n2}]",
		"warmup: 1s\nduration: 1s\nrepetitions: 1", "sweep: {medium.sensing: [near, far], packet_bytes: [100, 1500], flows.0.to: [n2, n4]}")
	for where, share := range shares {
		if share <= 0.1 || share > 1.01 {
			t.Errorf("%s: %v of the optimum", where, share)
		}
	}
	if len(shares) != 5*8 {
		t.Errorf("got %v", shares)
	}
}

func TestAFolderOfTheOtherModelIsNotResumed(t *testing.T) {
	for first, second := range map[string]string{"{model: graph}": "{}", "{}": "{model: graph}", "{sensing: far}": "{}"} {
		options := Options{Folder: t.TempDir()}
		under := func(medium string) (*Results, error) {
			return written(t, lineOfThree, endToEnd, "warmup: 0s\nduration: 1s\nrepetitions: 1", "medium: "+strings.Replace(medium, "{", "{link_state: known, ", 1)).Run(t.Context(), options)
		}
		must(under(first))
		_, err := under(second)
		wantRefusal(t, err, "medium")
	}
}

// BenchmarkRoofnetFromPAlone compares the signals and sensing that are assumed with those that Roofnet measured.
func BenchmarkRoofnetFromPAlone(b *testing.B) {
	throughputs := func(table string) map[string]float64 {
		return means(b, "throughput_pps", fmt.Sprintf("topology: {file: %q}", testenv.Reference(b, "data/roofnet/"+table)), "medium: {rate_mbps: 11}",
			"algorithms: [etx, more, handoff]", "flows: [{random: 1, min_hops: 2}]", "packet_bytes: 1500\nduration: 20s\nrepetitions: 30", "sweep: {flows.0.random: [1, 8]}")
	}
	assumed := throughputs("roofnet-11mbps.csv")
	for where, measured := range throughputs("roofnet-snr.csv") {
		b.Logf("%s: %.1f packets/s from p alone, and %.1f with signals", where, assumed[where], measured)
		if math.Abs(assumed[where]-measured) > 0.2*measured {
			b.Errorf("%s is off by over a fifth", where)
		}
	}
}

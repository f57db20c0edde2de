package report

import (
	"encoding/csv"
	"encoding/json"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/experiments/internal/summary"
)

// paper has the files for a paper, by their names without the figure's number.
type paper map[string]string

func forPaper(t *testing.T, c *results.Campaign, runs []results.Run) paper {
	t.Helper()
	files, err := Build(c, summary.Build(c, runs), seriesOf(runs)).ForPaper()
	if err != nil {
		t.Fatal(err)
	}
	p := paper{}
	for name, content := range files {
		if strings.HasPrefix(name, "figure-") {
			name = name[len("figure-01-"):]
		}
		p[name] = string(content)
	}
	p["methods.txt"] = strings.Join(strings.Fields(p["methods.txt"]), " ")
	return p
}

func (p paper) has(t *testing.T, name string, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if !strings.Contains(p[name], want) {
			t.Errorf("%s lacks %q:\n%s", name, want, p[name])
		}
	}
}

func TestNoFigureLeavesOutARunInSilence(t *testing.T) {
	f := small()
	f.algorithms, f.repetitions = []string{"steady", "shaky", "swamped"}, 12
	c, runs := f.build(t)
	for i := range runs {
		run := &runs[i]
		run.LoadPPS, run.Stable = new(100.0), new(run.Repetition >= map[string]int{"shaky": 3, "swamped": 12}[run.Algorithm])
		if run.Unstable() {
			run.Flows[0].DelayMS.Mean = new(8000.0)
		}
	}
	runs = slices.DeleteFunc(runs, func(run results.Run) bool { return run.Algorithm == "steady" && run.Repetition == 11 })
	p := forPaper(t, c, runs)
	p.has(t, "delay.csv", "\nsteady,", "unstable in 3 of 12 runs", "swamped,,,,,unstable in 12 of 12 runs")
	p.has(t, "delay-cdf.csv", "shaky,8000,1,", "swamped,8000,1,")
	p.has(t, "methods.txt", "with 1 missing", "unstable: 3 of 12 for shaky; 12 of 12 for swamped")
	for caption := range strings.SplitSeq(strings.TrimSpace(p["captions.txt"]), "\n\n") {
		if !strings.Contains(caption, "are missing: 1 of 12 for steady") || strings.Contains(caption, "-delay") && !strings.Contains(caption, "3 of 12 for shaky; 12 of 12 for swamped") {
			t.Errorf("too little in %q", caption)
		}
	}
	paper{"page": string(render(t, c, runs))}.has(t, "page", "9 to 11 of 12 repetitions, 95% intervals", "mean of 10 of 12 repetitions, the first")
}

func TestASweepKeepsAValueAtWhichAllAreUnstable(t *testing.T) {
	f := small()
	f.sweep = []results.SweepKey{{Key: "case", Values: []any{"calm", "storm"}}}
	c, runs := f.build(t)
	for i := range runs {
		runs[i].LoadPPS, runs[i].Stable = new(100.0), new(runs[i].PointIndex == 0)
	}
	p := forPaper(t, c, runs)
	p.has(t, "sweep-delay.csv", `storm,,,,,"2 unstable: etx, more"`)
	p.has(t, "captions.txt", "no value: 5 of 10 for etx; 5 of 10 for more")
}

func TestMethodsGiveTheNetworkTheTrafficAndTheParameters(t *testing.T) {
	c, runs := small().build(t)
	c.Spec = json.RawMessage(`{"topology": {"file": "/home/ann/my lab/floor.csv"}, "load": 0.5,
		"algorithms": [{"name": "etx", "label": "etx"}, {"name": "more", "label": "big", "generation": 128}],
		"flows": [{"from": "a", "to": ["b", "c"], "traffic": "cbr", "rate_pps": 40}, {"random": 3, "min_hops": 2, "traffic": "saturated"}],
		"cases": {"roof": {"topology": {"file": "/home/ann/roof.csv"}}, "grid": {"topology.generate": {"kind": "grid"}}}}`)
	p := forPaper(t, c, runs)
	p.has(t, "methods.txt", "link table was floor.csv", "big, which is more (generation 128)", "a cbr flow from a to b and c at 40 packets/s",
		"saturated flows between random pairs of nodes, 3 in each repetition (min_hops 2)", "a load of 0.5", "roof (topology (file roof.csv))")
	if strings.Contains(p["methods.txt"], "/home") {
		t.Errorf("a folder is named in %s", p["methods.txt"])
	}
	c.Spec = json.RawMessage(`{"topology": {"generate": {"kind": "random", "nodes": 9, "edge_p": 0.2}}, "flows": [null], "algorithms": [null]}`)
	forPaper(t, c, runs).has(t, "methods.txt", "the random generator (edge_p 0.2, nodes 9)")
}

func TestAClearGainOverNearlyNothingDoesNotCrossOne(t *testing.T) {
	c, runs := small().build(t)
	for i := range runs {
		if run := &runs[i]; run.Algorithm == "etx" {
			run.ThroughputPPS = []float64{0, 0, 0, 1, 9}[run.Repetition]
		}
	}
	rows, err := csv.NewReader(strings.NewReader(forPaper(t, c, runs)["ratio.csv"])).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	if low, _ := strconv.ParseFloat(rows[1][3], 64); low <= 1 || rows[1][4] != "+Inf" || rows[1][5] != "unbounded, but clearly better" {
		t.Errorf("the chart draws %q", rows[1])
	}
}

func TestPacedSittingsAreComparedInDelay(t *testing.T) {
	c, runs := small().build(t)
	for i := range runs {
		run := &runs[i]
		run.LoadPPS, run.Sitting, run.Flows[0].DelayMS.Mean = new(100.0), 1+run.Repetition/3, new(map[string]float64{"etx": 8, "more": 96}[run.Algorithm])
	}
	forPaper(t, c, runs).has(t, "sittings.csv", "Delay / etx", "sitting 2,more,12,", "across sittings,more,12,")
}

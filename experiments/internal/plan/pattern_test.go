package plan

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/internal/run"
)

const line3 = "topology: {generate: {kind: line, nodes: 3}}\n"

func TestEveryNodeSendsToOneSink(t *testing.T) {
	p := mustPlan(t, `
topology: {generate: {kind: barriers}}
flows: [{pattern: to-sink, to: n1, except: n10, traffic: mmpp, rate_pps: 4, lull: 2s}]
sweep: {load: [1, 2.5]}`)
	s := scenarioOf(t, p, 1, "etx", 0)
	if pairs := pairsOf(s); len(pairs) != 14 || slices.Contains(pairs, "n10n1") || pairs[13] != "n16n1" {
		t.Errorf("the flows are %v", pairs)
	}
	if flow := s.Flows[3]; flow.RatePPS != 10 || flow.Burst != run.Duration(time.Second/2) || flow.Lull != run.Duration(2*time.Second) || *flow.LullRatio != 0.2 {
		t.Errorf("a flow is %+v", flow)
	}
}

func TestDestinationsAreWeightedByDegree(t *testing.T) {
	s := scenarioOf(t, mustPlan(t, line3+"flows: [{pattern: by-degree, traffic: poisson, rate_pps: 10}]"), 0, "etx", 0)
	if pairs := pairsOf(s); !slices.Equal(pairs, []string{"n1n2", "n1n3", "n2n1", "n2n3", "n3n1", "n3n2"}) {
		t.Fatalf("the flows are %v", pairs)
	}
	// The degrees are 1, 2 and 1.
	for i, want := range []float64{6, 4, 5, 5, 4, 6} {
		if got := s.Flows[i].RatePPS; math.Abs(got-want) > 1e-12 {
			t.Errorf("flow %d has %v packets/s, want %v", i, got, want)
		}
	}
}

func TestCapacitiesAreSetOrScaled(t *testing.T) {
	tables["wires"] = "from,to,p,capacity\na,b,1,4000000\nb,a,1,1000000\n"
	const rest = "}\nmedium: {mac: slotted, interference: none}\nflows: [{from: a, to: b}]"
	for setting, want := range map[string][2]float64{"capacity: 7": {7, 7}, "max_capacity: 1000": {1000, 250}} {
		links := scenarioOf(t, mustPlan(t, "topology: {file: wires, "+setting+rest), 0, "etx", 0).Topology.Links()
		if got := [2]float64{links[0].Capacity, links[1].Capacity}; got != want {
			t.Errorf("%s gives %v, want %v", setting, got, want)
		}
	}
	if _, err := newPlan(t, "topology: {file: wires"+rest); err == nil || !strings.Contains(err.Error(), "add max_capacity") {
		t.Errorf("without either: %v", err)
	}
}

func TestToSinkLeavesOutIslands(t *testing.T) {
	p := mustPlan(t, "topology: {file: islands}\nflows: [{pattern: to-sink, to: a}]")
	if flows := scenarioOf(t, p, 0, "etx", 0).Flows; len(flows) != 2 || !strings.Contains(strings.Join(p.Notes(), "\n"), "leaves out 3 of 5 nodes") {
		t.Errorf("flows %+v, notes %q", flows, p.Notes())
	}
}

func TestNumbersThatAreNotUnderstoodServeOnlyWires(t *testing.T) {
	const flows = "\nflows: [{from: a, to: b}]"
	mustPlan(t, "topology: {file: weights, capacity: 5}\nmedium: {mac: slotted, interference: none}"+flows)
	if _, err := newPlan(t, "topology: {file: weights}"+flows); err == nil || !strings.Contains(err.Error(), `its "weight" of "0.3" is not understood`) {
		t.Errorf("on the air: %v", err)
	}
}

func TestPatternsAndCapacitiesThatCannotRun(t *testing.T) {
	const paced = "flows: [{pattern: by-degree, traffic: poisson, rate_pps: 1}]\n"
	for text, want := range map[string]string{
		line3 + "flows: [{pattern: to-sink, to: n1, except: [n2, n3]}]":              "leaves no node",
		line3 + "flows: [{pattern: to-sink, to: n1, except: n1}]":                    "is left out already",
		line3 + "flows: [{pattern: to-sink, to: n9}]":                                "unknown node",
		line3 + "flows: [{from: n1, to: n2, traffic: mmpp, rate_pps: 90000}]":        "a burst would pass",
		paced + "topology: {generate: {kind: line, nodes: 101}}":                     "there are 10100 flows",
		paced + "topology: {generate: {kind: line, nodes: 100}}\nrepetitions: 200":   "flows in all",
		"topology: {file: islands}\nflows: [{pattern: to-sink, to: unacknowledged}]": "so all are unreachable",
		paced + "topology: {file: one-way}":                                          "unreachable",
		paced + "topology: {file: only-2, capacity: 5}":                              "only wires",
		paced + "topology: {file: only-2, max_capacity: 5}":                          "it has none",
	} {
		if _, err := newPlan(t, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngot %v, want %q", text, err, want)
		}
	}
}

package plan

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/overhear-testbed/overhear/agent"
	"github.com/overhear-testbed/overhear/experiments/internal/spec"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

var tables = map[string]string{
	"one-way": "from,to,p\na,b,1\nb,a,1\nb,c,1\n",
	"islands": "from,to,p\n" + "a,b,1\nb,a,1\nc,b,1\nb,c,1\nx,y,1\ny,x,1\nunacknowledged,a,1\n",
	"weights": "graph [ node [ id 0 label \"a\" ] node [ id 1 label \"b\" ] edge [ source 0 target 1 weight 0.3 ] ]",
	"only-2":  "from,to,p,rate_mbps\na,b,1,2\nb,a,1,2\n",
	// A line a-b-c-d, in which a and c also hear each other at 1 Mb/s, and a, c and d at 2.
	"rates": "from,to,p,rate_mbps\n" + both(11, "ab", "bc", "cd") + both(1, "ab", "bc", "cd", "ac") + both(2, "ab", "bd", "ad", "cd", "bc"),
}

func both(rate int, links ...string) (rows string) {
	for _, link := range links {
		rows += fmt.Sprintf("%c,%c,1,%d\n%[2]c,%[1]c,1,%[3]d\n", link[0], link[1], rate)
	}
	return rows
}

func newPlan(t *testing.T, text string) (*Plan, error) {
	t.Helper()
	if !strings.Contains(text, "algorithms:") {
		text += "\nalgorithms: [etx, more]"
	}
	file, err := spec.Parse("s", text)
	if err != nil {
		t.Fatal(err)
	}
	return New(t.Context(), file, Files{Table: func(path string, _ mesh.Propagation) (*mesh.Table, []string, error) {
		return mesh.Read(path, strings.NewReader(tables[path]))
	}})
}

func mustPlan(t *testing.T, text string) *Plan {
	t.Helper()
	p, err := newPlan(t, text)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func scenarioOf(t *testing.T, p *Plan, point int, label string, repetition int) run.Scenario {
	t.Helper()
	scenario, err := p.Scenario(point, label, repetition)
	if err == nil {
		err = agent.Validate(&scenario)
	}
	if err != nil {
		t.Fatal(err)
	}
	return scenario
}

func linksAt11(table *mesh.Table) (links []mesh.Link) {
	for _, link := range table.Links() {
		if link.RateMbps == 0 || link.RateMbps == 11 {
			links = append(links, mesh.Link{From: link.From, To: link.To, P: link.P})
		}
	}
	return links
}

func pairsOf(s run.Scenario) (pairs []string) {
	for _, flow := range s.Flows {
		pairs = append(pairs, s.Topology.Name(flow.From)+s.Topology.Name(flow.To[0]))
	}
	return pairs
}

func TestRepetitionsArePairedAcrossAlgorithmsAndPoints(t *testing.T) {
	const common = "topology: {generate: {kind: random, nodes: 15}}\nflows: [{random: 3, min_hops: 2}]\n"
	swept := mustPlan(t, common+"sweep: {packet_bytes: [100, 200], medium.mac: [dcf, slotted]}")
	alone := mustPlan(t, common+"algorithms: [{name: more, label: x}]\nrepetitions: 4")
	facts := func(s run.Scenario) []any { return []any{linksAt11(s.Topology), pairsOf(s), s.Seed} }
	var previous []any
	for repetition := range 4 {
		want := facts(scenarioOf(t, alone, 0, "x", repetition))
		for point := range 4 {
			for _, label := range []string{"etx", "more"} {
				if got := facts(scenarioOf(t, swept, point, label, repetition)); !reflect.DeepEqual(got, want) {
					t.Errorf("repetition %d of %s differs at point %d", repetition, label, point)
				}
			}
		}
		for i := range previous {
			if reflect.DeepEqual(previous[i], want[i]) {
				t.Errorf("repetition %d repeats %v", repetition, want[i])
			}
		}
		previous = want
	}
}

func TestPairsSuitEveryRateOfASweep(t *testing.T) {
	p := mustPlan(t, "topology: {file: rates}\nflows: [{random: 1, min_hops: 2}]\nrepetitions: 50\nsweep: {medium.rate_mbps: [1, 11]}")
	for repetition := range 50 {
		slow, fast := pairsOf(scenarioOf(t, p, 0, "etx", repetition))[0], pairsOf(scenarioOf(t, p, 1, "etx", repetition))[0]
		if slow != fast || !slices.Contains([]string{"ad", "da", "bd", "db"}, slow) {
			t.Fatalf("repetition %d has %s at 1 Mb/s and %s at 11", repetition, slow, fast)
		}
	}
}

func TestPointsDrawApartWhenNoPairSuitsAll(t *testing.T) {
	p := mustPlan(t, "topology: {file: rates}\nflows: [{random: 1, min_hops: 2}]\nsweep: {medium.rate_mbps: [1, 2]}")
	if got := pairsOf(scenarioOf(t, p, 1, "etx", 0))[0]; got != "ac" && got != "ca" {
		t.Errorf("drew %s at 2 Mb/s, where only a and c are two hops apart", got)
	}
	if notes := strings.Join(p.notes, "\n"); !strings.Contains(notes, "differ between points") {
		t.Errorf("the notes are %q", notes)
	}
}

func TestDrawnPairsAreDistinctAndSpareGivenFlows(t *testing.T) {
	p := mustPlan(t, "topology: {generate: {kind: line, nodes: 4}}\nflows: [{random: 5}, {from: n1, to: n2}, {random: 6, traffic: cbr, rate_pps: 3}]")
	scenario, seen := scenarioOf(t, p, 0, "etx", 3), map[string]bool{}
	for _, ends := range pairsOf(scenario) {
		seen[ends] = true
	}
	if len(seen) != 4*3 || pairsOf(scenario)[5] != "n1n2" || scenario.Flows[11].RatePPS != 3 {
		t.Errorf("got %v", scenario.Flows)
	}
}

// In a line of n nodes, k(k+1) ordered pairs are at least n-k hops apart. With
// 60 nodes most draws go through the count, and with 6 none does.
func TestDrawsAreUniform(t *testing.T) {
	const pairs, draws = 3 * 4, 6000
	for _, nodes := range []int{6, 60} {
		table, _ := mesh.Line(nodes, 1, 0)
		graph, _ := table.At(11)
		pool := newPools(table).get([]view{{graph, mesh.TwoWay}}, nodes-3, nodes)
		rng, counts := rand.New(rand.NewPCG(1, 2)), map[pair]float64{}
		for range draws {
			drawn, err := pool.take(t.Context(), rng, 1, map[pair]bool{})
			if err != nil {
				t.Fatal(err)
			}
			counts[drawn[0]]++
		}
		chiSquared := 0.0
		for _, count := range counts {
			chiSquared += (count - draws/pairs) * (count - draws/pairs) / (draws / pairs)
		}
		// The 99.9th percentile with 11 degrees of freedom.
		if len(counts) != pairs || chiSquared > 31.26 {
			t.Errorf("%d nodes: chi-squared is %.1f for %v", nodes, chiSquared, counts)
		}
	}
}

func TestCommonPairsAreDrawnWithoutCountingThem(t *testing.T) {
	table, _ := mesh.Grid(70, 70, 0.9, 0)
	graph, _ := table.At(11)
	pool := newPools(table).get([]view{{graph, mesh.TwoWay}}, 2, 100)
	if drawn, err := pool.take(t.Context(), rand.New(rand.NewPCG(1, 2)), 20, map[pair]bool{}); err != nil || len(drawn) != 20 || pool.upTo != nil {
		t.Errorf("drew %d, counted all: %v, error: %v", len(drawn), pool.upTo != nil, err)
	}
}

func TestEveryKindTakesNodesAndP(t *testing.T) {
	for _, kind := range []string{"line", "grid", "diamond", "random", "grown"} {
		for _, nodes := range []int{3, 7, 30} {
			p := mustPlan(t, fmt.Sprintf("topology: {generate: {kind: %s, nodes: %d, p: 0.7}}\nflows: [{from: n1, to: n%[2]d}]", kind, nodes))
			if table := scenarioOf(t, p, 0, "etx", 1).Topology; table.Len() != nodes || linksAt11(table)[0].P != 0.7 {
				t.Errorf("%s of %d has %d nodes and the link %v", kind, nodes, table.Len(), linksAt11(table)[0])
			}
		}
	}
}

func TestDefaultRateFollowsTheTableAndThePHY(t *testing.T) {
	for topology, want := range map[string]float64{
		"{file: only-2}": 2, "{file: rates}": 11, "{file: one-way}\nmedium: {phy: 11g}": 24, "{file: one-way}\nmedium: {phy: 11n}": 26,
	} {
		if got := scenarioOf(t, mustPlan(t, "flows: [{from: a, to: b}]\ntopology: "+topology), 0, "etx", 0).Medium.RateMbps; got != want {
			t.Errorf("%s: got %g, want %g", topology, got, want)
		}
	}
}

func TestRefusalsNameTheLine(t *testing.T) {
	const oneWay, ab = "topology: {file: one-way}\n", "flows: [{from: a, to: b}]\n"
	for text, want := range map[string]string{
		oneWay + "flows: [{from: a, to: x}]":                                                                  `s:2:23: unknown node "x"; choose from a, b, c`,
		oneWay + "flows: [{from: c, to: a}]":                                                                  `s:2:23: "a" is unreachable from "c"`,
		oneWay + "flows: [{from: a, to: c}]":                                                                  `one-way link`,
		oneWay + "flows: [{from: a, to: a}]":                                                                  `goes to itself`,
		oneWay + "flows: [{from: a, to: [b, c]}]":                                                             `only does unicast; use multicast or multicast-tree`,
		oneWay + "flows: [{from: a, to: [b, b]}]":                                                             `listed twice`,
		oneWay + "flows: [{random: 3}]":                                                                       `s:2:18: too few pairs: repetition 0 needs 3, but has 2`,
		oneWay + ab + "events: [{at: 1s, down: z}]":                                                           `s:3:25: unknown node "z"`,
		oneWay + ab + "events: [{at: 1s, link: {from: a, to: a, p: 1}}]":                                      `to itself`,
		oneWay + ab + "medium: {mac: slotted, profiles: [[a], [z]]}":                                          `s:3:41: unknown node "z"`,
		oneWay + ab + "medium: {probe_rates_mbps: [2]}":                                                       `s:3:28: cannot probe at 2`,
		oneWay + ab + "sweep:\n  medium.rate_mbps: [2, 54]":                                                   `s:4:25: PHY 11b has no rate of 54`,
		oneWay + ab + "sweep:\n  flows.0.to: [b, c]":                                                          `(where the sweep has flows.0.to = "c")`,
		"topology: {file: only-2}\n" + ab + "medium: {phy: 11a}":                                              `s:3:15: with the default rate_mbps of 2`,
		"topology: {generate: {kind: line, nodes: 1001}}\n" + ab:                                              `use link_state: known`,
		"topology: {generate: {kind: line, nodes: 120}}\nflows: [{random: 1, min_hops: 110, max_hops: 200}]":  `lower max_hops`,
		"topology: {generate: {kind: grown, nodes: 8}}\nflows: [{random: 1, min_hops: 3}]\nrepetitions: 5000": `too few pairs: repetition`,
	} {
		if _, err := newPlan(t, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngot  %v\nwant %s", text, err, want)
		}
	}
}

func TestShortWarmupIsNotedOnlyWhenNodesProbe(t *testing.T) {
	const short = "topology: {file: one-way}\nflows: [{from: a, to: b}]\nwarmup: 0s\n"
	if notes := mustPlan(t, short).notes; len(notes) != 1 || !strings.Contains(notes[0], "use warmup: ") {
		t.Errorf("got %q", notes)
	}
	if notes := mustPlan(t, short+"medium: {link_state: known}").notes; len(notes) > 0 {
		t.Errorf("got %q", notes)
	}
}

func TestMoreRecoveriesThanAReportCanHoldAreRefused(t *testing.T) {
	text := "topology: {generate: {kind: diamond, nodes: 100}}\nalgorithms: [etx]\nflows: [{pattern: by-degree, traffic: poisson, rate_pps: 1}]\nrepetitions: 11\nduration: 200s\nevents:"
	for second := range 100 {
		text += fmt.Sprintf("\n  - {at: %ds, link: {from: n1, to: n2, p: 1}}", second+1)
	}
	if _, err := newPlan(t, text); err == nil || !strings.Contains(err.Error(), "moments with events come to more than 10000000") {
		t.Errorf("got %v", err)
	}
}

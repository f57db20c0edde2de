package spec

import (
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
	"testing"
)

// minimal has three lines, so what a test adds begins on line 4.
const minimal = "topology: {file: t.csv}\nalgorithms: [etx, more]\nflows: [{from: a, to: b}]\n"

// with replaces the line of minimal that has the same key, or else appends.
func with(text string) string {
	key, _, _ := strings.Cut(text, ":")
	for line := range strings.Lines(minimal) {
		if strings.HasPrefix(line, key+":") {
			return strings.Replace(minimal, line, text+"\n", 1)
		}
	}
	return minimal + text + "\n"
}

func generated(keys string) string { return with("topology: {generate: {" + keys + "}}") }

func parse(t *testing.T, text string) *File {
	t.Helper()
	file, err := Parse("dir/study.yaml", text)
	if err != nil {
		t.Fatal(err)
	}
	return file
}

func asJSON(t *testing.T, value any) string {
	t.Helper()
	text, err := json.Marshal(value)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// good pairs specs with a part of what they resolve to.
var good = []struct{ text, resolved string }{
	{minimal, `{"name":"study","topology":{"file":"t.csv"},"medium":{"mac":"dcf","phy":"11b",`},
	{minimal, `"signalling":"inband","link_state":"probed","model":"sinr","sensing":"typical","sense_threshold":0.1,"burst":"0s","correlation":0}`},
	{with("medium: {sensing: far}"), `"model":"sinr","sensing":"far",`},
	{with("medium: {model: graph}"), `"link_state":"probed","sense_threshold":0.1,`},
	{with("medium: {sense_threshold: 0.3}"), `"link_state":"probed","sense_threshold":0.3,`},
	{with("medium: {mac: slotted}"), `"link_state":"probed","sense_threshold":0.1,`},
	{minimal, `"flows":[{"from":"a","to":"b","traffic":"saturated"}],"packet_bytes":1000,"warmup":"10s","duration":"30s","repetitions":10,"seed":1}`},
	{with("medium:\nevents:\nsweep:"), `"mac":"dcf"`},
	{with("medium: {mac: slotted}"), `"scheduler":"random","interference":"single"`},
	{with("medium: {mac: slotted, interference: 80211}"), `"interference":"80211"`},
	{with("medium: {mac: slotted, profiles: [[1], [2, 03]]}"), `"scheduler":"random","profiles":[["1"],["2","03"]]`},
	{with("medium: {scheduler: lwf}\nsweep: {medium.mac: [dcf, slotted]}"), `"scheduler":"lwf"`},
	{with("flows: [{from: 007, to: no}, {from: 1.10, to: [3369, true]}]"), `{"from":"007","to":"no","traffic":"saturated"},{"from":"1.10","to":["3369","true"]`},
	{with("flows: [{random: 4, traffic: cbr, rate_pps: 2.5}]"), `{"random":4,"min_hops":1,"max_hops":100,"traffic":"cbr","rate_pps":2.5}`},
	{with("flows: [{from: a, to: b, rate_pps: 5}]\nsweep: {flows.0.traffic: [saturated, cbr]}"), `"rate_pps":5`},
	{with("flows: [{from: a, to: b, traffic: cbr}]\nsweep: {flows.0.rate_pps: [7, 8]}"), `"rate_pps":7`},
	{with("algorithms: [{name: more, label: 64, generation: 64}]"), `"generation":64,"label":"64","name":"more"`},
	{with("warmup: 0\nduration: 1m 30s"), `"warmup":"0s","duration":"90s"`},
	{with("seed: 0x10\nrepetitions: 1e1"), `"repetitions":10,"seed":16`},
	{with("radio: {channel: 6, tx_power_dbm: 0}"), `"radio":{"channel":6,"tx_power_dbm":0}`},
	{with("events: [{at: 500ms, link: {from: a, to: b, p: 0}}]"), `[{"at":"500ms","link":{"from":"a","to":"b","p":0}}]`},
	{with("flows: [{name: f, from: a, to: b}]\nevents: [{at: 1s, start: f}, {at: 2s, stop: f}]"), `[{"at":"1s","start":"f"},{"at":"2s","stop":"f"}]`},
	{with("events: [{at: 1s, interfere: {from: c, for: 2s}}]"), `"interfere":{"from":"c","for":"2s","bytes":1000}`},
	{generated("kind: line"), `{"kind":"line","nodes":5,"p":0.8,"skip_p":0}`},
	{generated("kind: grid, nodes: 30"), `"rows":5,"columns":6,"diagonal_p":0}`},
	{generated("kind: grid, nodes: 30, columns: 3"), `"rows":10,"columns":3`},
	{generated("kind: grid, rows: 4"), `"nodes":16,`},
	{generated("kind: diamond, relays: 2, p: 0.5"), `"nodes":4,"p":0.5,"relays":2,"last_hop_p":0.5}`},
	{generated("kind: random, nodes: 4"), `"neighbours":3,"edge_p":0.8}`},
}

// bad pairs specs with a part of their error. The schema refuses those marked.
var bad = []struct {
	text, message string
	bySchema      bool
}{
	{"", `study.yaml:1:1: this is not a spec`, true},
	{"from,to,p\na,b,1\n", `this is not a spec`, true},
	{"topology: {file: t}\nalgorithms: [etx]", `the spec lacks the key "flows"`, true},
	{with("repetitons: 3"), `study.yaml:4:1: unknown key "repetitons" in the spec; did you mean "repetitions"?`, true},
	{with("mac: dcf"), `it belongs under medium`, true},
	{with("medium: {traffic: cbr}"), `it belongs to an item under flows`, true},
	{with("medium:\n  mac:dcf"), `put a space after the colon`, true},
	{with("medium: {correlation: 0,5}"), `write numbers with a decimal point`, true},
	{with("medium:\n  rate_mbps: 5,5"), `:5:14: medium.rate_mbps is "5,5", but a number has no comma`, true},
	{with("medium: {mac: sloted}"), `:4:15: unknown mac "sloted"; did you mean "slotted"?`, true},
	{with("medium: {scheduler: lwf}"), `:4:10: scheduler applies only to mac: slotted`, false},
	{with("medium: {mac: slotted, interference: none, profiles: [[a]]}"), `interference cannot stand beside profiles`, false},
	{with("medium: {mac: slotted, profiles: [[]]}"), `a profile is empty`, false},
	{with("medium: {probe_rates_mbps: [0]}"), `medium.probe_rates_mbps.0 is 0, but must be above 0`, true},
	{with("medium: dcf"), `must be a mapping`, true},
	{with("algorithms:\n  - etx\n  - moore"), `study.yaml:4:5: unknown algorithm "moore"; did you mean "more"?`, true},
	{with("algorithms: etx"), `must be a list`, true},
	{with("algorithms: []"), `needs at least one item`, true},
	{with("algorithms: [{more: {generation: 8}}]"), `an algorithm needs a name`, true},
	{with("algorithms: [{name: more, generaton: 8}]"), `:2:27: algorithm more has no parameter "generaton"; did you mean "generation"?`, true},
	{with("algorithms: [{name: more, lable: x}]"), `did you mean "label"?`, true},
	{with("algorithms: [{name: more, generation: 0}]"), `:2:39: generation is 0, but must be between 1 and`, true},
	{with("algorithms: [{name: more, flush: 100}]"), `write 100s for seconds or 100ms`, true},
	{with("algorithms: [more, {name: etx, label: more}]"), `duplicate label "more"`, false},
	{with(`name: "a\e[2J"`), `contains a control character`, false},
	{with("flows: [{from: a}]"), `a flow needs from and to`, true},
	{with("flows: [{from: a, to: b, random: 2}]"), `to cannot stand beside both random and from`, true},
	{with("flows: [{from: a, to: b, min_hops: 2}]"), `min_hops applies only to random flows`, false},
	{with("flows: [{random: 1, min_hops: 3, max_hops: 2}]"), `min_hops is 3, which is above max_hops`, false},
	{with("flows: [{from: a, to: b, rate_pps: 2}]"), `add traffic: poisson`, false},
	{with("flows: [{from: a, to: b, traffic: cbr}]"), `cbr traffic needs a rate`, false},
	{with("flows: [{random: 10000}, {random: 1}]"), `there are 10001 flows`, false},
	{with("medium: {model: sinr, sense_threshold: 0.2}"), `sense_threshold applies only to model: graph`, false},
	{with("medium: {model: graph, sensing: far}"), `sensing applies only to model: sinr`, false},
	{with("medium: {sense_threshold: 0.2, sensing: far}"), `which a sense_threshold also selects`, false},
	{with("medium: {mac: slotted, model: sinr}"), `model applies only to mac: dcf`, false},
	{with("medium: {sensing: wide}"), `choose from near, typical, far`, true},
	{with("duration: 30"), `:4:11: duration is 30, which has no unit; write 30s`, true},
	{with("duration: -3s"), `cannot be negative`, true},
	{with("duration: 0s"), `nothing to measure`, false},
	{with("duration: 10h"), `the limit is 10 hours`, false},
	{with("warmup: 2000000h\nduration: 2000000h"), `the limit is 10 hours`, false},
	{with("seed:"), `seed is empty`, true},
	{with("seed: .nan"), `must be a number`, false},
	{with("seed: '3'"), `remove the quotes`, true},
	{with("seed: 1.5"), `must be a whole number`, true},
	{with("seed: 9007199254740993"), `must be between 0 and 9007199254740991`, true},
	{with("repetitions: 1000000000000"), `must be between 1 and 100000`, true},
	{with("repetitions: 50001"), `make 100002 runs, but the limit is 100000`, false},
	{with("flows: [{random: 10000}]\nrepetitions: 101"), `runs times flows`, false},
	{with("events: [{at: 1s}]"), `exactly one of down, up, link, start, stop and interfere`, true},
	{with("events: [{at: 31s, up: a}]"), `:4:15: the event at 31s comes after the duration of 30s`, false},
	{with("events: [{at: 1s, link: {from: a, to: b, p: 1.7}}]"), `events.0.link.p is 1.7, but must be between 0 and 1`, true},
	{with("topology: {}"), `either file or generate`, true},
	{generated("kind: line, rows: 2"), `rows applies only to kind: grid, not to line`, true},
	{generated("kind: line, p: 1.2"), `must be above 0 and at most 1`, true},
	{generated("kind: line, nodes: 10001"), `between 2 and 10000`, true},
	{generated("kind: grid, nodes: 10, rows: 3"), `a grid of 3 by 3 has 9`, false},
	{generated("kind: diamond, nodes: 2"), `has 3, counting its two ends`, false},
	{generated("kind: grown, p: 0.5, edge_p: 0.6"), `cannot exceed p`, false},
	{with("sweep: [1]"), `must map paths to lists`, true},
	{with("sweep: {seed: []}"), `needs a list of values`, true},
	{with("sweep: {medium: {phy: [11a]}}"), `needs a list of values`, true},
	{with("sweep: {seed: [1, 1.0]}"), `:4:19: the sweep key "seed" has the value 1 twice`, true},
	{with("sweep:\n  medium.rate: [1]"), `:5:3: unknown key "rate" in medium; did you mean "rate_mbps"?`, false},
	{with("sweep:\n  packet_bytes:\n  - 100\n  - 9000"), `:7:5: packet_bytes is 9000`, false},
	{with("sweep:\n  algorithms.0.generation: [8]"), `:5:3: algorithm etx has no parameter "generation"`, false},
	{with("sweep: {flows.1.to: [c]}"), `numbered from 0 to 0`, false},
	{with("sweep: {events.0.at: [1s]}"), `events has no items`, false},
	{with("sweep: {flows.0.to.x: [c]}"), `flows.0.to is a single value`, false},
	{with("sweep:\n  flows[0].to: [c]"), `is not a path`, false},
	{with("sweep: {medium: [{}], medium.phy: [11a]}"), `overlap`, false},
	{with("sweep: {repetitions: [1, 2]}"), `cannot change repetitions`, false},
	{with("sweep: {algorithms.1.label: [a, b]}"), `cannot change the algorithms' labels`, false},
}

func TestSpecsResolve(t *testing.T) {
	for _, c := range good {
		if got := asJSON(t, parse(t, c.text).Resolved()); !strings.Contains(got, c.resolved) {
			t.Errorf("%s\nresolves to %s\nwhich lacks %s", c.text, got, c.resolved)
		}
	}
}

func TestErrorsSayWhereAndWhat(t *testing.T) {
	for _, c := range bad {
		if _, err := Parse("study.yaml", c.text); err == nil || !strings.Contains(err.Error(), c.message) {
			t.Errorf("%s\ngot  %v\nwant %s", c.text, err, c.message)
		}
	}
}

func TestSweepCoversEveryCombinationWithTheLastKeyFastest(t *testing.T) {
	file := parse(t, with("sweep:\n  flows.0.to: [007, c]\n  algorithms.1.generation: [8, 16]\n  medium.burst: [0.5s]"))
	var got []string
	for _, point := range file.Points {
		got = append(got, fmt.Sprint(point.Flows[0].To[0].Text, " ", point.Algorithms[1].Values()["generation"], " ", point.Medium.Burst))
	}
	if want := []string{"007 8 500ms", "007 16 500ms", "c 8 500ms", "c 16 500ms"}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	if got, want := asJSON(t, file.Points[1].Values), `{"algorithms.1.generation":16,"flows.0.to":"007","medium.burst":"500ms"}`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestSweepingAnAnchorLeavesItsAliasesAlone(t *testing.T) {
	flows := parse(t, with("flows: [&f {from: a, to: b}, *f]\nsweep: {flows.0.to: [c]}")).Points[0].Flows
	if flows[0].To[0].Text != "c" || flows[1].To[0].Text != "b" {
		t.Errorf("got %s", asJSON(t, flows))
	}
}

func TestHugeSweepIsRefusedBeforeItIsEnumerated(t *testing.T) {
	text := with("sweep:")
	for i := range 70 {
		text += fmt.Sprintf("  key%d: [1, 2]\n", i)
	}
	// 2^14 is the first power above the limit, and 2^70 overflows to 0.
	if _, err := Parse("s", text); err == nil || !strings.HasPrefix(err.Error(), "s:18:3: the sweep has more than 10000 points") {
		t.Errorf("got %v", err)
	}
}

func FuzzParse(f *testing.F) {
	for _, c := range good {
		f.Add(c.text)
	}
	for _, c := range bad {
		f.Add(c.text)
	}
	for text := range badCasesAndClaims {
		f.Add(minimal + text)
	}
	f.Add(with("flows: [&f {from: a, to: b}, {<<: *f, to: !!str c}]"))
	f.Fuzz(func(t *testing.T, text string) {
		file, err := Parse("s", text)
		if err != nil {
			if !strings.HasPrefix(err.Error(), "s:") {
				t.Fatalf("the error does not name the file: %v", err)
			}
			return
		}
		asJSON(t, file.Resolved())
	})
}

func TestANewParameterTellsCampaignsApartOnlyIfItIsSet(t *testing.T) {
	file := must(Parse("a.yaml", "topology: {file: a.csv}\nalgorithms: [etx, {name: etx, label: b, window: 8}]\nflows: [{random: 1}]"))
	for i, algorithm := range file.Points[0].Algorithms {
		text := asJSON(t, algorithm.AsStored(map[string]any{"buffer": 512}))
		if !strings.Contains(text, "buffer") || strings.Contains(text, "window") != (i == 1) {
			t.Error(text)
		}
	}
}

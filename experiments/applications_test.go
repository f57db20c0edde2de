package experiments

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers/frame"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/experiments/internal/summary"
)

const (
	perfectPair  = "from,to,p\na,b,1\nb,a,1\n"
	twoHops      = "from,to,p\na,b,0.9\nb,a,0.9\nb,c,0.9\nc,b,0.9\n"
	shortTrace   = "time_ms,bytes\n0,100\n10,1400\n500,40\n"
	briefAndSure = "\nmedium: {link_state: known}\nwarmup: 1s\nduration: 8s\nrepetitions: 2\n"
)

func writeSpec(t *testing.T, links, spec string) (path string) {
	folder := t.TempDir()
	for name, text := range map[string]string{"links.csv": links, "sizes.csv": shortTrace, "spec.yaml": "topology: {file: links.csv}\n" + spec} {
		check(t, os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600))
	}
	return filepath.Join(folder, "spec.yaml")
}

// answer is what a campaign gives its user.
type answer struct {
	summary.Summary
	text, page string
}

func ask(t *testing.T, links, spec string) (a answer) {
	t.Helper()
	folder := t.TempDir()
	got, err := must(Load(t.Context(), writeSpec(t, links, spec))).Run(t.Context(), Options{Folder: folder})
	check(t, err)
	check(t, json.Unmarshal([]byte(summaryOf(t, got)), &a.Summary))
	var text bytes.Buffer
	check(t, got.WriteTable(&text))
	a.text, a.page = strings.Join(strings.Fields(text.String()), " "), string(must(os.ReadFile(filepath.Join(folder, "report.html"))))
	return a
}

func (a *answer) firstFigure() string {
	return regexp.MustCompile(`figure-0*1-([a-z-]+)`).FindStringSubmatch(a.page)[1]
}

func TestALperfectPairByHand(t *testing.T) {
	t.Parallel()
	// At 1 Mb/s: a preamble of 192 µs, 36 bytes of MAC framing, and overhear's headers.
	airUS := func(bytes float64) float64 { return 192 + 8*(36+frame.HeaderBytes+9+bytes) }
	// DIFS, the mean backoff, the frame, SIFS and the MAC's ACK.
	exchangeUS := func(bytes float64) float64 { return 50 + 310 + airUS(bytes) + 10 + 304 }
	const spec = "algorithms: [etx-unicast]\nmedium: {rate_mbps: 1, link_state: known}\npacket_bytes: 1500\nduration: 5s\nrepetitions: 1\nflows: [{from: a, to: b, %s}]"
	flow := func(traffic string) results.Flow {
		return ask(t, perfectPair, fmt.Sprintf(spec, traffic)).Runs[0].Flows[0]
	}

	// A packet that finds the channel idle waits only for the next slot of 20 µs.
	paced := flow("traffic: cbr, rate_kbps: 100, packet_bytes: 1250, deadline: 11ms")
	if wait := *paced.DelayMS.Mean*1000 - airUS(1250); wait < 0 || wait > 20 || paced.RatePPS != 10 || *paced.GoodputKbps != 100 || *paced.OnTime != 1 || *paced.JitterMS > 0.02 {
		t.Errorf("a wait of %.0f µs in %+v", wait, paced)
	}
	if hopeless := flow("traffic: cbr, rate_kbps: 100, packet_bytes: 1250, deadline: 10ms"); *hopeless.OnTime != 0 {
		t.Errorf("%g met a deadline below the airtime", *hopeless.OnTime)
	}
	// The SYN, 100 segments of 1448 bytes, 16 quick acknowledgements, and one for every two of the other 85 segments.
	wantMS := (exchangeUS(52) + 100*exchangeUS(1500) + (16+43)*exchangeUS(52)) / 1000
	if transfer := flow("traffic: tcp, bytes: 144800"); math.Abs(*transfer.CompletionMS.Mean/wantMS-1) > 0.05 || *transfer.GoodputKbps != 144800/125.0/5 || transfer.Transfers != 1 {
		t.Errorf("%.0f ms, and %.0f by hand, in %+v", *transfer.CompletionMS.Mean, wantMS, transfer)
	}
	if huge := flow("traffic: tcp, bytes: 1000000000"); *huge.CompletionMS.Mean != 5000 || huge.Unfinished != 1 {
		t.Errorf("%+v", huge)
	}
}

func TestEveryUnicastAlgorithmCarriesEveryApplication(t *testing.T) {
	t.Parallel()
	var names []string
	for _, algorithm := range protocol.Emulable() {
		if !algorithm.Multicast {
			names = append(names, algorithm.Name)
		}
	}
	spec := "algorithms: [" + strings.Join(names, ", ") + `]
flows:
  - {from: a, to: c, traffic: voice}
  - {from: b, to: c, traffic: video, rate_kbps: 100}
  - {from: b, to: a, traffic: tcp, bytes: 5000, congestion: newreno}
  - {from: a, to: b, traffic: trace, file: sizes.csv, repeat: true}` + briefAndSure
	got := ask(t, twoHops, spec)
	for _, run := range got.Runs {
		for i, f := range run.Flows {
			if *f.GoodputKbps == 0 || f.Corrupt+f.Duplicates+f.Fates.Unaccounted > 0 || f.Goal.Of(&run) == nil {
				t.Errorf("%s, flow %d: %+v", run.ID, i, f)
			}
		}
	}
	if len(got.Runs) != 2*len(names) || got.Totals.OK != len(got.Runs) || !reflect.DeepEqual(got.Runs, ask(t, twoHops, spec).Runs) {
		t.Errorf("%+v, or the runs do not repeat", got.Totals)
	}
}

func TestTheVerdictFollowsTheTraffic(t *testing.T) {
	t.Parallel()
	// A coded algorithm waits 100 ms for a generation to fill, which costs each application something.
	for _, c := range []struct{ flows, verdict, figure string }{
		{"traffic: voice", "more is worse than etx in MOS:", "mos"},
		{"traffic: video, rate_kbps: 200, buffer: 60ms", "more is worse than etx in the share of stalls:", "stalls"},
		{"traffic: tcp, bytes: 3000, per_second: 2", "more is worse than etx in completion time (ms):", "completion"},
		{"traffic: cbr, rate_pps: 20, deadline: 50ms", "more is worse than etx in the share on time:", "on-time"},
		{"traffic: voice, name: <calls>}, {from: b, to: a, traffic: tcp, bytes: 3000, per_second: 2", "more is worse than etx in MOS for <calls>:", "mos"},
	} {
		got := ask(t, perfectPair, "algorithms: [etx, more]\nflows: [{from: a, to: b, "+c.flows+"}]"+strings.Replace(briefAndSure, "2\n", "6\n", 1))
		if !strings.Contains(got.text, c.verdict) || got.firstFigure() != c.figure || strings.Contains(got.page, "<calls>") {
			t.Errorf("%s: the first figure is %s, and the table %s", c.flows, got.firstFigure(), got.text)
		}
	}
}

func TestAClaimOnAGroup(t *testing.T) {
	t.Parallel()
	got := ask(t, perfectPair, `algorithms: [etx]
flows: [{name: v1.2, from: a, to: b, traffic: cbr, rate_kbps: 80, count: 2}, {from: b, to: a, traffic: voice}]
claims:
  - {says: x, statistic: mean, metric: goodput_kbps, group: v1.2, of: etx, above: 159, below: 161}
  - {says: y, statistic: mean, metric: delay_p99_ms, of: etx, below: 1000}`+briefAndSure)
	if len(got.Claims) != 2 || got.Claims[0].Verdict != summary.Reproduced || got.Claims[1].Verdict != summary.Reproduced {
		t.Error(got.text)
	}
}

func TestHowManyCalls(t *testing.T) {
	t.Parallel()
	// At 1 Mb/s a packet's exchange takes 2.9 ms, so three calls fill 87% of the time, and four cannot fit.
	got := ask(t, perfectPair, `algorithms: [etx-unicast]
medium: {rate_mbps: 1, link_state: known}
flows: [{from: a, to: b, traffic: voice}]
repetitions: 2
sweep: {flows.0.count: [4, 1, 3, 8]}`)
	if !strings.Contains(got.text, "etx-unicast carries 3 calls, but not 4.") || got.firstFigure() != "sweep-mos" || !strings.Contains(got.page, "Usable calls by") {
		t.Error(got.firstFigure(), got.text)
	}
	// Overloaded runs have a share on time too.
	for _, row := range got.Comparison {
		if row.Metric == results.OnTime && (row.N != 2 || (*row.Mean > 0.95) != (row.PointIndex == 1 || row.PointIndex == 2)) {
			t.Errorf("at %v, %g are on time in %d runs", row.Point, *row.Mean, row.N)
		}
	}
}

func TestATraceTravelsWithItsSpec(t *testing.T) {
	t.Parallel()
	path := writeSpec(t, perfectPair, "algorithms: [etx]\nflows: [{from: a, to: b, traffic: trace, file: ./sizes.csv}]")
	digest := func(c *Campaign, err error) string { return must(c, err).description.Points[0].Digest }
	before := digest(Load(t.Context(), path))
	if sent := digest(must(Pack(t.Context(), path)).Load(t.Context())); sent != before {
		t.Error("the trace changed on its way")
	}
	check(t, os.WriteFile(filepath.Join(filepath.Dir(path), "sizes.csv"), []byte(shortTrace+"60000,40\n"), 0o600))
	longer := must(Load(t.Context(), path))
	if digest(longer, nil) == before || !strings.Contains(strings.Join(longer.Notes(), ""), "lasts 60 s, so only 3 of its 4 packets") {
		t.Errorf("runs of another trace would be mixed in, or the notes are %q", longer.Notes())
	}
}

func TestGatewaysAndTheirMistakes(t *testing.T) {
	t.Parallel()
	const line = twoHops + "c,d,0.5\nd,c,0.5\n"
	for flow, want := range map[string]string{
		"pattern: from-source, from: b, except: d":                  "ba bc",
		"pattern: to-nearest, to: [a, d]":                           "ba ca", // two good hops cost less than a poor one
		"pattern: to-sink, to: a, except: [c, d], traffic: voice":   "ba ab",
		"random: 1, to: a, min_hops: 3, count: 2":                   "da da",
		"random: 1, from: a, max_hops: 1":                           "ab",
		"random: 4, to: a":                                          "needs 4, but has 3",
		"pattern: from-source":                                      "needs a source",
		"pattern: to-nearest, to: [a, a]":                           "left out already",
		"from: a, to: [b, c], traffic: tcp":                         "has one receiver",
		"from: a, to: b, traffic: tcp, per_second: 1":               "transfers need a size",
		"from: a, to: b, traffic: tcp, packet_bytes: 60":            "packet_bytes of 100 or more",
		"from: a, to: b, traffic: video":                            "such as rate_kbps",
		"from: a, to: b, traffic: voice, rate_kbps: 8":              "does not apply to voice",
		"from: a, to: b, traffic: cbr, rate_kbps: 8, rate_pps: 1":   "keep one",
		"from: a, to: b, traffic: trace, file: links.csv":           "links.csv: found no header",
		"from: a, to: b, traffic: cbr, rate_kbps: 8, buffer: 100ms": "applies only to traffic: video",
	} {
		c, err := Load(t.Context(), writeSpec(t, line, "algorithms: [etx]\nflows: [{"+flow+"}]"))
		if err != nil {
			if !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "spec.yaml:3:") {
				t.Errorf("%s: %v", flow, err)
			}
			continue
		}
		var got []string
		for _, ends := range results.FlowEnds(must(c.plan.Scenario(0, "etx", 0))) {
			got = append(got, ends.From+ends.To)
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s: %v", flow, got)
		}
	}
}

func TestATraceTellsWhyAFrameWasLost(t *testing.T) {
	t.Parallel()
	const spec = "algorithms: [etx]\nmedium: {model: graph, rate_mbps: 2, link_state: known}\nwarmup: 0s\nduration: 5s\nflows: "
	for _, c := range []struct{ links, flows, told, untold string }{
		{"from,to,p\na,b,0.3\nb,a,1\n", "[{from: a, to: b, traffic: cbr, rate_pps: 2}]", "at 2 Mb/s, heard by nobody; lost on the link to b", "collides"},
		{perfectPair + "c,b,1\nb,c,1\n", "[{from: a, to: b, traffic: cbr, rate_pps: 2}, {from: c, to: b}]", "at 2 Mb/s, heard by nobody; collides at b", "lost on the link"},
	} {
		campaign, text := must(Load(t.Context(), writeSpec(t, c.links, spec+c.flows))), &bytes.Buffer{}
		for second := range 4 {
			check(t, must(campaign.Trace(t.Context(), TraceOptions{At: new(time.Duration(second) * time.Second)})).WriteText(text, true))
		}
		if got := text.String(); !strings.Contains(got, c.told) || strings.Contains(got, c.untold) || !strings.Contains(got, "sends a control frame, heard by a") {
			t.Error(got)
		}
	}
}

func TestTheReportChartsGaugesAndPackets(t *testing.T) {
	t.Parallel()
	page := ask(t, twoHops, "algorithms: [parn]\nflows: [{from: a, to: c, traffic: poisson, rate_pps: 20}]"+briefAndSure).page
	for _, title := range []string{"shadow_backlog under parn", "Distribution of delay over packets"} {
		if !strings.Contains(page, title) {
			t.Errorf("no figure %q", title)
		}
	}
}

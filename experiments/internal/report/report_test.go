package report

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"encoding/xml"
	"errors"
	"html"
	"io"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/chart"
)

var savedLink = regexp.MustCompile(`download="figure-\d+-[a-z-]+\.svg" href="data:image/svg[^;]*;?xml;base64,([^"]+)"`)

// saved returns the text of each file that "Save as SVG" gives, having checked
// that it is the chart on the page, well formed, and made of inert elements.
func saved(tb testing.TB, page []byte) []string {
	tb.Helper()
	var texts []string
	for _, link := range savedLink.FindAllSubmatch(page, -1) {
		file, err := base64.StdEncoding.DecodeString(html.UnescapeString(string(link[1])))
		if err != nil || !bytes.Contains(page, file) {
			tb.Fatalf("a saved chart is not the one on the page: %v", err)
		}
		texts = append(texts, svgText(tb, file))
	}
	if figures := bytes.Count(page, []byte("<figure>")); figures != len(texts) {
		tb.Fatalf("%d of %d figures can be saved", len(texts), figures)
	}
	return texts
}

func svgText(tb testing.TB, file []byte) string {
	tb.Helper()
	var text strings.Builder
	for decoder := xml.NewDecoder(bytes.NewReader(file)); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return text.String()
		} else if err != nil {
			tb.Fatalf("%v in %s", err, file)
		}
		switch token := token.(type) {
		case xml.StartElement:
			if !slices.Contains([]string{"svg", "title", "path", "g", "circle", "text"}, token.Name.Local) {
				tb.Fatalf("a chart has the element %s", token.Name.Local)
			}
		case xml.CharData:
			text.WriteString(string(token) + "|")
		}
	}
}

func says(t *testing.T, text string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(html.UnescapeString(text), phrase) {
			t.Errorf("%q is missing", phrase)
		}
	}
}

func TestContents(t *testing.T) {
	c, runs := small().build(t)
	page := render(t, c, runs)
	says(t, string(page), "These results are emulated", "not stock 802.11 unicast", "Fieller", "802.11b at 11 Mb/s", "a note", "overhear v1", "the middle ratio",
		"control and probes take 12% for etx")
	charts := saved(t, page)
	// Of 10 s, frames take 7 + 0.8 + 0.2 s, and there are 50 drops.
	says(t, strings.Join(charts, "\n"), "Mean throughput", "Throughput relative to etx", "Distribution of throughput per flow", "each flow against etx",
		"Distribution of mean delay", "|80.0%|", "|TTL expired|buffer overflow|", "|5.00|", "Forwarding under more", "against its ceiling",
		// The ceilings of the five flows are 3/3, 3.25/3, 3.5/3, 3.75/3 and 4/3.
		"|all (5)|1.17x|")
	for _, text := range charts {
		says(t, text, "|emulated")
	}
	if !bytes.Equal(page, render(t, c, runs)) {
		t.Error("the same runs gave another page")
	}
}

func TestWhatIsAbsentIsSaid(t *testing.T) {
	each := func(change func(*results.Run)) func(*results.Campaign, []results.Run) []results.Run {
		return func(_ *results.Campaign, runs []results.Run) []results.Run {
			for i := range runs {
				change(&runs[i])
			}
			return runs
		}
	}
	starve := func(run *results.Run) {
		run.ThroughputPPS, run.Cost, run.Nodes, run.Flows = 0, nil, nil, []results.Flow{{From: "n1", To: "n9", Starved: true}}
	}
	for want, change := range map[string]func(*results.Campaign, []results.Run) []results.Run{
		"No algorithm dropped a packet": each(func(run *results.Run) { run.Drops = map[string]int64{"ttl": 0} }),
		"No packet was delivered":       each(starve),
		"out of memory":                 each(func(run *results.Run) { run.Status, run.Cause = results.Failed, "out of memory" }),
		"No run has finished":           func(*results.Campaign, []results.Run) []results.Run { return nil },
		"no repetition finished for both": func(_ *results.Campaign, runs []results.Run) []results.Run {
			return slices.DeleteFunc(runs, func(run results.Run) bool { return run.Algorithm == "etx" })
		},
		"one repetition, so no intervals": func(c *results.Campaign, runs []results.Run) []results.Run { c.Repetitions = 1; return runs[:2] },
		"is the only algorithm": func(c *results.Campaign, runs []results.Run) []results.Run {
			c.Algorithms = c.Algorithms[:1]
			return runs
		},
		"The topology cannot be drawn": func(c *results.Campaign, runs []results.Run) []results.Run { c.Topologies = nil; return runs },
		"Only the topology of repetition 0": func(c *results.Campaign, runs []results.Run) []results.Run {
			c.Points[0].TopologyVaries = true
			return runs[2:]
		},
	} {
		c, runs := small().build(t)
		page := render(t, c, change(c, runs))
		saved(t, page)
		says(t, string(page), want)
	}
}

func TestSweeps(t *testing.T) {
	f := small()
	f.sweep = []results.SweepKey{
		{Key: "warmup", Values: []any{"1m0s", "500ms", "2s"}},
		{Key: "medium.mac", Values: []any{"dcf", "slotted"}},
	}
	c, runs := f.build(t)
	for i := range runs {
		runs[i].ThroughputPPS = float64(100 + runs[i].PointIndex)
	}
	charts := strings.Join(saved(t, render(t, c, runs)), "\n")
	says(t, charts, "Throughput by warmup", "|0.5|2|60|warmup (s), log scale|", "medium.mac = slotted",
		"|dcf|104|104|slotted|105|105|")
}

func TestHostileTextStaysText(t *testing.T) {
	t.Parallel()
	page := tainted(t)
	says(t, strings.Join(saved(t, page), ""), "<script>alert(1)</script>", "=cmd()")
	if found := regexp.MustCompile("<script|<img|ZgotmplZ|[\x00\x1b]").Find(page); found != nil {
		t.Errorf("the page holds %q", found)
	}
}

func TestLargeCampaignsGiveSmallReports(t *testing.T) {
	t.Parallel()
	for want, f := range map[string]fixture{
		"of the 1000 points in detail": {
			algorithms: labels(2), repetitions: 5, flows: 1, side: 3,
			sweep: []results.SweepKey{{Key: "a", Values: upTo(200)}, {Key: "b", Values: upTo(5)}},
		},
		"a sample of 500 of 20000 flows": {algorithms: labels(2), repetitions: 5000, flows: 4, side: 3},
		"Of 900 nodes, the 400":          {algorithms: labels(20), repetitions: 3, flows: 200, side: 30, sweep: []results.SweepKey{{Key: "a", Values: upTo(3)}}},
	} {
		c, runs := f.build(t)
		page := render(t, c, runs)
		says(t, string(page), want)
		t.Logf("%d runs: %d bytes", len(runs), len(page))
		if len(page) > 4<<20 {
			t.Errorf("%d runs give %d bytes", len(runs), len(page))
		}
	}
}

func TestAnySubsetOfRunsGivesAReport(t *testing.T) {
	t.Parallel()
	f := small()
	f.algorithms, f.repetitions, f.sweep = labels(3), 2, []results.SweepKey{{Key: "a", Values: upTo(2)}}
	c, runs := f.build(t)
	rapid.Check(t, func(rt *rapid.T) {
		kept := slices.DeleteFunc(slices.Clone(runs), func(results.Run) bool { return rapid.Bool().Draw(rt, "lost") })
		if page := render(t, c, kept); bytes.Contains(savedLink.ReplaceAll(page, nil), []byte("NaN")) {
			rt.Fatal("the page holds NaN")
		}
	})
}

func TestThinningFavoursNoFlow(t *testing.T) {
	const flows = 4
	data := make([]chart.Datum, flows*maxDots)
	for i := range data {
		data[i].X = float64(i % flows)
	}
	kept, _ := thin(data, maxDots)
	var counts [flows]int
	for _, d := range kept {
		counts[int(d.X)]++
	}
	if slices.Min(counts[:]) < maxDots/flows-5 {
		t.Errorf("the flows have %v dots", counts)
	}
}

func TestSpecKeepsItsMeaning(t *testing.T) {
	spec := `{"name":"a, [b","medium":{"profiles":[[1],[2,3]]},"algorithms":[{"name":"etx"},{"name":"more","x":[1,{}]}],"events":[],"seed":1}`
	text := specText([]byte(spec))
	says(t, text, "\n  \"medium\": {\"profiles\": [[1], [2, 3]]},\n", "\n    {\"name\": \"etx\"},\n")
	var got, want any
	if err := errors.Join(json.Unmarshal([]byte(text), &got), json.Unmarshal([]byte(spec), &want)); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("%v in\n%s", err, text)
	}
}

func TestTheHeadlineNamesOnlyAClearWinner(t *testing.T) {
	for want, c := range map[string]struct {
		// Each algorithm's throughput, and its delay if the load is given, at each point.
		values [][3]float64
		paced  bool
	}{
		"exor is best in throughput (packets/s), with a mean of 302.":                                             {values: [][3]float64{{100, 200, 300}}},
		"etx is best in delay (ms), with a mean of 102.":                                                          {values: [][3]float64{{100, 200, 300}}, paced: true},
		"No algorithm is clearly best in throughput (packets/s): exor has 202, but is not clearly ahead of more.": {values: [][3]float64{{100, 199.9, 200}}},
		"more is best in throughput (packets/s) at 2 of 4 points, etx at 1, and none clearly at 1.":               {values: [][3]float64{{300, 200, 100}, {100, 200, 100}, {100, 200, 100}, {100, 100, 100}}},
	} {
		f := small()
		if f.algorithms = []string{"etx", "more", "exor"}; len(c.values) > 1 {
			f.sweep = []results.SweepKey{{Key: "seed", Values: upTo(len(c.values))}}
		}
		campaign, runs := f.build(t)
		for i := range runs {
			run := &runs[i]
			algorithm := slices.Index(f.algorithms, run.Algorithm)
			// Each gets 0 to 4 more, in an order of its own.
			if run.ThroughputPPS = c.values[run.PointIndex][algorithm] + float64((run.Repetition+algorithm)%5); c.paced {
				run.LoadPPS, run.Flows[0].DelayMS.Mean = new(100.0), new(run.ThroughputPPS)
			}
		}
		says(t, string(render(t, campaign, runs)), "<strong>"+want+"</strong>")
	}
}

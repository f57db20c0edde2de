package report

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/experiments/internal/summary"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

const hostile = `</title></text></svg><script>alert(1)</script><img src="/fetched" onerror="alert(2)">&'`

// fixture describes a made-up campaign on a grid. Its figures mean nothing.
type fixture struct {
	algorithms         []string
	repetitions, flows int
	side               int
	sweep              []results.SweepKey
	// taint goes into every text that a user can choose.
	taint string
}

func small() fixture {
	return fixture{algorithms: []string{"etx", "more"}, repetitions: 5, flows: 1, side: 3}
}

func (f fixture) build(tb testing.TB) (*results.Campaign, []results.Run) {
	tb.Helper()
	grid, err := mesh.Grid(f.side, f.side, 0.85, 0.3)
	if err != nil {
		tb.Fatal(err)
	}
	names := grid.Nodes()
	for i := range names[:3] {
		names[i] += f.taint
	}
	table, err := mesh.NewTable(names, grid.Links())
	if err != nil {
		tb.Fatal(err)
	}
	spec, err := json.Marshal(map[string]any{"name": f.taint, "flows": []any{map[string]any{"random": f.flows}}})
	if err != nil {
		tb.Fatal(err)
	}
	c := &results.Campaign{
		Name: "made up" + f.taint, Tier: drivers.Emulated, Spec: spec, Algorithms: f.algorithms, Repetitions: f.repetitions,
		Sweep: f.sweep, Points: f.points(), Topologies: []*mesh.Table{table}, Notes: []string{"a note" + f.taint}, Version: "v1" + f.taint,
	}
	var runs []results.Run
	random := rand.New(rand.NewPCG(1, 2))
	for _, slot := range c.Slots() {
		runs = append(runs, f.run(slot, names, random))
	}
	return c, runs
}

func (f fixture) points() []results.Point {
	count := 1
	for _, key := range f.sweep {
		count *= len(key.Values)
	}
	points := make([]results.Point, count)
	for i := range points {
		points[i] = results.Point{Values: map[string]any{}, MAC: "dcf", PHY: "11b", RateMbps: 11, PacketBytes: 1000, DurationS: 10}
		stride := count
		for _, key := range f.sweep {
			stride /= len(key.Values)
			points[i].Values[key.Key] = key.Values[i/stride%len(key.Values)]
		}
	}
	return points
}

func (f fixture) run(slot results.Slot, names []string, random *rand.Rand) results.Run {
	made := results.Run{
		ID: slot.ID, Algorithm: slot.Algorithm, Repetition: slot.Repetition, PointIndex: slot.PointIndex, Status: results.OK,
		AirtimeS: run.ByClass[*float64]{Data: new(7.0), Control: new(0.8), Probe: new(0.2)}, Drops: map[string]int64{"ttl" + f.taint: 30, "queue_full": 20},
		Cost: new(3 + random.Float64()),
	}
	for i := range f.flows {
		from := (slot.Repetition + i) % len(names)
		pps := float64(50 + random.IntN(100))
		made.ThroughputPPS += pps
		made.Flows = append(made.Flows, results.Flow{
			From: names[from], To: names[(from+4)%len(names)], Hops: 1 + from%3, ETX: 3 + float64(from%5)/4, EOTX: 3,
			Offered: int64(10 * pps), Delivered: int64(10 * pps), ThroughputPPS: pps, DelayMS: results.Delay{Mean: new(900 / pps), P95: new(2000 / pps)},
		})
	}
	for _, name := range names[:4] {
		made.Nodes = append(made.Nodes, results.Node{Name: name, Transmissions: run.ByClass[int64]{Data: random.Int64N(3000)}})
	}
	return made
}

// tainted has hostile text wherever text can be, a failed run and a starved flow.
func tainted(tb testing.TB) []byte {
	tb.Helper()
	const short = `<script>alert(1)</script>`
	f := small()
	f.taint, f.flows = short, 3
	f.algorithms = []string{hostile, "=cmd()", "WWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWW", "a\x00\x1b\uffff\xff]]>"}
	f.sweep = []results.SweepKey{{Key: hostile, Values: []any{hostile, []any{short}}}, {Key: "seed", Values: []any{1, 20}}}
	c, runs := f.build(tb)
	onTestbed(drivers.Lab, short, c, runs)
	runs[1].Status, runs[1].Cause = results.Failed, hostile
	runs[2].Flows[0] = results.Flow{From: runs[2].Flows[0].From, To: runs[2].Flows[0].To, Starved: true}
	return render(tb, c, runs)
}

func render(tb testing.TB, c *results.Campaign, runs []results.Run) []byte {
	tb.Helper()
	var page bytes.Buffer
	s := summary.Build(c, runs)
	s.FindTrend(func(string) *mesh.Table { return c.Topologies[0] })
	if err := Build(c, s, seriesOf(runs)).Write(&page); err != nil {
		tb.Fatal(err)
	}
	return page.Bytes()
}

// seriesOf makes up ten seconds, in which the first flow's source turns from one neighbour to another.
func seriesOf(runs []results.Run) SeriesReader {
	return func(id string, visit func(results.Sample) bool) error {
		run := runs[slices.IndexFunc(runs, func(run results.Run) bool { return run.ID == id })]
		samples := make([]results.Sample, 10)
		for i := range samples {
			samples[i] = results.Sample{TimeS: float64(i + 1), Backlog: new(int64(i))}
		}
		for i, node := range run.Nodes[:min(len(run.Nodes), 2)] {
			samples[3*i].NextHops = []results.NextHop{{Node: run.Flows[0].From, Sink: run.Flows[0].To, Next: &node.Name}}
		}
		slices.Values(samples)(visit)
		return nil
	}
}

func upTo(n int) (values []any) {
	for i := range n {
		values = append(values, i+1)
	}
	return values
}

func labels(n int) (names []string) {
	for i := range n {
		names = append(names, fmt.Sprint("algorithm-", i))
	}
	return names
}

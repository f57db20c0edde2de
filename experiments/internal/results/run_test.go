package results

import (
	"math"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

func fill(t *testing.T, delivered ...int64) Run {
	t.Helper()
	table, _ := mesh.Line(3, 0.8, 0.25)
	sent := func(data, probe int64) run.NodeReport {
		return run.NodeReport{Frames: run.ByClass[int64]{Data: data, Probe: probe}, Airtime: run.ByClass[time.Duration]{Data: time.Duration(data) * time.Millisecond}}
	}
	outcome := &run.Outcome{Nodes: []run.NodeReport{sent(70, 1), sent(30, 1), sent(0, 1)}}
	for _, count := range delivered {
		outcome.Flows = append(outcome.Flows, run.FlowOutcome{From: 0, To: 2, SinkReport: run.SinkReport{Delivered: count, Delay: run.Delay{Mean: 1500 * time.Microsecond}}})
	}
	var stored Run
	if err := Fill(&stored, run.Scenario{Topology: table, Medium: medium.Default(), Duration: 2 * time.Second}, outcome); err != nil {
		t.Fatal(err)
	}
	return stored
}

func TestFiguresMatchTheirDefinitions(t *testing.T) {
	run := fill(t, 30, 10, 0)
	for name, c := range map[string]struct{ got, want float64 }{
		"throughput": {run.ThroughputPPS, 20},
		"utility":    {*run.Utility, math.Log(15 * 5 * 0.5)},
		"jain":       {*run.Jain, 20.0 * 20 / (3 * (15*15 + 5*5))},
		"cost":       {*run.Cost, 100.0 / 40},
		"airtime":    {*run.AirtimeS.Data, 0.1},
		"probes":     {float64(*run.Transmissions.Probe), 3},
		"senders":    {float64(len(run.Nodes)), 2},
		"delay":      {*run.Flows[0].DelayMS.Mean, 1.5},
		"hops":       {float64(run.Flows[0].Hops), 2},
		"etx":        {run.Flows[0].ETX, 2 / 0.8},
		// The relay alone hears a frame with chance 0.75 * 0.8, and nobody with 0.75 * 0.2.
		"eotx": {run.Flows[0].EOTX, (1 + 0.6/0.8) / 0.85},
	} {
		if math.Abs(c.got-c.want) > 1e-12 {
			t.Errorf("%s is %v, want %v", name, c.got, c.want)
		}
	}
}

func TestWhatIsUndefinedIsNil(t *testing.T) {
	if run := fill(t, 0); run.Jain != nil || run.Cost != nil || run.Flows[0].DelayMS.Mean != nil || !run.Flows[0].Starved {
		t.Errorf("got %+v", run)
	}
	table, _ := mesh.Line(2, 1, 0)
	if gauge := NewSample(run.Sample{Gauges: []run.Gauge{{Node: 1, Value: math.Inf(1)}}}, table).Gauges[0]; gauge.Value != nil || gauge.Node != "n2" {
		t.Errorf("got %+v", gauge)
	}
}

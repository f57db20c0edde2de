package summary

import (
	"testing"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
)

func TestShareOfTheOptimumIsAGeometricMean(t *testing.T) {
	for want, flows := range map[float64][][2]float64{
		0.5:  {{200, 100}, {50, 400}}, // twice and an eighth
		0:    {{100, 100}, {0, 100}},
		0.25: {{25, 100}, {0, 0}}, // the medium cannot serve the second
	} {
		var run results.Run
		for _, flow := range flows {
			run.Flows = append(run.Flows, results.Flow{ThroughputPPS: flow[0], OptimumPPS: &flow[1]})
		}
		if got := results.OptimumShare.Of(&run); got == nil || *got != want {
			t.Errorf("%v: want %v", flows, want)
		}
	}
	if got := results.OptimumShare.Of(&results.Run{Flows: []results.Flow{{ThroughputPPS: 1}}}); got != nil {
		t.Errorf("without an optimum: %v", *got)
	}
}

func TestAPacedFlowsOptimumIsWhatArrived(t *testing.T) {
	flow := func(ratePPS, optimumPPS float64, offered, delivered, held int64) results.Flow {
		return results.Flow{RatePPS: ratePPS, OptimumPPS: &optimumPPS, Offered: offered, Delivered: delivered, ThroughputPPS: float64(delivered) / seconds, Fates: results.Fates{Held: held}}
	}
	for name, c := range map[string]struct {
		flows []results.Flow
		want  float64
	}{
		"all delivered, however few came": {[]results.Flow{flow(0.1, 0.1, 0, 0, 0), flow(0.1, 0.1, 1, 1, 0), flow(0.1, 0.1, 8, 7, 1), flow(0.1, 0.1, 1, 0, 1)}, 1},
		"more came than the mean":         {[]results.Flow{flow(2, 2, 80, 80, 0)}, 1},
		"a lone packet lost, of ten":      {[]results.Flow{flow(0.1, 0.1, 1, 0, 0), flow(0.1, 0.1, 9, 9, 0)}, 0.9},
		"a busy flow starved":             {[]results.Flow{flow(2, 2, 60, 0, 60), flow(2, 2, 60, 60, 0)}, 0},
		"half of what can be carried":     {[]results.Flow{flow(100, 10, 3000, 150, 500)}, 0.5},
		"beside a saturated flow":         {[]results.Flow{flow(0.1, 0.1, 0, 0, 0), flow(0.1, 0.1, 1, 1, 0), flow(0, 40, 300, 300, 9)}, 0.5},
	} {
		if got := results.OptimumShare.Of(&results.Run{Flows: c.flows}); got == nil || *got != c.want {
			t.Errorf("%s: %s, want %v", name, asJSON(t, got), c.want)
		}
	}
	withoutRates := results.Run{LoadPPS: new(4.0), Flows: []results.Flow{flow(0, 2, 80, 80, 0), flow(0, 2, 0, 0, 0)}}
	if got := results.OptimumShare.Of(&withoutRates); got == nil || *got != 1 {
		t.Errorf("stored without its flows' rates: %s", asJSON(t, got))
	}
}

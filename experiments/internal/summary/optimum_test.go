package summary

import (
	"testing"

	"github.com/overhear-testbed/overhear/experiments/internal/record"
)

func TestShareOfTheOptimumIsAGeometricMean(t *testing.T) {
	for want, flows := range map[float64][][2]float64{
		0.5:  {{200, 100}, {50, 400}}, // twice and an eighth
		0:    {{100, 100}, {0, 100}},
		0.25: {{25, 100}, {0, 0}}, // the medium cannot serve the second
	} {
		var run record.Run
		for _, flow := range flows {
			run.Flows = append(run.Flows, record.Flow{ThroughputPPS: flow[0], OptimumPPS: &flow[1]})
		}
		if got := record.OptimumShare.Of(&run); got == nil || *got != want {
			t.Errorf("%v: want %v", flows, want)
		}
	}
	if got := record.OptimumShare.Of(&record.Run{Flows: []record.Flow{{ThroughputPPS: 1}}}); got != nil {
		t.Errorf("without an optimum: %v", *got)
	}
}

func TestAPacedFlowsOptimumIsWhatArrived(t *testing.T) {
	flow := func(ratePPS, optimumPPS float64, offered, delivered, held int64) record.Flow {
		return record.Flow{RatePPS: ratePPS, OptimumPPS: &optimumPPS, Offered: offered, Delivered: delivered, ThroughputPPS: float64(delivered) / seconds, Fates: record.Fates{Held: held}}
	}
	for name, c := range map[string]struct {
		flows []record.Flow
		want  float64
	}{
		"all delivered, however few came": {[]record.Flow{flow(0.1, 0.1, 0, 0, 0), flow(0.1, 0.1, 1, 1, 0), flow(0.1, 0.1, 8, 7, 1), flow(0.1, 0.1, 1, 0, 1)}, 1},
		"more came than the mean":         {[]record.Flow{flow(2, 2, 80, 80, 0)}, 1},
		"a lone packet lost, of ten":      {[]record.Flow{flow(0.1, 0.1, 1, 0, 0), flow(0.1, 0.1, 9, 9, 0)}, 0.9},
		"a busy flow starved":             {[]record.Flow{flow(2, 2, 60, 0, 60), flow(2, 2, 60, 60, 0)}, 0},
		"half of what can be carried":     {[]record.Flow{flow(100, 10, 3000, 150, 500)}, 0.5},
		"beside a saturated flow":         {[]record.Flow{flow(0.1, 0.1, 0, 0, 0), flow(0.1, 0.1, 1, 1, 0), flow(0, 40, 300, 300, 9)}, 0.5},
	} {
		if got := record.OptimumShare.Of(&record.Run{Flows: c.flows}); got == nil || *got != c.want {
			t.Errorf("%s: %s, want %v", name, asJSON(t, got), c.want)
		}
	}
	withoutRates := record.Run{LoadPPS: new(4.0), Flows: []record.Flow{flow(0, 2, 80, 80, 0), flow(0, 2, 0, 0, 0)}}
	if got := record.OptimumShare.Of(&withoutRates); got == nil || *got != 1 {
		t.Errorf("stored without its flows' rates: %s", asJSON(t, got))
	}
}

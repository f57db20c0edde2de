package results

import (
	"time"

	"github.com/overhear-testbed/overhear/internal/run"

	"github.com/overhear-testbed/overhear/mesh"
)

// Flow is a flow as one receiver saw it.
type Flow struct {
	From string `json:"from"`
	To   string `json:"to"`
	// Hops and ETX are those of the best forward path in the true table, at the
	// start. ETX/EOTX is the most that overhearing can gain with one sender at a time.
	Hops int     `json:"hops"`
	ETX  float64 `json:"etx"`
	EOTX float64 `json:"eotx"`

	// OptimumPPS is its rate where total utility is greatest, and
	// SinglePathOptimumPPS that with every flow on its best path.
	OptimumPPS           *float64 `json:"optimum_pps"`
	SinglePathOptimumPPS *float64 `json:"single_path_optimum_pps"`

	// RatePPS is the rate that the spec gives it, if any.
	RatePPS       float64  `json:"rate_pps,omitempty"`
	Offered       int64    `json:"offered"`
	Delivered     int64    `json:"delivered"`
	Corrupt       int64    `json:"corrupt"`
	Duplicates    int64    `json:"duplicates"`
	ThroughputPPS float64  `json:"throughput_pps"`
	DelayMS       Delay    `json:"delay_ms"`
	MeanHops      *float64 `json:"mean_hops"`
	// Starved means that nothing was delivered, though there was something to deliver.
	Starved bool `json:"starved"`
	// Stalled is not stored, since [Run.Judged] tells it from the longest gap.
	Stalled bool `json:"-"`
	// LongestGapS is the longest time without a delivery.
	LongestGapS float64 `json:"longest_gap_s"`
	Fates       Fates   `json:"fates"`
	// Intermittent sources pause by themselves, so a long gap is no stall.
	Intermittent bool       `json:"intermittent,omitempty"`
	Recoveries   []Recovery `json:"recoveries,omitempty"`
	// CarriedBytes sums the IP packets that a tunnel delivered.
	CarriedBytes int64 `json:"carried_bytes,omitempty"`
	Application
}

// Delay counts from acceptance. Its figures are nil if nothing was delivered.
type Delay struct {
	Mean *float64 `json:"mean"`
	P50  *float64 `json:"p50"`
	P95  *float64 `json:"p95"`
	P99  *float64 `json:"p99"`
}

// Fates covers the whole run, warmup included: each accepted packet has one.
type Fates struct {
	Accepted    int64            `json:"accepted"`
	Delivered   int64            `json:"delivered"`
	Held        int64            `json:"held"`
	Dropped     map[string]int64 `json:"dropped"`
	Unaccounted int64            `json:"unaccounted"`
	// Refused packets found their source's queue full, and are not among the accepted.
	Refused int64 `json:"refused"`
}

func flowOf(counted run.FlowOutcome, scenario run.Scenario, graph *mesh.Graph) Flow {
	table := scenario.Topology
	routes, fates := graph.RoutesTo(counted.To, mesh.Forward), counted.Fates
	flow := Flow{
		From: table.Name(counted.From), To: table.Name(counted.To),
		Hops: routes.Hops(counted.From), ETX: routes.Cost(counted.From), EOTX: graph.EOTXTo(counted.To).Cost(counted.From),
		Offered: counted.Offered, Delivered: counted.Delivered, Corrupt: counted.Corrupt, Duplicates: counted.Duplicates,
		Starved: counted.Delivered == 0, LongestGapS: in(counted.LongestGap, time.Second), CarriedBytes: counted.CarriedBytes,
		Fates: Fates{Accepted: fates.Accepted, Delivered: fates.Delivered, Held: fates.Held, Dropped: byReason(fates.Dropped), Unaccounted: fates.Unaccounted, Refused: fates.Refused},
	}
	flow.ThroughputPPS = float64(flow.Delivered) / scenario.Duration.Seconds()
	if id := int(counted.Flow); id < len(scenario.Flows) {
		if flow.Application = applicationOf(scenario.Flows[id], counted, scenario.Duration); flow.Traffic != run.Saturated {
			flow.RatePPS = scenario.Flows[id].RatePPS
		}
	}
	if counted.MeanHops > 0 {
		flow.MeanHops = Finite(counted.MeanHops)
	}
	if delay := counted.Delay; !flow.Starved {
		flow.DelayMS = Delay{Mean: ms(delay.Mean), P50: ms(delay.P50), P95: ms(delay.P95), P99: ms(delay.P99)}
	}
	return flow
}

// FlowEnds returns the flows that a run will have, with only their ends filled in.
func FlowEnds(scenario run.Scenario) (flows []Flow) {
	for _, flow := range scenario.Flows {
		for _, to := range flow.To {
			flows = append(flows, Flow{From: scenario.Topology.Name(flow.From), To: scenario.Topology.Name(to)})
		}
	}
	return flows
}

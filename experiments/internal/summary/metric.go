package summary

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"

	"github.com/overhear-testbed/overhear/experiments/internal/record"
	"github.com/overhear-testbed/overhear/internal/show"
)

// Metric is a figure of which each run has one.
type Metric string

// The metrics, in the order of the comparison.
const (
	Throughput    Metric = "throughput_pps"
	MeanDelay     Metric = "delay_mean_ms"
	P95Delay      Metric = "delay_p95_ms"
	Cost          Metric = "cost"
	Utility       Metric = "utility"
	Jain          Metric = "jain"
	DeliveryRatio Metric = "delivery_ratio"
	OptimumShare  Metric = "optimum_share"
	MeanHops      Metric = "mean_hops"
	XORShare      Metric = "xor_share"
	MeanBacklog   Metric = "backlog_mean"
	PacketEnergy  Metric = "mj_per_packet"
	Lifetime      Metric = "lifetime_s"
	Loss          Metric = "loss_ratio"
)

var metrics = []Metric{Throughput, MeanDelay, P95Delay, Cost, Utility, Jain, DeliveryRatio, OptimumShare, MeanHops, XORShare, MeanBacklog, PacketEnergy, Lifetime, Loss}

var headings = map[Metric]string{
	Throughput: "packets/s", MeanDelay: "delay ms", P95Delay: "p95 ms", Cost: "cost",
	Utility: "utility", Jain: "Jain", DeliveryRatio: "delivered", OptimumShare: "of optimum",
	MeanHops: "hops", XORShare: "XOR share", MeanBacklog: "queued", PacketEnergy: "mJ/packet", Lifetime: "lifetime s", Loss: "lost",
}

// Heading is the metric's short name above a column.
func (m Metric) Heading() string { return headings[m] }

// IsDelay reports whether unstable runs have no part in the figure that is shown.
func (m Metric) IsDelay() bool { return m == MeanDelay || m == P95Delay }

func (m Metric) lowerIsBetter() bool {
	return m.IsDelay() || m == Cost || m == MeanHops || m == MeanBacklog || m == PacketEnergy || m == Loss
}

// Of returns a finished run's figure, or nil if it has none.
func (m Metric) Of(run *record.Run) *float64 {
	switch m {
	case Throughput:
		return &run.ThroughputPPS
	case MeanDelay:
		return perPacket(run, func(d record.Delay) *float64 { return d.Mean })
	case P95Delay:
		return perPacket(run, func(d record.Delay) *float64 { return d.P95 })
	case Cost:
		return run.Cost
	case Utility:
		return run.Utility
	case Jain:
		return run.Jain
	case DeliveryRatio:
		var offered, delivered int64
		for _, flow := range run.Flows {
			offered, delivered = offered+flow.Offered, delivered+flow.Delivered
		}
		return finite(float64(delivered) / float64(offered))
	case Loss:
		var offered int64
		for _, flow := range run.Flows {
			offered += flow.Offered
		}
		return finite(float64(run.Lost()) / float64(offered))
	case OptimumShare:
		return shareOfOptimum(run)
	case MeanHops:
		return run.MeanHops
	case XORShare:
		return run.XORShare
	case MeanBacklog:
		return run.Backlog.Mean
	case PacketEnergy:
		return cmp.Or(run.Energy, &record.Energy{}).MJPerPacket
	case Lifetime:
		return cmp.Or(run.Energy, &record.Energy{}).LifetimeS
	}
	return nil
}

// perPacket averages a figure over flows, weighted by the packets that each delivered.
func perPacket(run *record.Run, figure func(record.Delay) *float64) *float64 {
	var sum, packets float64
	for _, flow := range run.Flows {
		if value := figure(flow.DelayMS); value != nil {
			sum += float64(*value * float64(flow.Delivered))
			packets += float64(flow.Delivered)
		}
	}
	return finite(sum / packets)
}

// Telling returns the metrics that say something about this campaign. Fairness
// needs several flows. A saturated source offers only what the protocol takes,
// so its loss and delivery ratio tell nothing unless packets are dropped. Queues and hops
// explain delay, which only a given load makes comparable.
func (s *Summary) Telling() []Metric {
	telling := []Metric{Throughput, MeanDelay, P95Delay, Cost}
	if s.HasOptimum() {
		telling = slices.Insert(telling, 1, OptimumShare)
	}
	if slices.ContainsFunc(s.Runs, func(run record.Run) bool { return len(run.Flows) > 1 }) {
		telling = append(telling, Utility, Jain)
	}
	loses := func(run record.Run) bool {
		return slices.ContainsFunc(run.Flows, func(flow record.Flow) bool { return len(flow.Fates.Dropped) > 0 })
	}
	if _, paced := s.traffic(); paced || slices.ContainsFunc(s.Runs, loses) {
		telling = append(telling, Loss, DeliveryRatio)
	}
	loaded := s.Loaded()
	for _, metric := range []Metric{MeanBacklog, MeanHops, XORShare, PacketEnergy, Lifetime} {
		shows := func(row Row) bool { return row.Metric == metric && row.Mean != nil && *row.Mean > 0 }
		if (loaded || metric != MeanBacklog && metric != MeanHops) && slices.ContainsFunc(s.Comparison, shows) {
			telling = append(telling, metric)
		}
	}
	return telling
}

// traffic says which kinds of source the spec or its sweep names.
func (s *Summary) traffic() (saturated, paced bool) {
	var spec struct {
		Flows []struct{ Traffic string }
		Cases map[string]map[string]any
	}
	if json.Unmarshal(s.campaign.Spec, &spec) != nil {
		return true, true
	}
	for _, flow := range spec.Flows {
		if flow.Traffic == "saturated" || flow.Traffic == "" {
			saturated = true
		} else {
			paced = true
		}
	}
	for _, swept := range slices.Concat(s.campaign.Sweep, changesOf(spec.Cases)) {
		if values := show.Value(swept.Values); strings.HasPrefix(swept.Key, "flows") {
			saturated = saturated || strings.Contains(values, `"saturated"`)
			paced = paced || strings.Contains(values, `"poisson"`) || strings.Contains(values, `"cbr"`) || strings.Contains(values, `"mmpp"`)
		}
	}
	return saturated, paced
}

func changesOf(cases map[string]map[string]any) (changes []record.SweepKey) {
	for _, values := range cases {
		for key, value := range values {
			changes = append(changes, record.SweepKey{Key: key, Values: []any{value}})
		}
	}
	return changes
}

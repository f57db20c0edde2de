package results

import "cmp"

// The metrics that some verdict, rule or chart is about. Others need no constant.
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
	MeanBacklog   Metric = "backlog_mean"
	Lifetime      Metric = "lifetime_s"
	Loss          Metric = "loss_ratio"
)

// metricTable feeds the comparison, claims and their schema, the terminal's table, the report, flows.csv
// and InfluxDB. Its order is that of the comparison and of the CSV's columns, so add rows at the end.
var metricTable = []Definition{
	{Key: "hops", flow: func(_ *Run, f *Flow) any { return int64(f.Hops) }},
	{Key: "etx", flow: func(_ *Run, f *Flow) any { return f.ETX }},
	{Key: "eotx", flow: func(_ *Run, f *Flow) any { return f.EOTX }},
	{Key: "offered", flow: func(_ *Run, f *Flow) any { return f.Offered }},
	{Key: "delivered", flow: func(_ *Run, f *Flow) any { return f.Delivered }},
	{Key: "corrupt", flow: func(_ *Run, f *Flow) any { return f.Corrupt }},
	{Key: "duplicates", flow: func(_ *Run, f *Flow) any { return f.Duplicates }},
	{
		Key: Throughput, Heading: "packets/s", Label: "Throughput (packets/s)",
		Plot: Plot{"throughput", "Throughput", "Summed over flows, and averaged over repetitions."},
		run:  func(r *Run) *float64 { return &r.ThroughputPPS },
		flow: func(_ *Run, f *Flow) any { return f.ThroughputPPS },
	},
	{
		Key: MeanDelay, Heading: "delay ms", Label: "Mean delay (ms)", LowerIsBetter: true, StableOnly: true, LogPast: 25,
		Plot: Plot{"delay", "Mean delay", "From acceptance at the source, over delivered packets."},
		flow: func(_ *Run, f *Flow) any { return f.DelayMS.Mean },
	},
	{Key: "delay_p50_ms", flow: func(_ *Run, f *Flow) any { return f.DelayMS.P50 }},
	{
		Key: P95Delay, Heading: "p95 ms", Label: "95th percentile of delay (ms)", LowerIsBetter: true, StableOnly: true, LogPast: 25,
		flow: func(_ *Run, f *Flow) any { return f.DelayMS.P95 },
	},
	{Key: "delay_p99_ms", flow: func(_ *Run, f *Flow) any { return f.DelayMS.P99 }},
	{Key: "longest_gap_s", flow: func(_ *Run, f *Flow) any { return f.LongestGapS }},
	{Key: "starved", flow: func(_ *Run, f *Flow) any { return f.Starved }},
	{Key: "stalled", flow: func(_ *Run, f *Flow) any { return f.Stalled }},
	{Key: "unaccounted", flow: func(_ *Run, f *Flow) any { return f.Fates.Unaccounted }},
	{Key: "optimum_pps", flow: func(_ *Run, f *Flow) any { return f.OptimumPPS }},
	{Key: "single_path_optimum_pps", flow: func(_ *Run, f *Flow) any { return f.SinglePathOptimumPPS }},
	{
		Key: Cost, Heading: "cost", Label: "Cost (data frames per delivered packet)", LowerIsBetter: true,
		Plot: Plot{"cost", "Cost", "Data transmissions by all nodes for each packet delivered."},
		run:  func(r *Run) *float64 { return r.Cost },
	},
	{Key: Utility, Heading: "utility", Label: "Utility (sum of ln throughput)", Signed: true, run: func(r *Run) *float64 { return r.Utility }},
	{Key: Jain, Heading: "Jain", Label: "Jain's fairness index", run: func(r *Run) *float64 { return r.Jain }},
	{
		Key: DeliveryRatio, Heading: "delivered", Label: "Delivered / offered",
		Plot: Plot{"delivery", "Delivery ratio", "Below 1, packets are dropped or queues grow. It can pass 1 by packets left from the warmup."},
		run:  func(r *Run) *float64 { return r.ofOffered(r.total(func(f *Flow) int64 { return f.Delivered })) },
	},
	{
		Key: OptimumShare, Heading: "of optimum", Label: "Share of the optimum", run: shareOfOptimum,
		Plot: Plot{"optimum", "Share of the optimum", "Geometric mean over flows. Each point has its own optimum."},
	},
	{
		Key: MeanHops, Heading: "hops", Label: "Hops per delivered packet", LowerIsBetter: true,
		Plot: Plot{"hops", "Hops", "Links crossed by a delivered packet, for the algorithms that count them."},
		run:  func(r *Run) *float64 { return r.MeanHops },
		flow: func(_ *Run, f *Flow) any { return f.MeanHops },
	},
	{Key: "stable", flow: func(r *Run, _ *Flow) any { return r.Stable }},
	{
		Key: "xor_share", Heading: "XOR share", Label: "Share of data frames that XOR flows",
		Plot: Plot{"xor", "Coded transmissions", "Data frames that XOR packets of different flows."},
		run:  func(r *Run) *float64 { return r.XORShare },
	},
	{
		Key: MeanBacklog, Heading: "queued", Label: "Mean queue length (packets)", LowerIsBetter: true, LogPast: 100,
		Plot: Plot{"queue", "Queue length", "Undelivered packets in the whole network, averaged over the duration."},
		run:  func(r *Run) *float64 { return r.Backlog.Mean },
	},
	{
		Key: "mj_per_packet", Heading: "mJ/packet", Label: "Energy per delivered packet (mJ)", LowerIsBetter: true,
		run: func(r *Run) *float64 { return cmp.Or(r.Energy, &Energy{}).MJPerPacket },
	},
	{
		Key: Lifetime, Heading: "lifetime s", Label: "Time to the first empty battery (s)",
		Plot: Plot{"lifetime", "Lifetime", "By the radio model. If no battery ran out, it is projected from the mean power."},
		run:  func(r *Run) *float64 { return cmp.Or(r.Energy, &Energy{}).LifetimeS },
	},
	{
		Key: Loss, Heading: "lost", Label: "Lost / offered", LowerIsBetter: true,
		Plot: Plot{"lost", "Loss", "Packets of the measured time that will never arrive, as a share of those offered. Those still queued at the end are not lost."},
		run:  func(r *Run) *float64 { return r.ofOffered(r.Lost()) },
	},
	{
		Key: "converged_s", Heading: "converged s", Label: "Time until the kernel had its routes (s)", LowerIsBetter: true,
		run: func(r *Run) *float64 { return cmp.Or(r.Kernel, &Kernel{}).ConvergedS },
	},
	{Key: "retries_per_frame", Heading: "retries", Label: "The kernel's retries per unicast frame", LowerIsBetter: true, run: retriesPerFrame},
}

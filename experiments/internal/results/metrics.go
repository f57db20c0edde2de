package results

import "cmp"

// The metrics that some verdict, rule or chart is about. Others need no constant.
const (
	Throughput     Metric = "throughput_pps"
	MeanDelay      Metric = "delay_mean_ms"
	P95Delay       Metric = "delay_p95_ms"
	Cost           Metric = "cost"
	Utility        Metric = "utility"
	Jain           Metric = "jain"
	DeliveryRatio  Metric = "delivery_ratio"
	OptimumShare   Metric = "optimum_share"
	MeanHops       Metric = "mean_hops"
	MeanBacklog    Metric = "backlog_mean"
	Lifetime       Metric = "lifetime_s"
	Loss           Metric = "loss_ratio"
	P99Delay       Metric = "delay_p99_ms"
	Goodput        Metric = "goodput_kbps"
	Jitter         Metric = "jitter_ms"
	OnTime         Metric = "on_time"
	MOS            Metric = "mos"
	UsableCalls    Metric = "usable_calls"
	StallShare     Metric = "stall_share"
	MeanCompletion Metric = "completion_mean_ms"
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
		Key: Throughput, Heading: "packets/s", Label: "Throughput (packets/s)", Phrase: "packets/s", summed: true,
		Plot: Plot{"throughput", "Throughput", "Summed over flows, and averaged over repetitions."},
		run:  func(r *Run) *float64 { return &r.ThroughputPPS },
		flow: func(_ *Run, f *Flow) any { return f.ThroughputPPS },
	},
	{
		Key: MeanDelay, Heading: "delay ms", Label: "Mean delay (ms)", Phrase: "delay (ms)", LowerIsBetter: true, StableOnly: true, LogPast: 25,
		Plot: Plot{"delay", "Mean delay", "From acceptance at the source, over delivered packets."},
		flow: func(_ *Run, f *Flow) any { return f.DelayMS.Mean },
	},
	{Key: "delay_p50_ms", flow: func(_ *Run, f *Flow) any { return f.DelayMS.P50 }},
	{
		Key: P95Delay, Heading: "p95 ms", Label: "95th percentile of delay (ms)", LowerIsBetter: true, StableOnly: true, LogPast: 25,
		flow: func(_ *Run, f *Flow) any { return f.DelayMS.P95 },
	},
	{
		Key: P99Delay, Heading: "p99 ms", Label: "99th percentile of delay (ms)", LowerIsBetter: true, StableOnly: true, LogPast: 25,
		flow: func(_ *Run, f *Flow) any { return f.DelayMS.P99 },
	},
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
	{
		Key: Goodput, Heading: "kb/s", Label: "Goodput (kb/s)", Phrase: "goodput (kb/s)", summed: true,
		Plot: Plot{"goodput", "Goodput", "The application's bytes, summed over flows."},
		flow: func(_ *Run, f *Flow) any { return f.GoodputKbps },
	},
	{Key: Jitter, Heading: "jitter ms", Label: "Jitter (ms)", LowerIsBetter: true, flow: func(_ *Run, f *Flow) any { return f.JitterMS }},
	{
		Key: OnTime, Heading: "on time", Label: "On time / offered", Phrase: "the share on time", weight: func(f *Flow) int64 { return f.Judged },
		Plot: Plot{"on-time", "Packets on time", "Of all offered packets, those that met their deadline. No run is left out for being overloaded."},
		flow: func(_ *Run, f *Flow) any { return f.OnTime },
	},
	{
		Key: MOS, Heading: "MOS", Label: "Mean opinion score (MOS)", Phrase: "MOS", weight: equally,
		Plot: Plot{"mos", "Call quality", "By the E-model, from 1 to 4.4, and averaged over both directions of every call."},
		flow: func(_ *Run, f *Flow) any { return f.MOS },
	},
	{
		Key: UsableCalls, Heading: "usable calls", Label: "Share of calls that are usable", run: usableCalls,
		Plot: Plot{"usable", "Usable calls", "Calls with a MOS of 3.6 or more in both directions."},
	},
	{
		Key: StallShare, Heading: "stalled", Label: "Share of the time that video stalls", Phrase: "the share of stalls", LowerIsBetter: true, weight: equally,
		Plot: Plot{"stalls", "Stalls", "The picture stands still while a frame is late, and in place of one that is lost."},
		flow: func(_ *Run, f *Flow) any { return f.StallShare },
	},
	{
		Key: MeanCompletion, Heading: "completion ms", Label: "Mean completion time (ms)", Phrase: "completion time (ms)", LowerIsBetter: true, LogPast: 25, weight: byTransfers,
		Plot: Plot{"completion", "Completion time", "From a transfer's arrival until its last byte is acknowledged. An unfinished one counts with its age."},
		flow: func(_ *Run, f *Flow) any { return f.CompletionMS.Mean },
	},
	{Key: "completion_p50_ms", flow: func(_ *Run, f *Flow) any { return f.CompletionMS.P50 }},
	{
		Key: "completion_p95_ms", Heading: "completion p95", Label: "95th percentile of completion time (ms)", LowerIsBetter: true, LogPast: 25, weight: byTransfers,
		flow: func(_ *Run, f *Flow) any { return f.CompletionMS.P95 },
	},
}

func equally(*Flow) int64 { return 1 }

func byTransfers(f *Flow) int64 { return f.Transfers }

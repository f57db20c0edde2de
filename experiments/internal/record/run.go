package record

import (
	"time"

	"github.com/overhear-testbed/overhear/drivers"
)

// The statuses of a run.
const (
	OK = "ok"
	// Failed runs have a cause and no figures, and enter no average.
	Failed = "failed"
)

// Run is runs/ID.json. Counts cover the measured duration, and nil is undefined.
// An emulated run holds nothing that depends on the wall clock.
type Run struct {
	Format     int            `json:"format"`
	ID         string         `json:"id"`
	Tier       drivers.Tier   `json:"tier"`
	Algorithm  string         `json:"algorithm"`
	Repetition int            `json:"repetition"`
	Point      map[string]any `json:"point"`
	// PointIndex is the point's place in the campaign's list.
	PointIndex int    `json:"point_index"`
	Status     string `json:"status"`
	Cause      string `json:"cause,omitempty"`
	// The fields up to Excluded are for real-time runs, but for Alarms. FailedAttempts has the cause of each
	// try that was thrown away, and Warnings what may have distorted this one.
	FailedAttempts []string `json:"failed_attempts,omitempty"`
	Warnings       []string `json:"warnings,omitempty"`
	// Alarms are the algorithm's own complaints, at most one from each node.
	Alarms []string  `json:"alarms,omitempty"`
	Ended  time.Time `json:"ended,omitzero"`
	// MeasuredFrom is when the warmup ended, as the controller saw it.
	MeasuredFrom time.Time `json:"measured_from,omitzero"`
	Agents       []Agent   `json:"agents,omitempty"`
	// Sitting numbers a testbed's stretches of work from 1, such as its nights.
	Sitting int `json:"sitting,omitempty"`
	// Survey is the id of the links that were measured in its repetition.
	Survey string `json:"survey,omitempty"`
	// Excluded has the breaches of the spec's rules. A run with any enters no average.
	Excluded []string `json:"excluded,omitempty"`

	// Events are the first hundred moments with any.
	Events []Event `json:"events,omitempty"`

	Flows         []Flow           `json:"flows"`
	Transmissions ByClass[int64]   `json:"transmissions"`
	AirtimeS      ByClass[float64] `json:"airtime_s"`
	Drops         map[string]int64 `json:"drops"`
	// Collisions counts receptions lost to an overlapping frame.
	Collisions int64 `json:"collisions"`
	// InexactSlots counts slots in which maxweight gave up its search.
	InexactSlots int64 `json:"inexact_slots,omitempty"`
	// Nodes lists those that sent data or control frames.
	Nodes []Node `json:"nodes"`

	// ThroughputPPS is the sum over flows.
	ThroughputPPS float64 `json:"throughput_pps"`
	// Utility is the sum of ln(throughput), a starved flow counting as one packet per duration.
	Utility *float64 `json:"utility"`
	Jain    *float64 `json:"jain"`
	// Cost is data transmissions per delivered packet.
	Cost *float64 `json:"cost"`
	// MeanHops is the links that a delivered packet crossed, if the algorithm says.
	MeanHops *float64 `json:"mean_hops"`
	// XORShare is the part of data transmissions that mix packets of different flows.
	XORShare *float64 `json:"xor_share"`
	Backlog  Backlog  `json:"backlog"`
	// Energy is nil unless the spec has batteries, or some node a meter.
	Energy *Energy `json:"energy"`
	// LoadPPS sums the rates that the spec gives the flows. It and Stable are nil if one is saturated.
	LoadPPS *float64 `json:"load_pps"`
	Stable  *bool    `json:"stable"`
	// MaxLoadScale is the largest factor on all rates that any routing without XOR could carry.
	MaxLoadScale *float64 `json:"max_load_scale"`
	// MaxLoadNote says why a run with a load has no such factor, or what it leaves out.
	MaxLoadNote string `json:"max_load_note,omitempty"`
	// CodedOptimum is for runs with a multicast flow or algorithm.
	CodedOptimum *CodedOptimum `json:"multicast_optimum,omitempty"`
	// OptimumNote says why the flows have no optimum, or what theirs leaves out.
	OptimumNote string `json:"optimum_note,omitempty"`
}

// Counts reports whether the run enters the averages.
func (r *Run) Counts() bool { return r.Status == OK && len(r.Excluded) == 0 }

// Unstable reports whether the run was judged, and found not to be stable.
func (r *Run) Unstable() bool { return r.Stable != nil && !*r.Stable }

// Backlog has the means of the series' backlog: over the duration, and over two of its quarters.
type Backlog struct {
	Mean          *float64 `json:"mean"`
	SecondQuarter *float64 `json:"second_quarter"`
	LastQuarter   *float64 `json:"last_quarter"`
}

// CodedOptimum is the best that coded multicast could do on links that do not interfere.
type CodedOptimum struct {
	// MaxFlowPPS has, for each flow of the spec, the smallest of the max-flows to its receivers.
	MaxFlowPPS []float64 `json:"max_flow_pps"`
	// MaxLoadScale is the largest factor on all demands, and LeastQueue the least sum over links of f/(C − f).
	MaxLoadScale     *float64 `json:"max_load_scale"`
	LeastQueue       *float64 `json:"least_queue"`
	LongestLifetimeS *float64 `json:"longest_lifetime_s"`
	// Note says why a figure is nil, unless the spec has no batteries.
	Note string `json:"note,omitempty"`
}

// Energy is what nodes used in the duration.
type Energy struct {
	// Meter is "model" if the figures follow from the frames. Otherwise it is the
	// kinds of meter that the nodes have, joined by "+": "ina219", "ina226" or "emulated".
	Meter       string   `json:"meter"`
	UsedJ       float64  `json:"used_j"`
	MJPerPacket *float64 `json:"mj_per_packet"`
	// LifetimeS is when FirstEmpty's battery ran out. If Projected, none did in
	// the duration, and it is when that one would at its mean power.
	LifetimeS  *float64 `json:"lifetime_s"`
	FirstEmpty *string  `json:"first_empty"`
	Projected  bool     `json:"projected"`
	// Nodes lists those that used any.
	Nodes []NodeEnergy `json:"nodes"`
}

// NodeEnergy is one node's part. On mains power it has no lifetime.
type NodeEnergy struct {
	Name string `json:"name"`
	// Meter is left out if the figures are modelled.
	Meter     string   `json:"meter,omitempty"`
	UsedJ     float64  `json:"used_j"`
	LifetimeS *float64 `json:"lifetime_s"`
}

// ByClass holds one figure for each class of frame.
type ByClass[T any] struct {
	Data    T `json:"data"`
	Control T `json:"control"`
	Probe   T `json:"probe"`
}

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

// Agent is how a real node fared, warmup included: see run.Conditions.
type Agent struct {
	Node          string   `json:"node"`
	ClockOffsetMS float64  `json:"clock_offset_ms"`
	ClockErrorMS  float64  `json:"clock_error_ms"`
	Channel       int      `json:"channel"`
	TxPowerDBm    *int     `json:"tx_power_dbm"`
	KernelDrops   int64    `json:"kernel_drops"`
	BadFCS        int64    `json:"bad_fcs"`
	LostEchoes    int64    `json:"lost_echoes"`
	Damaged       int64    `json:"damaged"`
	Foreign       int64    `json:"foreign"`
	Forged        int64    `json:"forged,omitempty"`
	Replayed      int64    `json:"replayed,omitempty"`
	LateShare     float64  `json:"late_share"`
	BusyShare     *float64 `json:"busy_share"`
	ForeignShare  *float64 `json:"foreign_share"`
	CPUShare      *float64 `json:"cpu_share"`
	Throttled     *bool    `json:"throttled"`
	UnderVoltage  *bool    `json:"under_voltage"`
	Overruns      int64    `json:"overruns,omitempty"`
	Underruns     int64    `json:"underruns,omitempty"`
	Echo          string   `json:"echo,omitempty"`
	EchoLagMS     float64  `json:"echo_lag_ms,omitempty"`
	AccessUS      float64  `json:"access_us,omitempty"`
}

// Node is one node's transmissions.
type Node struct {
	Name          string         `json:"name"`
	Transmissions ByClass[int64] `json:"transmissions"`
}

package results

import (
	"fmt"
	"math"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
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
	// Entry is the number under which it was submitted to a shared testbed, and CampaignID that of its own campaign there.
	Entry      int64 `json:"entry,omitempty"`
	CampaignID int64 `json:"campaign_id,omitempty"`
	// Survey is the id of the links that were measured in its repetition.
	Survey string `json:"survey,omitempty"`
	// Excluded has the breaches of the spec's rules. A run with any enters no average.
	Excluded []string `json:"excluded,omitempty"`

	// Events are the first hundred moments with any.
	Events []Event `json:"events,omitempty"`

	Flows []Flow `json:"flows"`
	// These are nil where the kernel forwarded, and no medium counted for it.
	Transmissions run.ByClass[*int64]   `json:"transmissions"`
	AirtimeS      run.ByClass[*float64] `json:"airtime_s"`
	Drops         map[string]int64      `json:"drops"`
	// Collisions counts receptions lost to an overlapping frame. It is nil where Transmissions are.
	Collisions *int64 `json:"collisions"`
	// InexactSlots counts slots in which maxweight gave up its search.
	InexactSlots int64 `json:"inexact_slots,omitempty"`
	// Nodes lists those that sent data or control frames.
	Nodes []Node `json:"nodes"`
	// Kernel is nil unless Linux forwarded.
	Kernel   *Kernel   `json:"kernel,omitempty"`
	Programs []Program `json:"programs,omitempty"`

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
	XORShare       *float64       `json:"xor_share"`
	Backlog        Backlog        `json:"backlog"`
	DelayHistogram DelayHistogram `json:"delay_histogram,omitzero"`
	// Energy is nil unless the spec has batteries, or some node a meter.
	Energy *Energy `json:"energy"`
	// LoadPPS sums the rates that the spec gives the flows. It and Stable are nil if one is saturated.
	LoadPPS *float64 `json:"load_pps"`
	Stable  *bool    `json:"stable"`
	// Settled is false if its figures were still drifting after the warmup, which should then have been WarmupNeededS: see [Drift].
	Settled       *bool   `json:"settled"`
	WarmupNeededS float64 `json:"warmup_needed_s,omitempty"`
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

// Unsettled reports whether the run was judged, and found not to have settled.
func (r *Run) Unsettled() bool { return r.Settled != nil && !*r.Settled }

// Node is one node's transmissions.
type Node struct {
	Name          string             `json:"name"`
	Transmissions run.ByClass[int64] `json:"transmissions"`
}

// Fill sets a run's figures from the outcome of its scenario.
func Fill(stored *Run, scenario run.Scenario, outcome *run.Outcome) error {
	graph, err := scenario.Topology.At(scenario.Medium.RateMbps)
	if err != nil {
		return err
	}
	stored.Tier, stored.Drops = outcome.Tier, byReason(outcome.Drops)
	stored.Collisions, stored.InexactSlots, stored.Warnings = &outcome.Collisions, outcome.InexactSlots, outcome.Warnings
	addNodes(stored, scenario.Topology, outcome)
	addExternal(stored, scenario.Topology, outcome)

	seconds := scenario.Duration.Seconds()
	var delivered int64
	var utility, squares, hops, withHops float64
	for _, counted := range outcome.Flows {
		flow := flowOf(counted, scenario, graph)
		if math.IsInf(flow.ETX, 0) || math.IsInf(flow.EOTX, 0) {
			return fmt.Errorf("the flow from %q to %q has no finite ETX", flow.From, flow.To)
		}
		stored.Flows = append(stored.Flows, flow)
		delivered += flow.Delivered
		if flow.MeanHops != nil {
			hops, withHops = hops+float64(*flow.MeanHops*float64(flow.Delivered)), withHops+float64(flow.Delivered)
		}
		utility += math.Log(float64(max(flow.Delivered, 1)) / seconds)
		// The conversion forbids fused multiply-add, so all processors agree.
		squares += float64(float64(flow.Delivered) * float64(flow.Delivered))
	}
	total := float64(delivered)
	stored.ThroughputPPS, stored.Utility = total/seconds, Finite(utility)
	// Jain, Chiu and Hawe, "A Quantitative Measure of Fairness and Discrimination".
	stored.Jain = Finite(total * total / (float64(len(stored.Flows)) * squares))
	if frames := stored.Transmissions.Data; frames != nil {
		stored.Cost = Finite(float64(*frames) / total)
	}
	stored.MeanHops, stored.LoadPPS = Finite(hops/withHops), loadOf(scenario.Flows)
	addEvents(stored, scenario, outcome)
	stored.DelayHistogram = histogramOf(outcome.Flows)
	stored.Energy = energyOf(scenario, outcome.Nodes, delivered)
	return nil
}

func addNodes(stored *Run, table *mesh.Table, outcome *run.Outcome) {
	var frames run.ByClass[int64]
	var airtime run.ByClass[time.Duration]
	var mixed int64
	for id, node := range outcome.Nodes {
		if node.Alarm != "" {
			stored.Alarms = append(stored.Alarms, table.Name(mesh.NodeID(id))+": "+node.Alarm)
		}
		mixed += node.Mixed
		frames.Data += node.Frames.Data
		frames.Control += node.Frames.Control
		frames.Probe += node.Frames.Probe
		airtime.Data += node.Airtime.Data
		airtime.Control += node.Airtime.Control
		airtime.Probe += node.Airtime.Probe
		if node.Conditions != nil {
			stored.Agents = append(stored.Agents, agentOf(table.Name(mesh.NodeID(id)), node))
		}
		if node.Frames.Data+node.Frames.Control > 0 {
			stored.Nodes = append(stored.Nodes, Node{Name: table.Name(mesh.NodeID(id)), Transmissions: node.Frames})
		}
	}
	if frames.Data > 0 {
		// A frame is counted as mixed when it is built, and as sent a little later.
		stored.XORShare = new(min(float64(mixed)/float64(frames.Data), 1))
	}
	if stored.SetCounts(frames, airtime); outcome.Uncounted {
		stored.Transmissions, stored.AirtimeS, stored.Collisions = run.ByClass[*int64]{}, run.ByClass[*float64]{}, nil
	}
}

// SetCounts sets the frames and the airtime of all nodes together.
func (r *Run) SetCounts(frames run.ByClass[int64], airtime run.ByClass[time.Duration]) {
	seconds := func(airtime time.Duration) *float64 { return new(in(airtime, time.Second)) }
	r.Transmissions = run.ByClass[*int64]{Data: &frames.Data, Control: &frames.Control, Probe: &frames.Probe}
	r.AirtimeS = run.ByClass[*float64]{Data: seconds(airtime.Data), Control: seconds(airtime.Control), Probe: seconds(airtime.Probe)}
}

// Airtime returns the seconds of data, control and probes, or false if they were not counted.
func (r *Run) Airtime() (seconds [3]float64, counted bool) {
	a := r.AirtimeS
	if a.Data == nil || a.Control == nil || a.Probe == nil {
		return seconds, false
	}
	return [...]float64{*a.Data, *a.Control, *a.Probe}, true
}

// in rounds once, so that a short decimal stays short.
func in(length, unit time.Duration) float64 { return float64(length) / float64(unit) }

func byReason(counts map[protocol.Reason]int64) map[string]int64 {
	named := make(map[string]int64, len(counts))
	for reason, count := range counts {
		named[string(reason)] = count
	}
	return named
}

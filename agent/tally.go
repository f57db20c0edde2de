package agent

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/agent/internal/fates"
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/internal/api"
	"github.com/overhear-testbed/overhear/mesh"
)

// Tally joins what single nodes saw into a run's samples and outcome. It is for
// package controller; what it takes is the control plane's, and may change.
type Tally struct {
	scenario Scenario
	sampled  []int64 // for each receiver, its deliveries up to the last sample
	nextHops followedHops
	// ledgers are by flow and receiver. lost is what they gave up of the flow that is followed.
	ledgers [][]fates.Ledger
	lost    []fates.Drop
}

// NewTally starts on a run.
func NewTally(scenario Scenario) *Tally {
	t := &Tally{scenario: scenario, nextHops: followSources(scenario.Flows)}
	t.openLedgers()
	return t
}

// Sample takes every node's next reading.
func (t *Tally) Sample(at time.Duration, readings []*api.Reading) Sample {
	sample := Sample{At: at, NextHops: t.nextHops.changes(readings)}
	for id, flow := range t.scenario.Flows {
		for _, to := range flow.To {
			i, delivered := len(sample.Delivered), readings[to].GetDelivered()[int32(id)]
			if i == len(t.sampled) {
				t.sampled = append(t.sampled, 0)
			}
			sample.Delivered, t.sampled[i] = append(sample.Delivered, delivered-t.sampled[i]), delivered
		}
	}
	for id, reading := range readings {
		sample.Backlog += reading.GetHeld()
		if gauges := reading.GetGauges(); len(gauges) > 0 {
			for _, name := range slices.Sorted(maps.Keys(gauges)) {
				sample.Gauges = append(sample.Gauges, Gauge{mesh.NodeID(id), name, gauges[name]})
			}
		}
	}
	return sample
}

// Outcome takes every node's report.
func (t *Tally) Outcome(tier drivers.Tier, reports []*api.Report) (*Outcome, error) {
	outcome := &Outcome{Tier: tier, Drops: map[protocol.Reason]int64{protocol.QueueFull: 0}}
	for node, report := range reports {
		t.enter(mesh.NodeID(node), report.GetAccount())
		frames, airtime := report.GetFrames(), report.GetAirtimeNs()
		outcome.Nodes = append(outcome.Nodes, NodeOutcome{
			Frames:  ByClass[int64]{frames.GetData(), frames.GetControl(), frames.GetProbe()},
			Airtime: ByClass[time.Duration]{time.Duration(airtime.GetData()), time.Duration(airtime.GetControl()), time.Duration(airtime.GetProbe())},
			Damaged: report.GetDamaged(), Foreign: report.GetForeign(), Mixed: report.GetMixed(), Alarm: report.GetAlarm(),
			Meter: report.GetMeter(), UsedJ: report.GetUsedJ(), EmptyAt: emptyAt(report), Forged: report.GetForged(), Replayed: report.GetReplayed(),
		})
		for reason, count := range report.GetDrops() {
			outcome.Drops[protocol.Reason(reason)] += count
		}
	}
	for id, flow := range t.scenario.Flows {
		source := reports[flow.From].GetSources()[int32(id)]
		outcome.Drops[protocol.QueueFull] += source.GetRefused()
		for i, to := range flow.To {
			sink := reports[to].GetSinks()[int32(id)]
			if source == nil || sink == nil {
				return nil, fmt.Errorf("the ends of the flow from %q to %q did not report on it", t.scenario.Topology.Name(flow.From), t.scenario.Topology.Name(to))
			}
			outcome.Flows = append(outcome.Flows, FlowOutcome{
				Flow: protocol.FlowID(id), From: flow.From, To: to,
				Offered: source.GetOffered(), Delivered: sink.GetDelivered(), Corrupt: sink.GetCorrupt(), Duplicates: sink.GetDuplicates(),
				Delay:      Delay{time.Duration(sink.GetMeanNs()), time.Duration(sink.GetP50Ns()), time.Duration(sink.GetP95Ns()), time.Duration(sink.GetP99Ns())},
				LongestGap: time.Duration(sink.GetLongestGapNs()),
				MeanHops:   sink.GetMeanHops(), CarriedBytes: sink.GetCarriedBytes(), Recoveries: recoveries(sink),
				Fates: finalFates(&t.ledgers[id][i], source),
			})
		}
	}
	outcome.Trace = t.trace(reports)
	return outcome, nil
}

func emptyAt(report *api.Report) *time.Duration {
	if report == nil || report.EmptyAtNs == nil {
		return nil
	}
	return new(time.Duration(report.GetEmptyAtNs()))
}

// Package tally joins what single nodes saw into a run's samples and outcome, for the emulator and
// the controller alike. It gives each packet one fate: delivered, else still held, else its last drop.
// It forgets a packet once that is settled, so memory follows the rate of traffic and not the length of the run.
package tally

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/deployed"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// Tally follows one run.
type Tally struct {
	scenario run.Scenario
	sampled  []int64 // for each receiver, its deliveries up to the last sample
	nextHops followedHops
	// ledgers are by flow and receiver. lost is what they gave up of the flow that is followed.
	ledgers [][]ledger
	lost    []drop
}

// New starts on a run.
func New(scenario run.Scenario) *Tally {
	t := &Tally{scenario: scenario, nextHops: followSources(scenario.Flows)}
	t.openLedgers()
	return t
}

// Sample takes every node's next reading.
func (t *Tally) Sample(at time.Duration, readings []run.Reading) run.Sample {
	sample := run.Sample{At: at, NextHops: t.nextHops.changes(readings), QueuesHidden: t.byKernel()}
	for id, flow := range t.scenario.Flows {
		for _, to := range flow.To {
			i, delivered := len(sample.Delivered), readings[to].Delivered[protocol.FlowID(id)]
			if i == len(t.sampled) {
				t.sampled = append(t.sampled, 0)
			}
			sample.Delivered, t.sampled[i] = append(sample.Delivered, delivered-t.sampled[i]), delivered
		}
	}
	for id, reading := range readings {
		sample.Backlog += reading.Held
		if gauges := reading.Gauges; len(gauges) > 0 {
			for _, name := range slices.Sorted(maps.Keys(gauges)) {
				sample.Gauges = append(sample.Gauges, run.Gauge{Node: mesh.NodeID(id), Name: name, Value: float64(gauges[name])})
			}
		}
	}
	return sample
}

// Outcome takes every node's report.
func (t *Tally) Outcome(tier drivers.Tier, reports []run.NodeReport) (*run.Outcome, error) {
	outcome := &run.Outcome{Tier: tier, Nodes: reports, Drops: map[protocol.Reason]int64{protocol.QueueFull: 0}}
	for node, report := range reports {
		t.enter(mesh.NodeID(node), report.Account)
		for reason, count := range report.Drops {
			outcome.Drops[reason] += count
		}
	}
	for i, flow := range t.scenario.Flows {
		id := protocol.FlowID(i)
		source, hasSource := reports[flow.From].Sources[id]
		outcome.Drops[protocol.QueueFull] += source.Refused
		for receiver, to := range flow.To {
			sink, hasSink := reports[to].Sinks[id]
			if !hasSource || !hasSink {
				return nil, fmt.Errorf("the ends of the flow from %q to %q did not report on it", t.scenario.Topology.Name(flow.From), t.scenario.Topology.Name(to))
			}
			outcome.Flows = append(outcome.Flows, run.FlowOutcome{
				Flow: id, From: flow.From, To: to, SourceReport: source, SinkReport: sink, Fates: t.ledgers[id][receiver].finalFates(source),
			})
		}
	}
	if outcome.Trace = t.trace(reports); t.byKernel() {
		blameNetwork(outcome)
	}
	return outcome, nil
}

func (t *Tally) byKernel() bool {
	return t.scenario.Algorithm != nil && t.scenario.Algorithm.Algorithm().Kernel
}

// blameNetwork gives a fate to the packets that the kernel lost, since it tells of none.
func blameNetwork(outcome *run.Outcome) {
	for i := range outcome.Flows {
		if f := &outcome.Flows[i]; f.Fates.Unaccounted > 0 {
			// Fates include the warmup, and drops do not.
			outcome.Drops[deployed.Lost] += min(f.Fates.Unaccounted, max(f.Offered-f.Refused-f.Delivered-f.Fates.Held, 0))
			f.Fates.Dropped[deployed.Lost], f.Fates.Unaccounted = f.Fates.Unaccounted, 0
		}
	}
}

package tally

import (
	"cmp"
	"slices"

	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

func (t *Tally) trace(reports []run.NodeReport) *run.Trace {
	s, trace := &t.scenario, &run.Trace{}
	if s.Follow == nil {
		return nil
	}
	for id, report := range reports {
		for _, step := range report.Steps {
			step.At, step.Node = step.At-s.Warmup, mesh.NodeID(id)
			trace.Steps = append(trace.Steps, step)
		}
	}
	slices.SortFunc(t.lost, func(a, b drop) int { return cmp.Compare(a.Seq, b.Seq) })
	for _, drop := range slices.Compact(t.lost) {
		trace.Lost = append(trace.Lost, run.Step{At: drop.At - s.Warmup, Node: drop.Node, Kind: run.StepDropped, Reason: drop.Reason, First: drop.Seq, Packets: 1})
	}
	slices.SortStableFunc(trace.Steps, func(a, b run.Step) int { return cmp.Compare(a.At, b.At) })
	return trace
}

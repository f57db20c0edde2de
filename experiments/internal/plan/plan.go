// Package plan turns a spec into scenarios: it reads or generates topologies,
// draws flows and seeds, and checks that every run can start. It knows nothing
// of who runs them or where results go.
package plan

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/agent"
	"github.com/overhear-testbed/overhear/experiments/internal/spec"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/internal/stream"
	"github.com/overhear-testbed/overhear/mesh"
)

// Plan is a campaign whose runs have all been checked. It is safe for concurrent use.
type Plan struct {
	file   *spec.File
	points []*point
	notes  []string
}

// point is what the runs at one point of the sweep share.
type point struct {
	spec.Point
	topology *topology
	// base lacks what differs between runs: topology, algorithm, flows and seed.
	base run.Scenario
	// traffic has each entry's flow without its ends, and traceDigests those of the files that they replay.
	traffic      []run.Flow
	traceDigests []any
	// drawn holds, for each repetition, the pairs of the random flows in the spec's order.
	drawn [][]pair
	// repeats is the index of the point that this one repeats under another sensing, if any.
	repeats *int
}

// New checks every repetition of every point.
func New(ctx context.Context, file *spec.File, files Files) (*Plan, error) {
	p := &Plan{file: file, notes: slices.Clone(file.Notes)}
	known := &topologies{files: files, note: p.note, byKey: map[string]*topology{}}
	traces := &recordings{files: files, note: p.note, byPath: map[string]*run.Recording{}, digests: map[string]string{}}
	for _, described := range file.Points {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		next, err := newPoint(described, known)
		if err == nil {
			err = next.setTraffic(traces)
		}
		if err != nil {
			return nil, described.Explain(err)
		}
		p.points = append(p.points, next)
	}
	if err := p.countFlows(); err != nil {
		return nil, err
	}
	for _, group := range groupPoints(p.points) {
		if err := p.settleFlows(ctx, group); err != nil {
			return nil, err
		}
	}
	for _, at := range p.points {
		p.noteUnscheduled(at)
		p.noteReplay(at)
	}
	if err := p.checkWhole(); err != nil {
		return nil, err
	}
	p.adviseWarmup()
	if err := p.addSensings(); err != nil {
		return nil, err
	}
	return p, nil
}

func (p *Plan) note(text string) {
	if !slices.Contains(p.notes, text) {
		p.notes = append(p.notes, text)
	}
}

// Scenario returns one run. Only its algorithm depends on the label.
func (p *Plan) Scenario(pointIndex int, label string, repetition int) (run.Scenario, error) {
	at := p.points[pointIndex]
	table, err := at.topology.table(repetition)
	if err != nil {
		return run.Scenario{}, err
	}
	scenario := at.scenario(table, repetition)
	scenario.Algorithm = at.Algorithms[slices.Index(at.Labels(), label)].Configured
	if label == at.ControlLabel() {
		// With the baseline's own luck, an emulated control would equal it to the packet.
		scenario.Seed = stream.New(scenario.Seed, "control", 0).Uint64()
	}
	err = at.eachFlow(table, repetition, func(_ *spec.Flow, flow run.Flow) error {
		scenario.Flows = append(scenario.Flows, flow)
		return nil
	})
	scenario.Events = at.flowEvents(scenario.Events, scenario.Flows)
	return scenario, err
}

func (at *point) scenario(table *mesh.Table, repetition int) run.Scenario {
	scenario := at.base
	scenario.Topology, scenario.Seed = table, stream.New(uint64(at.Seed), "scenario", repetition).Uint64()
	return scenario
}

func (p *Plan) adviseWarmup() {
	var worst *point
	var advised time.Duration
	for _, at := range p.points {
		scenario := at.scenario(at.topology.first, 0)
		for _, algorithm := range at.Algorithms {
			scenario.Algorithm = algorithm.Configured
			if need := agent.AdvisedWarmup(&scenario); need > scenario.Warmup && need > advised {
				worst, advised = at, need
			}
		}
	}
	if worst != nil {
		p.note(fmt.Sprintf("a warmup of %v is short for probing %d nodes, so early routes may be poor; use warmup: %v, or link_state: known",
			worst.Warmup, worst.topology.first.Len(), spec.Duration((advised + time.Second - 1).Truncate(time.Second))))
	}
}

// Varies reports, for each point, whether its repetitions differ in topology or flows.
func (p *Plan) Varies() []bool {
	varies := make([]bool, len(p.points))
	for i, at := range p.points {
		varies[i] = at.drawn != nil || at.topology.generator.Varies()
	}
	return varies
}

// Exclude holds the spec's rules for leaving runs out, or is nil.
func (p *Plan) Exclude() *spec.Exclude { return p.points[0].Exclude }

// SurveyFrames is how many each node of a testbed sends in a repetition's survey.
func (p *Plan) SurveyFrames() int {
	const usual = 500
	return *cmp.Or(p.points[0].SurveyFrames, new(usual))
}

// Seed is the spec's, at its first point.
func (p *Plan) Seed() uint64 { return uint64(p.points[0].Seed) }

// Notes name files by their paths, which the stored ones do not.
func (p *Plan) Notes() []string { return slices.Clone(p.notes) }

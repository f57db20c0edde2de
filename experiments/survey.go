package experiments

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/overhear-testbed/overhear/agent"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/experiments/internal/store"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// survey is the links of one repetition at one setting of the radios. The zero value is none.
type survey struct {
	id    string
	links *mesh.Table
}

// survey measures a scenario's links, unless this repetition has done so. failure is the testbed's, and err the disk's.
func (b *batch) survey(ctx context.Context, s run.Scenario, repetition int) (found survey, failure, err error) {
	frames := b.campaign.plan.SurveyFrames()
	// No survey can stand for a table over time.
	if b.sitting == nil || frames == 0 || len(s.Topology.Changes()) > 0 {
		return survey{}, nil, nil
	}
	rates := agent.SendingRates(&s)
	key := results.Digest([]any{s.Topology.Nodes(), s.Medium, rates, s.Channel, s.TxPowerDBm, s.PacketBytes})
	if found, known := b.surveys[key]; known {
		return found, nil, nil
	}
	links, document, failure := b.options.Runner.Survey(ctx, s, rates, frames)
	if failure != nil {
		return survey{}, fmt.Errorf("in the survey before it: %w", failure), nil
	}
	if found.links = links; document != nil {
		found.id, err = b.folder.SaveSurvey(repetition, document)
	}
	b.surveys[key] = found
	return found, nil, err
}

// onLinks returns the scenario with surveyed links and their fading, or says why they will not do.
func onLinks(s run.Scenario, links *mesh.Table) (run.Scenario, error) {
	if links == nil || !slices.Equal(links.Nodes(), s.Topology.Nodes()) {
		return s, errors.New("the survey has no links between these nodes")
	}
	links, err := withPairs(links, s.Topology.Reach())
	if err != nil {
		return s, err
	}
	moved, fading := s, links.Fading()
	moved.Topology, moved.Medium.Burst, moved.Medium.Correlation = links, fading.Burst, fading.Correlation
	graph, err := links.At(s.Medium.RateMbps)
	if err == nil {
		err = agent.Validate(&moved)
	}
	if err != nil {
		return s, fmt.Errorf("the survey does not suit the run: %w", err)
	}
	for _, flow := range s.Flows {
		for _, to := range flow.To {
			if math.IsInf(graph.RoutesTo(to, mesh.Forward).Cost(flow.From), 0) {
				return s, fmt.Errorf("the survey found no path from %s to %s", links.Name(flow.From), links.Name(to))
			}
		}
	}
	return moved, nil
}

// withPairs adds to a repetition's links what a survey of pairs found for the spec's table, which has the same nodes.
func withPairs(links *mesh.Table, earlier mesh.Reach) (*mesh.Table, error) {
	reach := links.Reach()
	if !earlier.HasPairs() || reach.HasPairs() {
		return links, nil
	}
	signals := slices.DeleteFunc(slices.Clone(reach.Signals), func(s mesh.Signal) bool { return earlier.Signal(s.From, s.To).Defers != nil })
	for _, s := range earlier.Signals {
		if s.SNRdB = cmp.Or(reach.Signal(s.From, s.To).SNRdB, s.SNRdB); s.Defers != nil {
			signals = append(signals, s)
		}
	}
	reach.Signals, reach.Overlaps, reach.LengthExponent = signals, earlier.Overlaps, earlier.LengthExponent
	return links.WithReach(reach)
}

// surveyedScenario is a stored run's, on the links that were measured in its repetition.
func surveyedScenario(folder *store.Folder, stored store.Run) (s Scenario, err error) {
	if stored.Survey == "" || len(stored.Scenario) == 0 {
		return s, errors.New("it was made without a survey")
	}
	if s, err = stored.ReadScenario(); err != nil {
		return s, fmt.Errorf("its scenario: %w", err)
	}
	links, err := folder.ReadSurvey(stored.Survey)
	if s.Topology = links; err == nil {
		err = agent.Validate(&s)
	}
	if err != nil {
		return s, err
	}
	if point := folder.Campaign.Points[stored.PointIndex]; slices.Equal(folder.Campaign.Topologies[point.Topology].Nodes(), links.Nodes()) {
		s.Topology = folder.Campaign.Topologies[point.Topology]
	}
	return onLinks(s, links)
}

package experiments

import (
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

// surveyedScenario is a stored run's, on the links that were measured in its repetition.
func surveyedScenario(folder *store.Folder, stored store.Run) (s Scenario, err error) {
	if stored.Survey == "" || len(stored.Scenario) == 0 {
		return s, errors.New("it was made without a survey")
	}
	if s, err = stored.ReadScenario(); err != nil {
		return s, fmt.Errorf("its scenario: %w", err)
	}
	if s.Topology, err = folder.ReadSurvey(stored.Survey); err != nil {
		return s, err
	}
	if err := agent.Validate(&s); err != nil {
		return s, err
	}
	return onLinks(s, s.Topology)
}

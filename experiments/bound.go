package experiments

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/overhear-testbed/overhear/experiments/internal/optimum"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh/bound"
)

// These are some seconds of work.
const boundSteps, maxLoadSteps = 5e9, 2e10

// Bound is the rates that maximise the sum of ln(rate), at one point and repetition.
type Bound struct {
	Format int `json:"format"`
	// PointIndex and Repetition count from 0, as in results. Point has the swept values.
	Point      map[string]any `json:"point"`
	PointIndex int            `json:"point_index"`
	Repetition int            `json:"repetition"`
	// Points and Repetitions count those that can have different optima.
	Points      int `json:"points"`
	Repetitions int `json:"repetitions"`
	// Model says in words what limits the rates, and Notes what it leaves out.
	Model string   `json:"model"`
	Notes []string `json:"notes"`
	// Flows is empty, and a note says why, if only MaxLoad could be found.
	Flows []BoundFlow `json:"flows"`
	// MaxLoad is nil if a flow is saturated, or a note says why.
	MaxLoad *MaxLoad `json:"max_load"`
	// Multicast is set if a flow has several receivers, or an algorithm does multicast.
	Multicast *MulticastBound `json:"multicast,omitempty"`
}

// MulticastBound is the best that coded multicast could do on links that do not interfere.
type MulticastBound = results.CodedOptimum

// MaxLoad says how far all flows' rates can grow together before some queue must
// grow without end. It is for routing that does not XOR packets of different flows.
type MaxLoad struct {
	// OfferedPPS sums the flows' rates.
	OfferedPPS float64 `json:"offered_pps"`
	// Scale is the largest factor on them under any routing, and SinglePathScale on best forward-ETX paths.
	Scale           float64 `json:"scale"`
	SinglePathScale float64 `json:"single_path_scale"`
}

// BoundFlow is one receiver's rate at the optimum.
type BoundFlow struct {
	From string `json:"from"`
	To   string `json:"to"`
	// OpportunisticPPS lets any node that hears a packet carry it on.
	OpportunisticPPS float64 `json:"opportunistic_pps"`
	// SinglePathPPS keeps every flow on its best forward-ETX path.
	SinglePathPPS float64 `json:"single_path_pps"`
}

// Bound finds the optimum for the topology, medium and flows of one point and
// repetition. If there is no valid one, or it is past the limits, an [InputError] says why.
func (c *Campaign) Bound(ctx context.Context, pointIndex, repetition int) (*Bound, error) {
	if err := checkPlace(c.description, pointIndex, repetition); err != nil {
		return nil, err
	}
	scenario, err := c.boundedScenario(pointIndex, repetition)
	if err != nil {
		return nil, err
	}
	return boundOf(ctx, c.description, scenario, pointIndex, repetition, c.plan.Varies()[pointIndex])
}

// SurveyedBound is [Campaign.Bound] for a testbed's results folder, on the links that were surveyed in that repetition.
func SurveyedBound(ctx context.Context, path string, pointIndex, repetition int) (*Bound, error) {
	folder, stored, err := openTestbedResults(ctx, path)
	if err != nil {
		return nil, refuse(ctx, err)
	}
	if err := checkPlace(folder.Campaign, pointIndex, repetition); err != nil {
		return nil, err
	}
	var scenario run.Scenario
	err = errors.New("no run has finished")
	for _, slot := range folder.Campaign.Slots() {
		run := stored.Runs[slot.ID]
		if slot.PointIndex == pointIndex && slot.Repetition == repetition && run.Status == results.OK && (err != nil || !scenario.Algorithm.Algorithm().Multicast) {
			scenario, err = surveyedScenario(folder, run)
		}
	}
	if err != nil {
		return nil, &InputError{fmt.Errorf("%s: point %d, repetition %d: %w", path, pointIndex, repetition, err)}
	}
	return boundOf(ctx, folder.Campaign, scenario, pointIndex, repetition, true)
}

func checkPlace(d *results.Campaign, pointIndex, repetition int) error {
	if pointIndex < 0 || pointIndex >= len(d.Points) {
		return &InputError{fmt.Errorf("there is no point %d: points count from 0, and the spec has %d", pointIndex, len(d.Points))}
	}
	if repetition < 0 || repetition >= d.Repetitions {
		return &InputError{fmt.Errorf("there is no repetition %d: repetitions count from 0, and the spec has %d", repetition, d.Repetitions)}
	}
	return nil
}

func boundOf(ctx context.Context, d *results.Campaign, scenario run.Scenario, pointIndex, repetition int, varies bool) (*Bound, error) {
	b := &Bound{
		Format: results.Format, Point: map[string]any{}, PointIndex: pointIndex, Repetition: repetition,
		Points: len(d.Points), Repetitions: 1, Notes: []string{}, Flows: []BoundFlow{},
	}
	maps.Copy(b.Point, d.Points[pointIndex].Values)
	if varies {
		b.Repetitions = d.Repetitions
	}
	if err := b.find(ctx, scenario); err != nil && len(b.Point) > 0 {
		return nil, refuse(ctx, fmt.Errorf("with %s: %w", results.DescribePoint(b.Point), err))
	} else if err != nil {
		return nil, refuse(ctx, err)
	}
	return b, nil
}

// boundedScenario is that of an algorithm that does multicast, since that has more optima, or else of
// one that chooses its rate, since that has the higher.
func (c *Campaign) boundedScenario(pointIndex, repetition int) (bounded run.Scenario, _ error) {
	for i, label := range c.description.Algorithms {
		scenario, err := c.plan.Scenario(pointIndex, label, repetition)
		if err != nil || scenario.Algorithm.Algorithm().Multicast {
			return scenario, err
		}
		if i == 0 || optimum.AtAnyRate(scenario) {
			bounded = scenario
		}
	}
	return bounded, nil
}

// find fails only if it has neither the rates nor the largest load.
func (b *Bound) find(ctx context.Context, scenario run.Scenario) error {
	ratesErr := advise(b.findRates(ctx, scenario))
	if scenario.Algorithm.Algorithm().Multicast {
		coded, err := optimum.Coded(ctx, scenario, boundSteps)
		if err != nil {
			return err
		}
		if b.Multicast = coded; coded.Note != "" {
			b.Notes = append(b.Notes, coded.Note)
		}
	}
	if !optimum.Paced(scenario) || optimum.Multicast(scenario) {
		return ratesErr
	}
	switch loadErr := advise(b.findMaxLoad(ctx, scenario)); {
	case ctx.Err() != nil:
		return ctx.Err()
	case ratesErr != nil && loadErr != nil:
		return loadErr
	case ratesErr != nil:
		b.Notes = append(b.Notes, "no rate is given for each flow: "+ratesErr.Error())
	case loadErr != nil:
		b.Notes = append(b.Notes, "no largest load is given: "+loadErr.Error())
	}
	return nil
}

func advise(err error) error {
	if errors.Is(err, bound.ErrWork) {
		return fmt.Errorf("%w; use fewer nodes or flows", err)
	}
	return err
}

func (b *Bound) findRates(ctx context.Context, scenario run.Scenario) error {
	found, err := optimum.Of(ctx, scenario, boundSteps)
	if err != nil {
		return err
	}
	b.Model, b.Notes = found.Model, append(b.Notes, found.Notes...)
	for _, flow := range scenario.Flows {
		for _, to := range flow.To {
			rates := found.Rates[len(b.Flows)]
			b.Flows = append(b.Flows, BoundFlow{scenario.Topology.Name(flow.From), scenario.Topology.Name(to), rates.OpportunisticPPS, rates.SinglePathPPS})
		}
	}
	return nil
}

func (b *Bound) findMaxLoad(ctx context.Context, scenario run.Scenario) error {
	found, err := optimum.MaxLoadOf(ctx, scenario, maxLoadSteps)
	if err != nil {
		return err
	}
	for _, note := range found.Notes {
		if !slices.Contains(b.Notes, note) {
			b.Notes = append(b.Notes, note)
		}
	}
	scales := found.Scales()
	b.Model, b.MaxLoad = found.Model, &MaxLoad{found.OfferedPPS, scales.Opportunistic, scales.SinglePath}
	return nil
}

package results

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/internal/run"
)

// Event is a moment at which the spec changes something, from the end of the warmup.
type Event struct {
	AtS float64 `json:"at_s"`
	// What is for people, and its words may change.
	What string `json:"what"`
}

// Recovery is how a flow fared from an event to the next: see run.Recovery.
type Recovery struct {
	AtS float64 `json:"at_s"`
	// TookS is nil if the flow did not get back to a quarter of BeforePPS.
	TookS     *float64 `json:"took_s"`
	BeforePPS float64  `json:"before_pps"`
	AfterPPS  float64  `json:"after_pps"`
}

// addEvents takes a run whose flows are those of the outcome.
func addEvents(stored *Run, scenario run.Scenario, outcome *run.Outcome) {
	const mostMoments, mostNamed = 100, 3
	switched, byTime := map[protocol.FlowID]bool{}, map[time.Duration][]string{}
	for _, event := range scenario.Events {
		byTime[event.At] = append(byTime[event.At], describeEvent(scenario, event))
		if event.Kind == run.FlowStart || event.Kind == run.FlowStop {
			// No one load describes such a run.
			switched[event.Flow], stored.LoadPPS = true, nil
		}
	}
	for _, at := range slices.Sorted(maps.Keys(byTime))[:min(len(byTime), mostMoments)] {
		whats := byTime[at]
		if len(whats) > mostNamed {
			whats = append(whats[:mostNamed-1], fmt.Sprintf("%d more", len(whats)-mostNamed+1))
		}
		stored.Events = append(stored.Events, Event{AtS: in(at, time.Second), What: strings.Join(whats, ", ")})
	}
	for i, counted := range outcome.Flows {
		flow := &stored.Flows[i]
		flow.Intermittent = switched[counted.Flow] || flow.Traffic.Tunnelled() || flow.Traffic == run.Replay || flow.Goal == MeanCompletion
		for _, r := range counted.Recoveries {
			stored := Recovery{AtS: in(r.At, time.Second), BeforePPS: r.BeforePPS, AfterPPS: r.AfterPPS}
			if r.Took != nil {
				stored.TookS = new(in(*r.Took, time.Second))
			}
			flow.Recoveries = append(flow.Recoveries, stored)
		}
	}
}

func describeEvent(s run.Scenario, e run.Event) string {
	name := s.Topology.Name
	switch e.Kind {
	case run.FlowStart, run.FlowStop:
		return fmt.Sprintf("the flow from %s %ss", name(s.Flows[e.Flow].From), e.Kind)
	case run.LinkChange:
		return fmt.Sprintf("%s to %s gets p %g", name(e.Node), name(e.To), e.P)
	case run.Interfere:
		return fmt.Sprintf("%s interferes for %v", name(e.Node), e.For)
	}
	return fmt.Sprintf("%s %s", name(e.Node), e.Kind)
}

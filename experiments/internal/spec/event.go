package spec

import (
	"slices"

	"github.com/overhear-testbed/overhear/internal/document"
	"github.com/overhear-testbed/overhear/internal/show"
)

// Event has exactly one key besides its time.
type Event struct {
	Source    `json:"-"`
	Time      Duration      `json:"at" required:"true" help:"When, counted from the end of the warmup."`
	Down      *NodeName     `json:"down,omitempty" help:"A node whose radio goes silent and deaf."`
	Up        *NodeName     `json:"up,omitempty" help:"A node whose radio comes back."`
	Link      *LinkChange   `json:"link,omitempty" help:"One direction of a link that gets a new delivery probability, at every rate."`
	Start     string        `json:"start,omitempty" help:"The name of flows that start. If this is their first event, they are silent until then."`
	Stop      string        `json:"stop,omitempty" help:"The name of flows that stop."`
	Interfere *Interference `json:"interfere,omitempty" help:"A node that sends another network's frames for a while."`
}

// LinkChange is the new state of one direction of a link.
type LinkChange struct {
	From NodeName `json:"from" required:"true" help:"The sender."`
	To   NodeName `json:"to" required:"true" help:"The receiver."`
	P    float64  `json:"p" required:"true" min:"0" max:"1" help:"The new delivery probability; 0 removes the link."`
}

// Interference is a spell of broadcasts that are of no use to anybody.
type Interference struct {
	From    NodeName `json:"from" required:"true" help:"The sender."`
	For     Duration `json:"for" required:"true" help:"How long it goes on."`
	RatePPS float64  `json:"rate_pps,omitempty" above:"0" max:"100000" help:"Frames per second. By default, as many as the channel takes."`
	Bytes   int      `json:"bytes" default:"1000" min:"16" max:"1500" help:"The length of each frame."`
}

// Finish implements [document.Finisher].
func (e *Event) Finish(*document.Decoder) error {
	changes := 0
	for _, given := range []bool{e.Down != nil, e.Up != nil, e.Link != nil, e.Start != "", e.Stop != "", e.Interfere != nil} {
		if given {
			changes++
		}
	}
	if changes != 1 {
		return e.At().Errorf("an event needs exactly one of down, up, link, start, stop and interfere, as in {at: 10s, down: b}")
	}
	return nil
}

// FlowName is empty unless the event starts or stops flows.
func (e *Event) FlowName() string { return e.Start + e.Stop }

func (s *Spec) checkFlowNames() error {
	var names []string
	for _, flow := range s.Flows {
		if err := checkTitle(flow.At("name"), "name", flow.Name); err != nil {
			return err
		} else if flow.Name != "" {
			names = append(names, flow.Name)
		}
	}
	for _, event := range s.Events {
		switch name := event.FlowName(); {
		case name == "" || slices.Contains(names, name):
		case len(names) == 0:
			return event.At("start", "stop").Errorf("no flow is named %.60q; give one that name, as in {name: %.60[1]q, from: a, to: b}", name)
		default:
			return event.At("start", "stop").Errorf("no flow is named %.60q; %s", name, show.Hint(name, names))
		}
	}
	return nil
}

package run

import (
	"cmp"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/mesh"
)

// EventKind says what an event does.
type EventKind string

// The kinds of event.
const (
	NodeDown   EventKind = "down" // Node's radio goes silent and deaf; it keeps its memory
	NodeUp     EventKind = "up"
	LinkChange EventKind = "link"  // the link from Node to To gets P, at every rate
	FlowStart  EventKind = "start" // if it is Flow's first event, the flow is silent until then
	FlowStop   EventKind = "stop"
	Interfere  EventKind = "interfere" // Node sends Interference
)

// Event changes the network in mid-run.
type Event struct {
	// At counts from the end of the warmup.
	At   time.Duration   `json:"at_ns"`
	Kind EventKind       `json:"kind"`
	Node mesh.NodeID     `json:"node,omitempty"`
	To   mesh.NodeID     `json:"to,omitempty"`
	P    float64         `json:"p,omitempty"`
	Flow protocol.FlowID `json:"flow,omitempty"`
	Interference
}

// Interference is another network's broadcasts, at the run's PHY rate. They wait for an idle channel like any frame.
type Interference struct {
	For   time.Duration `json:"for_ns,omitempty"`
	Bytes int           `json:"bytes,omitempty"`
	// RatePPS is 0 for as many as the channel takes.
	RatePPS float64 `json:"rate_pps,omitempty"`
}

// LinkChanges lists in order the changes of the topology that fall within the duration, and the link
// events, which have the last word at a tie. Times count from the end of the warmup.
func (s *Scenario) LinkChanges() []mesh.Change {
	var changes []mesh.Change
	for _, change := range s.Topology.Changes() {
		at := float64(change.At) / cmp.Or(s.ReplaySpeed, 1)
		if at >= float64(s.Duration) {
			break
		}
		change.At = time.Duration(at)
		changes = append(changes, change)
	}
	for _, event := range s.Events {
		if event.Kind == LinkChange {
			changes = append(changes, mesh.Change{At: event.At, From: event.Node, To: event.To, P: event.P})
		}
	}
	slices.SortStableFunc(changes, func(a, b mesh.Change) int { return cmp.Compare(a.At, b.At) })
	return changes
}

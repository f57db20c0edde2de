package link

import (
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol"
)

// Flows is a node's state F for each flow that has come its way. Make one by setting New.
type Flows[F any] struct {
	New func(protocol.FlowID) F
	// All has the flows in the order they came. There may be hundreds, so
	// Active leaves out those that were pruned and have not been used since.
	All, Active []F

	// A place is an index into All.
	places map[protocol.FlowID]int
	active []int // the places of Active
	served int   // the place that RoundRobin chose last
}

// Find returns a flow, if it has come.
func (t *Flows[F]) Find(id protocol.FlowID) (flow F, ok bool) {
	if place, ok := t.places[id]; ok {
		return t.All[place], true
	}
	return flow, false
}

// Use returns a flow that is about to change, and so makes it active.
func (t *Flows[F]) Use(id protocol.FlowID) F {
	place, known := t.places[id]
	if !known {
		if t.places == nil {
			t.places = map[protocol.FlowID]int{}
		}
		place, t.All = len(t.All), append(t.All, t.New(id))
		t.places[id] = place
	}
	if i, isActive := slices.BinarySearch(t.active, place); !isActive {
		t.active, t.Active = slices.Insert(t.active, i, place), slices.Insert(t.Active, i, t.All[place])
	}
	return t.All[place]
}

// Prune takes the idle flows out of Active.
func (t *Flows[F]) Prune(idle func(F) bool) {
	for i, flow := range slices.Backward(t.Active) {
		if idle(flow) {
			t.active, t.Active = slices.Delete(t.active, i, i+1), slices.Delete(t.Active, i, i+1)
		}
	}
}

// RoundRobin returns the first active flow that is ready, starting after the one that it returned last.
func (t *Flows[F]) RoundRobin(ready func(F) bool) (flow F, ok bool) {
	first, _ := slices.BinarySearch(t.active, t.served+1)
	for i := range t.Active {
		if at := (first + i) % len(t.Active); ready(t.Active[at]) {
			t.served = t.active[at]
			return t.Active[at], true
		}
	}
	return flow, false
}

package tally

import (
	"slices"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

func TestSamplesHoldOnlyChangesOfNextHop(t *testing.T) {
	tally := New(run.Scenario{})
	for i, step := range []struct {
		preferred map[mesh.NodeID]mesh.NodeID
		want      []run.NextHop
	}{
		{map[mesh.NodeID]mesh.NodeID{2: 1}, []run.NextHop{{Sink: 2, Next: 1}}},
		{map[mesh.NodeID]mesh.NodeID{2: 1, 9: 1}, nil},
		{map[mesh.NodeID]mesh.NodeID{2: 2}, []run.NextHop{{Sink: 2, Next: 2}}},
		{map[mesh.NodeID]mesh.NodeID{2: 77}, []run.NextHop{{Sink: 2, Next: mesh.NoNode}}},
	} {
		if got := tally.Sample(time.Second, []run.Reading{{NextHops: step.preferred}, {}, {}}).NextHops; !slices.Equal(got, step.want) {
			t.Errorf("sample %d has %v, want %v", i, got, step.want)
		}
	}
}

func TestFollowedHopsAreBoundedAndIncludeSources(t *testing.T) {
	readings := make([]run.Reading, 200)
	for i := range readings {
		readings[i] = run.Reading{NextHops: map[mesh.NodeID]mesh.NodeID{0: 1}}
	}
	got := New(run.Scenario{Flows: []run.Flow{{From: 199, To: []mesh.NodeID{0}}}}).Sample(time.Second, readings).NextHops
	if len(got) != maxFollowedHops || got[len(got)-1].Node != 199 {
		t.Errorf("followed %v", got)
	}
}

package mesh_test

import (
	"testing"

	"github.com/overhear-testbed/overhear/mesh"
)

func TestADerivedGraphIsBuiltOnceForEachKey(t *testing.T) {
	g, built := mesh.NewGraph(2, nil), 0
	derive := func(p float64) *mesh.Graph {
		return g.Derived(p, func() []mesh.Link {
			built++
			return []mesh.Link{{From: 0, To: 1, P: p}}
		})
	}
	if first, other := derive(0.5), derive(0.25); derive(0.5) != first || first.P(0, 1) != 0.5 || other.P(0, 1) != 0.25 || built != 2 {
		t.Errorf("%d graphs were built, with p = %v and %v", built, first.P(0, 1), other.P(0, 1))
	}
}

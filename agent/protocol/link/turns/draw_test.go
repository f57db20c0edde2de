package turns

import (
	"math"
	"testing"

	"github.com/overhear-testbed/overhear/mesh"
)

// Three senders that cannot sense each other share node 0 as their receiver.
func TestExactlyOneRivalWinsATurnAndEachByItsWeight(t *testing.T) {
	var b conflictGraph
	b.follow(mesh.NewGraph(4, []mesh.Link{{From: 1, To: 0, P: 1}, {From: 2, To: 0, P: 1}, {From: 3, To: 0, P: 1}}))
	weights := []float64{1, 2, 4}
	for i, weight := range weights {
		b.post(claim{sender: mesh.NodeID(i + 1), commodity: uint16(i), level: level(weight)})
	}
	const turns = 20_000
	wins := make([]float64, len(weights))
	for turn := range int64(turns) {
		winners := 0
		for place := range (b.used &^ b.losersAmong(b.used, turn)).all {
			wins[place]++
			winners++
		}
		if winners != 1 {
			t.Fatalf("turn %d has %d winners", turn, winners)
		}
	}
	for i, weight := range weights {
		if got := wins[i] / turns; math.Abs(got-weight/7) > 0.015 {
			t.Errorf("weight %v of 7 won %.3f of the turns", weight, got)
		}
	}
}

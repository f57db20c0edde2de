package chart

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/spatial/r2"
	"pgregory.net/rapid"
)

func TestALineLiesFlatWithLengthsByETX(t *testing.T) {
	// The links cost 1, 2 and 1.
	places := Place(4, []Link{{0, 1, 1}, {1, 2, 0.5}, {2, 3, 1}})
	for i, x := range []float64{0, 0.25, 0.75, 1} {
		if r2.Norm(r2.Sub(places[i], r2.Vec{X: x})) > 0.02 {
			t.Errorf("node %d is at %v, want (%v, 0)", i, places[i], x)
		}
	}
}

func TestADiamondsRelaysStandBetweenItsEnds(t *testing.T) {
	var links []Link
	for relay := 1; relay <= 5; relay++ {
		links = append(links, Link{0, relay, 0.2}, Link{relay, 6, 1})
	}
	places := Place(7, links)
	for _, relay := range places[1:6] {
		if relay.X <= places[0].X || relay.X >= places[6].X {
			t.Errorf("the places are %v", places)
		}
	}
}

func TestAnyNetworkFitsThePage(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		nodes := rapid.IntRange(2, 20).Draw(t, "nodes")
		var links []Link
		for range rapid.IntRange(0, 40).Draw(t, "links") {
			b := rapid.IntRange(1, nodes-1).Draw(t, "b")
			links = append(links, Link{rapid.IntRange(0, b-1).Draw(t, "a"), b, rapid.Float64Range(1e-9, 1).Draw(t, "p")})
		}
		places := Place(nodes, links)
		if !slices.Equal(places, Place(nodes, links)) {
			t.Fatal("the same links gave other places")
		}
		for i, p := range places {
			if !(math.Abs(p.X-0.5) < 0.5001 && p.Y >= 0 && p.Y < maxHeight+0.0001) {
				t.Fatalf("node %d is at %v", i, p)
			}
			for j, other := range places[:i] {
				if r2.Norm(r2.Sub(p, other)) < 0.02 {
					t.Fatalf("node %d hides node %d at %v", i, j, p)
				}
			}
		}
	})
}

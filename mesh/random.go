package mesh

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/overhear-testbed/overhear/mesh/internal/plane"
	"github.com/overhear-testbed/overhear/mesh/internal/valid"
)

// Quality says how well nodes within range hear each other. The delivery
// probability falls linearly with distance, from P to EdgeP at the edge of the
// range. With EdgeP = 0 it is P everywhere.
type Quality struct {
	P, EdgeP float64
}

func (q Quality) check() error {
	if err := cmp.Or(checkLinkP("p", q.P), valid.Probability("the p at the edge of range", q.EdgeP)); err != nil {
		return err
	}
	if q.EdgeP > q.P {
		return fmt.Errorf("the p at the edge of range is %v, but cannot exceed p, which is %v", q.EdgeP, q.P)
	}
	return nil
}

func (q Quality) at(distance, reach float64) float64 {
	switch {
	case q.EdgeP == 0:
		return q.P
	case distance >= reach:
		return q.EdgeP
	}
	// The conversion forbids fused multiply-add, so all processors agree.
	return max(q.EdgeP, q.P-float64((q.P-q.EdgeP)*(distance/reach)))
}

// Random places the nodes n1, n2, ... uniformly in a square and sets the range
// so that they have the given mean number of neighbours, to the nearest link.
//
// The network is always connected. Where the range leaves islands, the
// shortest links that join them are added at the quality of the range's edge,
// and the range shrinks by as many links, so the mean holds.
func Random(nodes int, neighbours float64, quality Quality, rng *rand.Rand) (*Table, error) {
	if err := checkPlacement(nodes, quality, rng); err != nil {
		return nil, err
	}
	wanted := math.Round(float64(nodes) * neighbours / 2)
	switch {
	case !(wanted >= float64(nodes-1)) || neighbours > float64(nodes-1):
		least := math.Ceil(200*float64(nodes-1)/float64(nodes)) / 100
		return nil, fmt.Errorf("neighbours is %v, but in a connected network of %d nodes the mean lies between %v and %d", neighbours, nodes, least, nodes-1)
	case 2*wanted > valid.MaxLinks:
		return nil, fmt.Errorf("%d nodes with %v neighbours make %w", nodes, neighbours, valid.ErrTooManyLinks)
	}

	points := plane.Scatter(nodes, rng)
	pairs := plane.ClosestPairs(points, int(wanted))
	inRange, bridges := 0, nodes-1
	for inRange+bridges < int(wanted) || inRange < len(pairs) && pairs[inRange].Joins {
		if pairs[inRange].Joins {
			bridges--
		}
		inRange++
	}
	return linkPairs(points, pairs, inRange, quality)
}

// Grown places the nodes n1, n2, ... uniformly in a square and raises the
// range from zero until the network is connected, as Athanasopoulou et al. do
// in "Backpressure-based Packet-by-Packet Adaptive Routing".
func Grown(nodes int, quality Quality, rng *rand.Rand) (*Table, error) {
	if err := checkPlacement(nodes, quality, rng); err != nil {
		return nil, err
	}
	points := plane.Scatter(nodes, rng)
	pairs := plane.ClosestPairs(points, 0)
	inRange := len(pairs)
	for !pairs[inRange-1].Joins {
		inRange--
	}
	return linkPairs(points, pairs, inRange, quality)
}

func checkPlacement(nodes int, quality Quality, rng *rand.Rand) error {
	if rng == nil {
		return errors.New("a random network needs a source of random numbers")
	}
	return cmp.Or(checkCount("nodes", nodes, 2, MaxNodes), quality.check())
}

// linkPairs links the first inRange pairs, and the later ones that join islands.
func linkPairs(points []plane.Point, pairs []plane.Pair, inRange int, quality Quality) (*Table, error) {
	reach := pairs[inRange-1].Distance
	var links symmetricLinks
	for i, pair := range pairs {
		if i < inRange || pair.Joins {
			links.join(int(pair.A), int(pair.B), quality.at(pair.Distance, reach))
		}
	}
	table, err := links.table(len(points))
	if err != nil {
		return nil, err
	}
	for _, point := range points {
		table.reach.Places = append(table.reach.Places, [2]float64{math.Round(100*point.X/reach) / 100, math.Round(100*point.Y/reach) / 100})
	}
	return table, nil
}

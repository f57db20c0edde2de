package draft

import (
	"cmp"
	"math"
	"slices"
)

// maxMovePairs bounds the work of a file of moving nodes, whose rows may each change a link to every node.
const maxMovePairs = 50_000_000

// AddPlaces links all that are in range of each other, by the log-distance model. If nodes
// are moving, each stays at a place until its next, and has no links before its first.
func (d *Draft) AddPlaces(moves []Place, moving bool) error {
	if d.Times.Certain = moving; !moving {
		for i := range moves {
			moves[i].At = 0
		}
	} else if d.Times.Err != nil {
		return d.Times.Err
	} else if int64(len(moves))*int64(len(d.Names)) > maxMovePairs {
		return d.Errorf(0, "%d positions of %d nodes are too many; the limit is %d for the product", len(moves), len(d.Names), maxMovePairs)
	}
	slices.SortStableFunc(moves, func(a, b Place) int { return cmp.Compare(a.At, b.At) })
	before := slices.Repeat([]Place{{X: math.NaN()}}, len(d.Names))
	now := slices.Clone(before)
	for len(moves) > 0 {
		count := 0
		for ; count < len(moves) && moves[count].At == moves[0].At; count++ {
			move := moves[count]
			if other := now[move.Node]; other.Line > 0 && other.At == move.At {
				return d.Errorf(move.Line, "the node %q is on line %d too, at the same time; keep one of them", d.Names[move.Node], other.Line)
			}
			now[move.Node] = move
		}
		for _, move := range moves[:count] {
			if err := d.relink(move, before, now); err != nil {
				return err
			}
		}
		for _, move := range moves[:count] {
			before[move.Node] = move
		}
		moves = moves[count:]
	}
	if len(d.Links) == 0 {
		return d.Errorf(0, "no two nodes are within the range of %.0f m; check the positions' unit, or give a longer range with the propagation settings", math.Sqrt(d.reachSquared()))
	}
	return nil
}

// relink adds the links of a node that has moved, with those that it has left behind.
func (d *Draft) relink(move Place, before, now []Place) error {
	reachSquared := d.reachSquared()
	for node, other := range now {
		// Of two that move at once, the lower does both directions.
		if other.Line == 0 || other.At == move.At && other.Node <= move.Node {
			continue
		}
		squared := squaredDistance(move, other)
		if !(squared < reachSquared || squaredDistance(before[move.Node], before[node]) < reachSquared) {
			continue
		}
		snr := d.snrAt(squared)
		if squared >= reachSquared {
			snr = math.Inf(-1)
		}
		for _, ends := range [][2]int32{{move.Node, other.Node}, {other.Node, move.Node}} {
			if err := d.AddSNR(Link{From: ends[0], To: ends[1], At: move.At, Line: move.Line}, snr); err != nil {
				return err
			}
		}
	}
	return nil
}

package chart

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r2"
	"gonum.org/v1/gonum/stat/mds"
)

// MaxNodes is the most that [Place] should be given: more would not show well. Time grows with the cube of the count.
const MaxNodes = 400

const (
	maxHeight = 0.85
	// longestLink keeps a node with only faint links from squeezing the rest into a corner.
	longestLink = 2.5
)

// Place returns a place for each node, with X from 0 to 1 and Y from 0 to at most 0.85.
// Distance follows ETX, and the same links always give the same places.
func Place(nodes int, links []Link) []r2.Vec {
	if nodes < 2 {
		return make([]r2.Vec, nodes)
	}
	distance := distances(nodes, links)
	lineUpTwins(distance, links)
	places := classical(distance)
	majorise(places, distance)
	level(places)
	fit(places)
	separate(places)
	return places
}

// distances is Floyd and Warshall's algorithm. Islands lie as far apart as the furthest pair.
func distances(nodes int, links []Link) [][]float64 {
	distance := make([][]float64, nodes)
	for i := range distance {
		distance[i] = make([]float64, nodes)
		for j := range nodes {
			if i != j {
				distance[i][j] = math.Inf(1)
			}
		}
	}
	for _, link := range links {
		length := min(1/link.P, longestLink, distance[link.A][link.B])
		distance[link.A][link.B], distance[link.B][link.A] = length, length
	}
	for via, onward := range distance {
		for _, row := range distance {
			for j, rest := range onward {
				if sum := row[via] + rest; sum < row[j] {
					row[j] = sum
				}
			}
		}
	}
	furthest := float64(longestLink)
	for _, row := range distance {
		for _, d := range row {
			if !math.IsInf(d, 1) {
				furthest = max(furthest, d)
			}
		}
	}
	for _, row := range distance {
		for j := range row {
			row[j] = min(row[j], furthest)
		}
	}
	return distance
}

// lineUpTwins asks for three or more nodes with the same neighbours, such as a
// diamond's relays, to stand in a row. Their true distances would make a ring.
func lineUpTwins(distance [][]float64, links []Link) {
	neighbours := make([][]int, len(distance))
	for _, link := range links {
		neighbours[link.A], neighbours[link.B] = append(neighbours[link.A], link.B), append(neighbours[link.B], link.A)
	}
	groups := map[string][]int{}
	for node, list := range neighbours {
		if slices.Sort(list); len(list) > 1 {
			groups[fmt.Sprint(list)] = append(groups[fmt.Sprint(list)], node)
		}
	}
	for _, twins := range groups {
		if len(twins) < 3 {
			continue
		}
		spacing := distance[twins[0]][twins[1]] / float64(len(twins)-1)
		for i, a := range twins {
			for j, b := range twins {
				distance[a][b] = spacing * math.Abs(float64(i-j))
			}
		}
	}
}

// classical is Torgerson's scaling: a start that is seldom folded over itself.
func classical(distance [][]float64) []r2.Vec {
	matrix := mat.NewSymDense(len(distance), nil)
	for i, row := range distance {
		for j, d := range row[:i] {
			matrix.SetSym(i, j, d)
		}
	}
	var coordinates mat.Dense
	dimensions, _ := mds.TorgersonScaling(&coordinates, nil, matrix)
	places := make([]r2.Vec, len(distance))
	for i := range places {
		// Nodes with the same neighbours would start, and stay, on one spot.
		sin, cos := math.Sincos(float64(i) * math.Pi * (3 - math.Sqrt(5)))
		places[i] = r2.Vec{X: cos / 100, Y: sin / 100}
		if dimensions > 0 {
			places[i].X += coordinates.At(i, 0)
		}
		if dimensions > 1 {
			places[i].Y += coordinates.At(i, 1)
		}
	}
	return places
}

// majorise lowers the stress one node at a time, with weights 1/d²: Gansner,
// Koren and North, "Graph Drawing by Stress Majorization".
func majorise(places []r2.Vec, distance [][]float64) {
	const rounds, settled = 300, 1e-4
	for range rounds {
		var moved float64
		for i, row := range distance {
			var sum r2.Vec
			var weights float64
			for j, d := range row {
				away := r2.Sub(places[i], places[j])
				if length := math.Sqrt(r2.Norm2(away)); length > 0 {
					weight := 1 / (d * d)
					sum, weights = r2.Add(sum, r2.Scale(weight, r2.Add(places[j], r2.Scale(d/length, away)))), weights+weight
				}
			}
			if weights > 0 {
				next := r2.Scale(1/weights, sum)
				moved, places[i] = max(moved, r2.Norm(r2.Sub(next, places[i]))), next
			}
		}
		if moved < settled {
			return
		}
	}
}

// Bounds is the smallest box around some places.
func Bounds(places []r2.Vec) r2.Box {
	box := r2.Box{Min: places[0], Max: places[0]}
	for _, p := range places {
		box.Min = r2.Vec{X: min(box.Min.X, p.X), Y: min(box.Min.Y, p.Y)}
		box.Max = r2.Vec{X: max(box.Max.X, p.X), Y: max(box.Max.Y, p.Y)}
	}
	return box
}

// level turns the layout to its least height, which lays lines flat and grids
// square, or puts the first and last nodes side by side if that costs little
// height. It mirrors the layout so that the first is left of and above the last.
func level(places []r2.Vec) {
	const steps = 720
	turned := make([]r2.Vec, len(places))
	turn := func(angle float64) (height float64) {
		rotation := r2.NewRotation(angle, r2.Vec{})
		for i, p := range places {
			turned[i] = rotation.Rotate(p)
		}
		return Bounds(turned).Size().Y
	}
	best, least := 0.0, math.Inf(1)
	for step := range steps {
		angle := math.Pi * float64(step) / steps
		if height := turn(angle); height < least {
			best, least = angle, height
		}
	}
	if ends := r2.Sub(places[len(places)-1], places[0]); turn(-math.Atan2(ends.Y, ends.X)) > 1.3*least {
		turn(best)
	}
	across := r2.Sub(turned[len(turned)-1], turned[0])
	for i, p := range turned {
		places[i] = r2.Vec{X: p.X * math.Copysign(1, across.X), Y: p.Y * math.Copysign(1, across.Y)}
	}
}

// fit scales the layout to the page, and centres one that is too tall to fill the width.
func fit(places []r2.Vec) {
	box := Bounds(places)
	size := box.Size()
	factor := min(1/size.X, maxHeight/size.Y)
	for i, p := range places {
		places[i] = r2.Scale(factor, r2.Sub(p, box.Min))
		places[i].X += (1 - size.X*factor) / 2
	}
}

// separate pushes apart nodes whose discs would hide each other.
func separate(places []r2.Vec) {
	const rounds = 40
	gap := min(0.5/math.Sqrt(float64(len(places))), 0.1)
	for range rounds {
		for i := range places {
			for j := range i {
				away := r2.Sub(places[i], places[j])
				if length := math.Sqrt(r2.Norm2(away)); length < gap && length > 0 {
					push := r2.Scale((gap-length)/length/2, away)
					places[i], places[j] = r2.Add(places[i], push), r2.Sub(places[j], push)
				}
			}
		}
		fit(places)
	}
}

package chart

import (
	"math"
)

// Key names a series. Series with the same Style are drawn alike in every chart.
type Key struct {
	Name  string
	Style Style
}

// Style numbers a combination of colour, dashes and marker, from 0.
type Style int

// MaxStyles is how many can be told apart by dashes and marker alone, as in grey print.
const MaxStyles = 16

// Reference is the style of what was computed rather than measured.
const Reference Style = -1

// colours are Okabe and Ito's for colour-blind readers, without the yellow that white hides.
var colours = []string{"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#000000", "#e69f00", "#56b4e9"}

var dashes = [][]float64{nil, {6, 2.5}, {1.6, 2}, {7, 2, 1.6, 2}, {11, 3}, {3.5, 3.5}, {6, 2, 1.6, 2, 1.6, 2}}

// polygon is a regular marker. One without corners is a disc.
type polygon struct {
	corners     int
	turn, reach float64
}

var (
	square  = polygon{4, 0.125, 1.25}
	diamond = polygon{4, 0, 1.35}
	markers = []polygon{{}, square, {3, 0, 1.4}, diamond, {3, 0.5, 1.4}}
)

func (s Style) colour() string {
	if s == Reference {
		return muted
	}
	return colours[int(s)%len(colours)]
}

func (s Style) line() paint {
	return paint{Stroke: s.colour(), Width: 1.6, Dash: dashes[int(max(s, 0))%len(dashes)]}
}

func (s Style) marks(radius float64, centres ...point) shape {
	style := paint{Stroke: s.colour(), Fill: s.colour(), Width: 1.1}
	if s == Reference || int(s)/len(markers)%2 == 1 {
		style.Fill = white
	}
	return s.marker().around(radius, style, centres...)
}

func (s Style) marker() polygon {
	if s == Reference {
		return diamond
	}
	return markers[int(s)%len(markers)]
}

func (p polygon) around(radius float64, style paint, centres ...point) shape {
	if p.corners == 0 {
		return discShape{Centres: centres, Radius: radius, paint: style}
	}
	path := pathShape{Closed: true, paint: style}
	for _, centre := range centres {
		path.Lines = append(path.Lines, p.outline(centre, radius*p.reach))
	}
	return path
}

func (p polygon) outline(centre point, toCorner float64) []point {
	corners := make([]point, p.corners)
	for i := range corners {
		sin, cos := math.Sincos(2 * math.Pi * (p.turn + float64(i)/float64(p.corners)))
		corners[i] = centre.plus(toCorner*sin, -toCorner*cos)
	}
	return corners
}

const markRadius = 2.8

func (s *sheet) markEntry(key Key) entry {
	return entry{key.Name, 9, func(centre point) { s.add(key.Style.marks(markRadius, centre)) }}
}

func (s *sheet) lineEntry(key Key) entry {
	return entry{key.Name, 34, func(centre point) {
		s.line(key.Style.line(), centre.plus(-17, 0), centre.plus(17, 0))
		s.add(key.Style.marks(markRadius, centre))
	}}
}

func (s *sheet) strokeEntry(name string, style paint) entry {
	return entry{name, 18, func(centre point) { s.line(style, centre.plus(-9, 0), centre.plus(9, 0)) }}
}

// whisker draws an interval. An end that the axis cut off gets no cap.
func (s *sheet) whisker(style Style, axis *scale, bounds [2]float64, place func(along, across float64) point) {
	const capReach = 2.6
	lines := [][]point{{place(axis.at(bounds[0]), 0), place(axis.at(bounds[1]), 0)}}
	for _, bound := range bounds {
		if axis.holds(bound) {
			lines = append(lines, []point{place(axis.at(bound), -capReach), place(axis.at(bound), capReach)})
		}
	}
	s.add(pathShape{Lines: lines, paint: paint{Stroke: style.colour(), Width: 1.1}})
}

package chart

import (
	"slices"
)

// Bars shows how totals split into parts.
type Bars struct {
	Heading
	Axis Axis
	// Parts names at most MaxParts parts. A part's place decides its fill, so charts that
	// share a list look alike. The legend leaves out the parts that no bar has.
	Parts []string
	Bars  []Bar
}

// Bar has a value for each part, and its total in words.
type Bar struct {
	Name   string
	Values []float64
	Text   string
}

// MaxParts is the number of fills that can be told apart.
const MaxParts = len(fills)

// fills differ in lightness and hatching, and leave the hues to the algorithms.
var fills = [...]struct {
	colour, hatch string
	slope         float64
}{
	{colour: "#44546a"}, {"#b9c4d2", "#44546a", 1}, {colour: "#f1efe8"},
	{"#7d8ba0", white, -1}, {colour: "#a9a391"}, {white, "#44546a", -1},
}

func (c Bars) draw(s *sheet) {
	const rowHeight, thickness = 30, 17
	var entries []entry
	for part, name := range c.Parts {
		if slices.ContainsFunc(c.Bars, func(bar Bar) bool { return part < len(bar.Values) && bar.Values[part] > 0 }) {
			entries = append(entries, entry{name, 12, func(centre point) { s.fill(around(centre, 5.5), part) }})
		}
	}
	s.legend(entries)

	var rows []row
	totals := make([]Estimate, len(c.Bars)+1) // the last is 0, where bars begin
	for i, bar := range c.Bars {
		rows = append(rows, row{bar.Name, []string{bar.Text}, rowHeight})
		for _, value := range bar.Values {
			totals[i].Value += value
		}
	}
	l := s.rows(rows, newScale(c.Axis, totals), 2, 0)
	for i, bar := range c.Bars {
		var sum float64
		for part, value := range bar.Values {
			if value > 0 {
				s.fill(l.block(i, sum, sum+value, thickness), part)
				sum += value
			}
		}
	}
}

func (s *sheet) fill(box rect, part int) {
	const pitch = 4.5
	fill, height := fills[part], box.Bottom-box.Top
	hatching := pathShape{paint: paint{Stroke: fill.hatch, Width: 0.7}}
	for foot := box.Left - height + pitch/2; fill.hatch != "" && foot < box.Right; foot += pitch {
		on := func(x float64) point { return at(x, box.Top+height/2-fill.slope*(x-foot-height/2)) }
		hatching.Lines = append(hatching.Lines, []point{on(max(foot, box.Left)), on(min(foot+height, box.Right))})
	}
	s.add(box.path(paint{Fill: fill.colour}), hatching, box.path(paint{Stroke: "#2b3544", Width: 0.6}))
}

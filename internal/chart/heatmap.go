package chart

import (
	"fmt"
	"math"

	"github.com/overhear-testbed/overhear/internal/show"
)

// HeatMap shows the delivery probability from each node to each other, in one or more matrices.
type HeatMap struct {
	Heading
	Names    []string
	Matrices []Matrix
}

// Matrix has a row for each sender and a column for each receiver.
type Matrix struct {
	Title string
	// Sent says of each row whether its node sent at all.
	Sent  []bool
	Cells []Cell
}

// Cell is a link from the row A to the column B on which something was heard.
type Cell struct {
	Link
	Tooltip string
}

const (
	longestName = 24
	unheard     = "#f4f5f7"
)

// sizes are those of a cell and of a name's letters, and the room for the widest name.
func (c HeatMap) sizes() (cell, font, room float64) {
	cell = min(max(math.Floor(720/float64(len(c.Names))), 10), 56)
	font = min(textSize, cell-2)
	for _, name := range c.Names {
		room = max(room, textWidth(show.Short(name, longestName), font))
	}
	return cell, font, room
}

func (c HeatMap) newSheet(bool) *sheet {
	cell, _, room := c.sizes()
	s := &sheet{width: max(620, 2*(margin+room)+8+cell*float64(len(c.Names))), height: margin, title: c.Title}
	s.heading(c.Heading)
	return s
}

func (c HeatMap) draw(s *sheet) {
	const steps, step = 20, 8
	s.legend([]entry{
		{"nothing heard", 24, func(p point) { s.line(paint{Stroke: unheard, Width: 12}, p.plus(-12, 0), p.plus(12, 0)) }},
		{"not sent at this rate", 24, func(p point) { s.line(unsent(12), p.plus(-12, 0), p.plus(12, 0)) }},
		{"p from 0 to 1", steps * step, func(p point) {
			for i := 0.0; i < steps; i++ {
				left := p.plus((i-steps/2)*step, 0)
				s.line(paint{Stroke: shade((i + 0.5) / steps), Width: 12}, left, left.plus(step, 0))
			}
		}},
	})
	for _, m := range c.Matrices {
		c.matrix(s, m)
	}
	s.height += margin
}

func (c HeatMap) matrix(s *sheet, m Matrix) {
	// Cells show p down to this size, and have a tooltip up to this many nodes.
	const cellWithText, mostTooltips = 30, 100
	cell, font, room := c.sizes()
	s.add(textShape{At: at(margin, s.height+30), Text: m.Title, Size: titleSize, Colour: ink})
	left, top, side := margin+room+8, s.height+46+font, cell*float64(len(c.Names))
	column := textShape{Size: font, Colour: ink, Anchor: anchorMiddle}
	if room > cell-4 {
		column.Anchor, column.Angle, top = anchorStart, 45, top+room/math.Sqrt2
	}
	middle := func(a, b int) point { return at(left+(float64(b)+0.5)*cell, top+(float64(a)+0.5)*cell) }
	gaps := pathShape{paint: paint{Stroke: white, Width: 1}}
	for i, name := range c.Names {
		diagonal, stripe := middle(i, i), unsent(cell-1)
		if m.Sent[i] {
			stripe = paint{Stroke: unheard, Width: cell - 1}
		}
		s.line(stripe, at(left, diagonal.Y), at(left+side, diagonal.Y))
		column.At, column.Text = at(diagonal.X, top-6), show.Short(name, longestName)
		s.add(around(diagonal, cell/2).path(paint{Fill: white}), column,
			textShape{At: at(left-8, diagonal.Y+font/3), Text: column.Text, Size: font, Colour: ink, Anchor: anchorEnd})
		gaps.Lines = append(gaps.Lines, []point{at(diagonal.X+cell/2, top), at(diagonal.X+cell/2, top+side)})
	}
	s.add(gaps)
	for _, link := range m.Cells {
		centre := middle(link.A, link.B)
		box := around(centre, (cell-1)/2).path(paint{Fill: shade(link.P)})
		if len(c.Names) <= mostTooltips {
			box.Tooltip = link.Tooltip
		}
		if s.add(box); cell >= cellWithText {
			s.add(cellText(centre, link.P, min(13, math.Floor(cell/2.7))))
		}
	}
	s.height = top + side
}

func cellText(centre point, p, size float64) textShape {
	t := textShape{At: centre.plus(0, size/3), Text: show.Fixed(p, 2), Size: size, Colour: "#000000", Anchor: anchorMiddle, Overlay: true}
	if p > 0.68 {
		t.Colour = white
	} else if t.Text == "0.00" {
		t.Text = "<.01"
	}
	return t
}

// unsent makes stripes of a thick line.
func unsent(width float64) paint {
	return paint{Stroke: "#c3c9d1", Width: width, Dash: []float64{2, 4}}
}

// shade darkens steadily in one hue, so that it reads in grey and to the colour-blind.
func shade(p float64) string {
	mix := func(weak, strong float64) int { return int(math.Round(weak + p*(strong-weak))) }
	return fmt.Sprintf("#%02x%02x%02x", mix(214, 10), mix(231, 62), mix(248, 140))
}

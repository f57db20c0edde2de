package chart

// row is a named stripe across a horizontal axis, with figures in words at its right.
type row struct {
	name   string
	values []string
	height float64
}

// rowLayout is the frame of a chart that is made of rows: a forest plot, bars or lanes.
type rowLayout struct {
	rect
	axis *scale
	// edges has the top of each row, and the bottom of the last.
	edges []float64
}

const rowPitch = 12

func (l rowLayout) middle(row int) float64 { return (l.edges[row] + l.edges[row+1]) / 2 }

// block is the part of a row between two values.
func (l rowLayout) block(row int, from, to, thickness float64) rect {
	return rect{l.axis.at(from), l.middle(row) - thickness/2, l.axis.at(to), l.middle(row) + thickness/2}
}

// rows draws the axis and the rows' names, each on at most nameLines. The inset keeps data off the frame.
func (s *sheet) rows(rows []row, axis *scale, nameLines int, inset float64) rowLayout {
	const nameRoom = 140
	l := rowLayout{rect: rect{Top: s.height + 5}, axis: axis, edges: []float64{s.height + 5}}
	names := make([][]string, len(rows))
	nameEdge, valueRoom := float64(margin), axis.widestTick()/2
	for i, r := range rows {
		names[i] = wrapText(r.name, smallSize, nameRoom, nameLines)
		for _, line := range names[i] {
			nameEdge = max(nameEdge, margin+textWidth(line, smallSize))
		}
		for _, value := range r.values {
			valueRoom = max(valueRoom, textWidth(value, smallSize)+7)
		}
		l.edges = append(l.edges, l.edges[i]+max(r.height, 5+rowPitch*float64(len(names[i]))))
	}
	l.Left, l.Right, l.Bottom = nameEdge+8, s.width-margin-valueRoom, l.edges[len(rows)]
	axis.from, axis.to = l.Left+inset, l.Right-inset
	s.bottomAxis(axis, l.rect)
	for i, r := range rows {
		s.stack(names[i], nameEdge, l.middle(i))
		s.stack(r.values, s.width-margin, l.middle(i))
	}
	return l
}

// lineAt is the height of one of so many lines that are centred on middle.
func lineAt(middle float64, line, lines int) float64 {
	return middle + rowPitch*(float64(line)-float64(lines-1)/2)
}

func (s *sheet) stack(lines []string, right, middle float64) {
	for i, line := range lines {
		s.small(at(right, lineAt(middle, i, len(lines))+drop), line, anchorEnd, ink)
	}
}

func (s *sheet) rule(style paint, y float64) { s.line(style, at(margin, y), at(s.width-margin, y)) }

package chart

import (
	"cmp"
	"slices"

	"github.com/overhear-testbed/overhear/internal/figure/drawing"
)

// Intervals shows named rows of estimates along one axis: a forest plot.
type Intervals struct {
	Heading
	Axis Axis
	Rows []Row
	// Level, unless empty, names a guide at 1.
	Level string
}

// Row is a name and its estimates.
type Row struct {
	Name  string
	Marks []Mark
	// Note stands under the marks, or in their place.
	Note string
}

// lines counts the marks and the note.
func (r Row) lines() int {
	if r.Note != "" {
		return len(r.Marks) + 1
	}
	return len(r.Marks)
}

// Mark is an estimate, with its value in words. A key with a name enters the legend.
type Mark struct {
	Key
	Estimate
	Text string
}

// Draw implements Chart.
func (c Intervals) Draw() *drawing.Drawing {
	const markHeight, padding, inset = 12, 14, 6
	s := newSheet(c.Heading)
	var (
		names     []string
		estimates []Estimate
		keys      []Key
		entries   []entry
		textWidth float64
	)
	for _, row := range c.Rows {
		names = append(names, row.Name)
		for _, mark := range row.Marks {
			estimates = append(estimates, mark.Estimate)
			textWidth = max(textWidth, drawing.Width(mark.Text, smallSize))
			if mark.Name != "" && !slices.Contains(keys, mark.Key) {
				keys, entries = append(keys, mark.Key), append(entries, s.markEntry(mark.Key))
			}
		}
	}
	if c.Level != "" {
		entries = append(entries, entry{c.Level, 4, func(centre point) { s.Line(levelStyle, centre.Plus(0, -6), centre.Plus(0, 6)) }})
	}
	s.legend(entries)

	labels, labelEdge := rowLabels(names)
	axis := newScale(c.Axis, estimates)
	frame := drawing.Box{Left: labelEdge + 8, Right: width - margin - max(textWidth+6, axis.widestTick()/2), Top: s.Height + 4}
	edges := []float64{frame.Top}
	for i, row := range c.Rows {
		edges = append(edges, edges[i]+padding+markHeight*float64(max(row.lines(), len(labels[i]), 1)))
	}
	frame.Bottom = edges[len(c.Rows)]
	axis.from, axis.to = frame.Left+inset, frame.Right-inset
	for i := 1; i < len(c.Rows) && len(keys) > 1; i++ {
		s.Line(drawing.Style{Stroke: "#cccccc", Width: 0.6}, at(margin, edges[i]), at(width-margin, edges[i]))
	}
	s.bottomAxis(axis, frame)
	if c.Level != "" {
		s.Line(levelStyle, at(axis.at(1), frame.Top), at(axis.at(1), frame.Bottom))
	}
	for i, row := range c.Rows {
		middle := (edges[i] + edges[i+1]) / 2
		s.rowLabel(labels[i], labelEdge, middle)
		if len(row.Marks) == 0 {
			row.Note = cmp.Or(row.Note, "no figure")
		}
		line := func(j int) float64 { return middle + markHeight*(float64(j)-float64(row.lines()-1)/2) }
		if row.Note != "" {
			s.small(at(axis.from+4, line(len(row.Marks))+drop), drawing.Fit(row.Note, smallSize, width-margin-axis.from-4), drawing.Start, muted)
		}
		for j, mark := range row.Marks {
			y := line(j)
			if mark.Bounds != nil {
				s.whisker(mark.Look, axis, *mark.Bounds, func(x, across float64) point { return at(x, y+across) })
			}
			s.Add(mark.Look.marks(markRadius+0.3, at(axis.at(mark.Value), y)))
			s.small(at(width-margin, y+drop), mark.Text, drawing.End, ink)
		}
	}
	return &s.Drawing
}

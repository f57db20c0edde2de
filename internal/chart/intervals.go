package chart

import (
	"cmp"
	"slices"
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

// Mark is an estimate, with its value in words. A key with a name enters the legend.
type Mark struct {
	Key
	Estimate
	Text string
}

func (c Intervals) draw(s *sheet) {
	const padding, inset = 14, 6
	var (
		estimates []Estimate
		keys      []Key
		entries   []entry
	)
	rows := make([]row, len(c.Rows))
	for i, r := range c.Rows {
		var values []string
		for _, mark := range r.Marks {
			estimates, values = append(estimates, mark.Estimate), append(values, mark.Text)
			if mark.Name != "" && !slices.Contains(keys, mark.Key) {
				keys, entries = append(keys, mark.Key), append(entries, s.markEntry(mark.Key))
			}
		}
		if r.Note != "" || len(values) == 0 {
			values = append(values, "") // the note's line
		}
		rows[i] = row{r.Name, values, padding + rowPitch*float64(len(values))}
	}
	if c.Level != "" {
		entries = append(entries, entry{c.Level, 4, func(centre point) { s.line(levelStyle, centre.plus(0, -6), centre.plus(0, 6)) }})
	}
	s.legend(entries)
	axis := newScale(c.Axis, estimates)
	l := s.rows(rows, axis, 2, inset)
	if c.Level != "" {
		s.line(levelStyle, at(axis.at(1), l.Top), at(axis.at(1), l.Bottom))
	}
	for i, r := range c.Rows {
		if i > 0 && len(keys) > 1 {
			s.rule(paint{Stroke: "#cccccc", Width: 0.6}, l.edges[i])
		}
		lines := len(rows[i].values)
		if lines > len(r.Marks) {
			note := fitText(cmp.Or(r.Note, "no figure"), smallSize, s.width-margin-axis.from-4)
			s.small(at(axis.from+4, lineAt(l.middle(i), lines-1, lines)+drop), note, anchorStart, muted)
		}
		for j, mark := range r.Marks {
			y := lineAt(l.middle(i), j, lines)
			if mark.Bounds != nil {
				s.whisker(mark.Style, axis, *mark.Bounds, func(x, across float64) point { return at(x, y+across) })
			}
			s.add(mark.Style.marks(markRadius+0.3, at(axis.at(mark.Value), y)))
		}
	}
}

package chart

// Lanes shows when each of several states held.
type Lanes struct {
	Heading
	Axis  Axis
	Lanes []Lane
}

// Lane is one state: the stretches of the axis in which it held, and their sum in words.
type Lane struct {
	Key
	Spans [][2]float64
	Text  string
}

func (c Lanes) draw(s *sheet) {
	const laneHeight, thickness = 17, 9.0
	var rows []row
	var ends []Estimate
	for _, lane := range c.Lanes {
		rows = append(rows, row{lane.Name, []string{lane.Text}, laneHeight})
		for _, span := range lane.Spans {
			ends = append(ends, Estimate{Value: span[0]}, Estimate{Value: span[1]})
		}
	}
	l := s.rows(rows, newScale(c.Axis, ends), 1, 0)
	for i, lane := range c.Lanes {
		if i > 0 && lane.Style != c.Lanes[i-1].Style {
			s.rule(gridStyle, l.edges[i])
		}
		blocks := pathShape{Closed: true, paint: paint{Fill: lane.Style.colour()}}
		for _, span := range lane.Spans {
			blocks.Lines = append(blocks.Lines, l.block(i, span[0], span[1], thickness).path(blocks.paint).Lines...)
		}
		s.add(blocks)
	}
}

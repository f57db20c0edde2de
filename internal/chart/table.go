package chart

import (
	"strconv"
	"time"

	"github.com/overhear-testbed/overhear/internal/textfile"
)

// Table returns what a chart draws as a header and rows, for a CSV file. What is undefined is empty.
// A TimeSeries and a HeatMap have none, as their data are files already.
func Table(c Chart) [][]string {
	var t table
	switch c := c.(type) {
	case XY:
		t.addXY(c)
	case Intervals:
		t.add("row", "series", c.Axis.Label, "low", "high", "note")
		for _, row := range c.Rows {
			for _, mark := range row.Marks {
				t.add(row.Name, mark.Name, mark.Estimate, row.Note)
			}
			if len(row.Marks) == 0 {
				t.add(row.Name, "", "", "", "", row.Note)
			}
		}
	case Bars:
		t.add("bar", "part", c.Axis.Label)
		for _, bar := range c.Bars {
			for part, value := range bar.Values {
				t.add(bar.Name, c.Parts[part], value)
			}
		}
	case Lanes:
		t.add("lane", "from: "+c.Axis.Label, "to")
		for _, lane := range c.Lanes {
			for _, span := range lane.Spans {
				t.add(lane.Name, span[0], span[1])
			}
		}
	case Network:
		t.addNetwork(c)
	}
	return t
}

type table [][]string

func (t *table) addXY(c XY) {
	t.add("series", c.X.Label, c.Y.Label, "low", "high")
	for _, series := range c.Series {
		for _, datum := range series.Data {
			var x any = datum.X
			if c.X.Dates {
				x = time.Unix(int64(datum.X), 0).UTC().Format(time.RFC3339)
			}
			t.add(series.Name, x, datum.Estimate)
		}
		for _, x := range series.Flagged {
			t.add(series.Name, x, "", "", "")
		}
	}
}

func (t *table) addNetwork(c Network) {
	t.add("node", "x", "y", c.Unit, "linked to", "p")
	for _, node := range c.Nodes {
		t.add(node.Name, node.X, node.Y, node.Load, "", "")
	}
	for _, link := range c.Links {
		t.add(c.Nodes[link.A].Name, "", "", "", c.Nodes[link.B].Name, link.P)
	}
}

// add takes texts, numbers and estimates, which fill three cells.
func (t *table) add(values ...any) {
	number := func(x float64) string { return strconv.FormatFloat(x, 'f', -1, 64) }
	var row []string
	for _, value := range values {
		switch value := value.(type) {
		case string:
			row = append(row, textfile.EscapeCell(value))
		case float64:
			row = append(row, number(value))
		case Estimate:
			if row = append(row, number(value.Value), "", ""); value.Bounds != nil {
				copy(row[len(row)-2:], []string{number(value.Bounds[0]), number(value.Bounds[1])})
			}
		}
	}
	*t = append(*t, row)
}

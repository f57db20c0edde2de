package sheet

import (
	"slices"
	"strings"

	"github.com/overhear-testbed/overhear/mesh/internal/draft"
	"github.com/overhear-testbed/overhear/mesh/internal/field"
	"github.com/overhear-testbed/overhear/mesh/internal/valid"
)

// fadingNames are the columns whose one value holds for the whole table.
var fadingNames = [2]string{"burst_ms", "correlation"}

// fading reads those columns. Somebody's own column of such a name, with a value for each link, is passed over.
type fading struct {
	columns [2]int
	values  [2]sighting
	differs draft.Tally
}

func findFading(h header) (f fading) {
	for i, name := range fadingNames {
		f.columns[i] = slices.IndexFunc(h.cells, func(cell string) bool { return strings.EqualFold(cell, name) })
	}
	return f
}

func (f *fading) read(r row) {
	for i, column := range f.columns {
		switch cell := r.cell(column); {
		case cell == "":
		case f.values[i].line == 0:
			f.values[i] = sighting{cell, r.line}
		case cell != f.values[i].cell:
			first, _ := field.Decimal(f.values[i].cell)
			if this, ok := field.Decimal(cell); !ok || this != first {
				f.differs.Add(r.line)
			}
		}
	}
}

func (f *fading) finish(d *draft.Draft) {
	if f.differs.Count > 0 {
		d.Notef(f.differs.FirstLine, "ignored burst_ms and correlation, which must be the same in every row that has them")
		return
	}
	var numbers [2]float64
	for i, value := range f.values {
		var ok bool
		if numbers[i], ok = field.Decimal(value.cell); !ok && value.line > 0 {
			d.Notef(value.line, "ignored %s, since %s is not a number", fadingNames[i], field.Show(value.cell))
			numbers[i] = 0
		}
	}
	if err := valid.Fading(numbers[0], numbers[1]); err != nil {
		d.Notef(max(f.values[0].line, f.values[1].line), "ignored burst_ms and correlation: %v", err)
		return
	}
	d.BurstMS, d.Correlation = numbers[0], numbers[1]
}

package sheet

import (
	"regexp"
	"slices"

	"github.com/overhear-testbed/overhear/mesh/internal/draft"
	"github.com/overhear-testbed/overhear/mesh/internal/field"
	"github.com/overhear-testbed/overhear/mesh/internal/valid"
)

// constants reads two columns whose one value holds for the whole table.
// Somebody's own column of such a name, with a value for each link, is passed over.
type constants struct {
	names   [2]string
	keep    func(d *draft.Draft, numbers [2]float64, given [2]bool) error
	columns [2]int
	values  [2]sighting
	differs draft.Tally
}

func findConstants(h header) []*constants {
	all := []*constants{{names: [2]string{"burst_ms", "correlation"}, keep: keepFading}, {names: [2]string{"frame_bytes", "length_exponent"}, keep: keepLength}}
	for _, f := range all {
		for i, name := range f.names {
			f.columns[i] = slices.IndexFunc(h.cells, func(cell string) bool { return field.Squeeze(cell) == field.Squeeze(name) })
		}
	}
	return all
}

// thousands is a length as a spreadsheet groups it. A length has no fraction, so no mark in it is a decimal one.
var thousands = regexp.MustCompile(`^(\d)[.,'\pZ](\d{3})$`)

func keepFading(d *draft.Draft, numbers [2]float64, _ [2]bool) error {
	err := valid.Fading(numbers[0], numbers[1])
	if err == nil {
		d.BurstMS, d.Correlation = numbers[0], numbers[1]
	}
	return err
}

func keepLength(d *draft.Draft, numbers [2]float64, given [2]bool) error {
	const longest = 1e6
	bytes, exponent := int(min(numbers[0], longest)), &numbers[1]
	if !given[1] {
		exponent = nil
	}
	err := valid.Length(bytes, exponent)
	if err == nil && !d.FromSNR() {
		d.FrameBytes, d.LengthExponent = bytes, exponent
	}
	return err
}

func (f *constants) read(r row) {
	for i, column := range f.columns {
		cell := r.cell(column)
		if f.names[i] == "frame_bytes" {
			cell = thousands.ReplaceAllString(cell, "$1$2")
		}
		switch {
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

func (f *constants) finish(d *draft.Draft) {
	if f.differs.Count > 0 {
		d.Notef(f.differs.FirstLine, "ignored %s and %s, which must be the same in every row that has them", f.names[0], f.names[1])
		return
	}
	var numbers [2]float64
	var given [2]bool
	for i, value := range f.values {
		if numbers[i], given[i] = field.Decimal(value.cell); !given[i] && value.line > 0 {
			d.Notef(value.line, "ignored %s, since %s is not a number", f.names[i], field.Show(value.cell))
			numbers[i] = 0
		}
	}
	if err := f.keep(d, numbers, given); err != nil {
		d.Notef(max(f.values[0].line, f.values[1].line), "ignored %s and %s: %v", f.names[0], f.names[1], err)
	}
}

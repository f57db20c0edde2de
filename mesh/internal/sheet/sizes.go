package sheet

import (
	"math"
	"strings"
	"time"

	"github.com/overhear-testbed/overhear/mesh/internal/draft"
	"github.com/overhear-testbed/overhear/mesh/internal/field"
)

var (
	sizeName = field.Whole(`(packet|pkt|frame|ip)?((size|length|len)((in)?(b|bytes))?|bytes)`)
	// These are tshark's names for a packet's time.
	captureTime = field.Whole(`frametime(relative|epoch)`)
)

// ReadSizes visits the rows of a table of packets' times and sizes.
func ReadSizes(d *draft.Draft, text string, visit func(line int, at time.Duration, bytes int) error) error {
	candidates := headerCandidates(text)
	for _, likely := range []func(header) bool{header.plain, header.fitsNextRow} {
		for _, h := range candidates {
			h = h.withIndexCell()
			if times, sizes := packetClock(h), columnsNamed(h, sizeName.MatchString); likely(h) && times.column >= 0 && len(sizes) > 0 {
				return readSizes(d, h, times, sizes, visit)
			}
		}
	}
	return d.Errorf(0, "found no header that names a column of times and one of sizes; begin the table with a line such as time_s,bytes or time_ms,bytes")
}

func columnsNamed(h header, matches func(name string) bool) (columns []int) {
	for column, cell := range h.cells[:min(len(h.cells), widestList)] {
		if matches(field.Squeeze(cell)) {
			columns = append(columns, column)
		}
	}
	return columns
}

func packetClock(h header) clock {
	c := findClock(h)
	if columns := columnsNamed(h, captureTime.MatchString); c.column < 0 && len(columns) > 0 {
		c = clock{column: columns[0], unit: time.Second, amongSemicolons: h.below.separator == ';'}
	}
	return c
}

func readSizes(d *draft.Draft, h header, times clock, sizes []int, visit func(int, time.Duration, int) error) error {
	clocks := columnsNamed(h, func(name string) bool { return inSeconds.MatchString(name) || inMilliseconds.MatchString(name) })
	for _, rivals := range [][]int{sizes, clocks} {
		if len(rivals) > 1 {
			return d.Errorf(h.line, "the columns %s and %s could both be meant, which is ambiguous; rename one", field.Show(h.cell(rivals[0])), field.Show(h.cell(rivals[1])))
		}
	}
	return h.eachRow(d, func(r row) error {
		if r.comment {
			return nil
		} else if err := h.checkWidth(d, r, h.width()); err != nil {
			return err
		}
		at := times.read(d, r)
		if d.Times.Err != nil {
			return d.Times.Err
		}
		bytes, err := readSize(d, r.line, r.cell(sizes[0]))
		if err != nil {
			return err
		}
		return visit(r.line, at, bytes)
	})
}

func readSize(d *draft.Draft, line int, cell string) (int, error) {
	bytes, ok := parseGrouped(cell)
	switch grouped := oneGroup.MatchString(cell); {
	case grouped && strings.HasSuffix(cell, "000"):
		return 0, d.Errorf(line, "the size is %s, which is ambiguous; write it without a mark between thousands, and without decimals", cell)
	case grouped: // a size is whole, so the mark is not a decimal one
		bytes = math.Round(bytes * 1000)
	case !ok || bytes < 1 || bytes != math.Floor(bytes):
		return 0, d.Errorf(line, "the size is %s, but must be a whole number of bytes above 0", field.Show(cell))
	}
	return int(min(bytes, math.MaxInt32)), nil
}

package sheet

import (
	"slices"
	"strings"
	"time"

	"github.com/overhear-testbed/overhear/mesh/internal/draft"
	"github.com/overhear-testbed/overhear/mesh/internal/field"
)

var (
	inSeconds      = field.Whole(`(t|time|timestamp|datetime|date|elapsed)(in)?(s|sec|secs|seconds)?|seconds`)
	inMilliseconds = field.Whole(`(t|time|timestamp|elapsed)(in)?(ms|msec|milliseconds)`)
)

// timeLayouts also take fractions of a second. Those without a zone are all in the same one.
var timeLayouts = []string{time.DateTime, "2006-01-02T15:04:05", time.RFC3339, "2006-01-02 15:04:05Z07:00", "2006-01-02 15:04", time.DateOnly}

// clock reads the column of times. Its column is -1 if there is none.
type clock struct {
	column int
	unit   time.Duration
	// A spreadsheet may have turned dates into numbers of days, and between semicolons a point may mark thousands.
	ofDates, amongSemicolons bool
}

func findClock(h header) clock {
	for column, cell := range h.cells[:min(len(h.cells), widestList)] {
		name := field.Squeeze(cell)
		c := clock{column, time.Second, name == "date" || name == "datetime", h.below.separator == ';'}
		if inMilliseconds.MatchString(name) {
			c.unit = time.Millisecond
		} else if !inSeconds.MatchString(name) {
			continue
		}
		return c
	}
	return clock{column: -1}
}

// read leaves it to the draft whether a cell that is no time matters.
func (c clock) read(d *draft.Draft, r row) time.Duration {
	if c.column < 0 || d.Times.Err != nil {
		return 0
	}
	cell := r.cell(c.column)
	seconds, ok := c.seconds(cell)
	at, inRange := draft.Moment(seconds)
	switch {
	case !ok:
		d.Times.Err = d.Errorf(r.line, "the time is %s, but must be a number of seconds, a length such as 500ms or 0:01:30, or a date such as 2018-01-11 16:33:07", field.Show(cell))
	case c.ofDates && isNumber(cell):
		d.Times.Err = d.Errorf(r.line, "the date is the number %s, which may count days or seconds; write dates as 2018-01-11 16:33:07, or name the column time_s", field.Show(cell))
	case !inRange:
		d.Times.Err = d.Errorf(r.line, "the time is %s, which is too large; if it is in milliseconds, name the column time_ms", field.Show(cell))
	case oneGroup.MatchString(cell) && strings.Contains(cell, ",") != c.amongSemicolons:
		d.Times.Err = d.Errorf(r.line, "the time is %s, which is ambiguous; write it without a mark between thousands, or with another number of decimals", cell)
	}
	return at
}

func (c clock) seconds(cell string) (float64, bool) {
	if x, ok := field.Decimal(cell); ok {
		return x * c.unit.Seconds(), true
	}
	written := strings.ReplaceAll(strings.ReplaceAll(cell, " ", ""), ",", ".")
	if parts := strings.Split(written, ":"); len(parts) == 3 && !slices.ContainsFunc(parts, func(part string) bool { return !isNumber(part) }) {
		written = parts[0] + "h" + parts[1] + "m" + parts[2] + "s"
	}
	if length, err := time.ParseDuration(written); err == nil {
		return length.Seconds(), true
	}
	for _, layout := range timeLayouts {
		if date, err := time.Parse(layout, cell); err == nil {
			return float64(date.Unix()) + float64(date.Nanosecond())/1e9, true
		}
	}
	return 0, false
}

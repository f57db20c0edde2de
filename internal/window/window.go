// Package window finds the hours of each day in which a testbed may be used.
package window

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Window is a stretch of wall-clock time that comes every day. It may cross midnight.
type Window struct {
	// opens and closes are minutes of the day.
	opens, closes int
	zone          *time.Location
}

const minutesPerDay = 24 * 60

var form = regexp.MustCompile(`^(\d\d?):([0-5]\d) *[-–] *(\d\d?):([0-5]\d)(?: +(\S{1,100}))?$`)

// Parse reads "21:00-07:00", in local time unless a zone such as Europe/Berlin follows.
func Parse(text string) (*Window, error) {
	parts := form.FindStringSubmatch(strings.TrimSpace(text))
	if parts == nil {
		return nil, fmt.Errorf("the window %.60q is not like 21:00-07:00, or \"21:00-07:00 Europe/Berlin\"", text)
	}
	minute := func(at int) int {
		hours, _ := strconv.Atoi(parts[at]) // the form allows only digits
		minutes, _ := strconv.Atoi(parts[at+1])
		return 60*hours + minutes
	}
	w := &Window{opens: minute(1), closes: minute(3), zone: time.Local}
	switch {
	case w.opens >= minutesPerDay || w.closes > minutesPerDay:
		return nil, fmt.Errorf("the window %q has a time past 24:00", text)
	case w.opens == w.closes:
		return nil, fmt.Errorf("the window %q closes as it opens; to run at all hours, leave it out", text)
	case w.closes < w.opens:
		w.closes += minutesPerDay
	}
	if name := parts[5]; name != "" {
		var err error
		if w.zone, err = time.LoadLocation(name); err != nil {
			return nil, fmt.Errorf("the window's time zone %q is unknown on this computer; use a name such as Europe/Berlin or UTC", name)
		}
	}
	return w, nil
}

// Length is that on a day when the clocks do not change.
func (w *Window) Length() time.Duration { return time.Duration(w.closes-w.opens) * time.Minute }

// Closes returns the end of the window that opened at some time.
func (w *Window) Closes(opened time.Time) time.Time {
	year, month, day := opened.In(w.zone).Date()
	return time.Date(year, month, day, 0, w.closes, 0, 0, w.zone)
}

// Next returns the first moment from now at which work of some length fits, and when that window opened.
// Work that is longer than Length counts as that long.
func (w *Window) Next(now time.Time, work time.Duration) (start, opened time.Time) {
	year, month, today := now.In(w.zone).Date()
	for day := today - 1; ; day++ {
		opened = time.Date(year, month, day, 0, w.opens, 0, 0, w.zone)
		closes := time.Date(year, month, day, 0, w.closes, 0, 0, w.zone)
		if start = opened; now.After(start) {
			start = now.In(w.zone)
		}
		if start.Before(closes) && closes.Sub(start) >= min(work, w.Length()) {
			return start, opened
		}
	}
}

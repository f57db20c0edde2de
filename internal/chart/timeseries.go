package chart

import (
	"cmp"
	"slices"
	"time"
)

// TimeSeries shows named lines against the local clock, from 0 up. Its title is not drawn, since a page has its own.
type TimeSeries struct {
	Heading
	// Unit and Clock label the axes.
	Unit, Clock  string
	Since, Until time.Time
	// Gap is the longest time that a line crosses, so that what was not measured shows as nothing.
	Gap time.Duration
	// Top is the least that the axis reaches.
	Top   float64
	Width float64
	// Names give the lines their styles, so that none changes as others come and go. Add appends any that is missing.
	Names []string
	// Events are marked across the chart.
	Events []time.Time

	// lines have X in seconds from the Unix epoch.
	lines map[string][]Datum
}

// Add puts a reading on a line, in any order.
func (c *TimeSeries) Add(name string, at time.Time, value float64) {
	if c.lines == nil {
		c.lines = map[string][]Datum{}
	}
	if !slices.Contains(c.Names, name) {
		c.Names = append(slices.Clip(c.Names), name)
	}
	c.lines[name], c.Top = append(c.lines[name], Datum{seconds(at), Estimate{Value: value}}), max(c.Top, value)
}

func seconds(t time.Time) float64 { return float64(t.UnixMilli()) / 1000 }

func (c *TimeSeries) newSheet(bool) *sheet { return &sheet{width: c.Width, title: c.Title} }

func (c *TimeSeries) draw(s *sheet) {
	const height = 205
	var entries []entry
	for i, name := range c.Names {
		entries = append(entries, s.strokeEntry(name, Style(i).line()))
	}
	var events []float64
	for _, event := range c.Events {
		events = append(events, seconds(event))
	}
	if len(events) > 0 {
		entries = append(entries, s.strokeEntry("event", momentStyles[1]))
	}
	s.legend(entries)
	p := plot{s, clock(c.Clock, c.Since.Local(), c.Until), newScale(Axis{Label: c.Unit, Include: []float64{0, c.Top}}, nil)}
	p.moments(events, momentStyles[1], p.axes(0, height))
	for i, name := range c.Names {
		data := c.lines[name]
		slices.SortFunc(data, func(a, b Datum) int { return cmp.Compare(a.X, b.X) })
		path, lone := pathShape{paint: Style(i).line()}, discShape{Radius: 2.2, paint: paint{Fill: Style(i).colour()}}
		for _, stretch := range split(data, func(from, to float64) bool { return to-from > c.Gap.Seconds() }) {
			if line := p.places(stretch); len(line) > 1 {
				path.Lines = append(path.Lines, line)
			} else {
				lone.Centres = append(lone.Centres, line...)
			}
		}
		s.add(path, lone)
	}
}

// clock is a scale with ticks at round times of day, or at midnights, in the zone of since.
func clock(label string, since, until time.Time) *scale {
	const most, day = 7, 24 * time.Hour
	steps := []time.Duration{10 * time.Second, 30 * time.Second, time.Minute, 5 * time.Minute, 15 * time.Minute, time.Hour, 4 * time.Hour, day, 2 * day, 7 * day, 14 * day, 56 * day, 364 * day}
	fitting, _ := slices.BinarySearch(steps, until.Sub(since)/most)
	step, layout, zone := steps[min(fitting, len(steps)-1)], time.TimeOnly, since.Location()
	switch {
	case step > 14*day:
		layout = time.DateOnly
	case step >= day:
		layout = "2 Jan"
	case step >= time.Minute:
		layout = "15:04"
	}
	s := &scale{label: label, spacing: 6, low: seconds(since), high: seconds(until), tickText: func(x float64) string { return time.Unix(int64(x), 0).In(zone).Format(layout) }}
	year, month, date := since.Date()
	// Days are not all of one length.
	for tick := time.Date(year, month, date, 0, 0, 0, 0, zone); !tick.After(until); tick = tick.AddDate(0, 0, int(step/day)).Add(step % day) {
		if !tick.Before(since) {
			s.ticks = append(s.ticks, seconds(tick))
		}
	}
	return s
}

package chart

import (
	"cmp"
	"maps"
	"slices"
	"time"
)

// TimeSeries shows named lines against the local clock, from 0 up. Its title is not drawn, since a page has its own.
type TimeSeries struct {
	Heading
	Unit         string
	Since, Until time.Time
	// Gap is the longest time that a line crosses, so that what was not measured shows as nothing.
	Gap time.Duration
	// Top is the least that the axis reaches.
	Top float64

	// lines have X in seconds from the Unix epoch.
	lines map[string][]Datum
}

// Add puts a reading on a line, in any order.
func (c *TimeSeries) Add(name string, at time.Time, value float64) {
	if c.lines == nil {
		c.lines = map[string][]Datum{}
	}
	c.lines[name], c.Top = append(c.lines[name], Datum{seconds(at), Estimate{Value: value}}), max(c.Top, value)
}

func seconds(t time.Time) float64 { return float64(t.UnixMilli()) / 1000 }

func (c *TimeSeries) newSheet(bool) *sheet { return &sheet{width: 560, title: c.Title} }

func (c *TimeSeries) draw(s *sheet) {
	const height = 205
	names := slices.Sorted(maps.Keys(c.lines))
	var entries []entry
	for i, name := range names {
		entries = append(entries, s.strokeEntry(name, Style(i).line()))
	}
	s.legend(entries)
	p := plot{s, c.clock(), newScale(Axis{Label: c.Unit, Include: []float64{0, c.Top}}, nil)}
	s.height = p.axes(0, height).Bottom + 22 // the clock needs no label
	for i, name := range names {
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

// clock is a scale with ticks at round times of day, or at midnights.
func (c *TimeSeries) clock() *scale {
	const most, day = 7, 24 * time.Hour
	steps := []time.Duration{10 * time.Second, 30 * time.Second, time.Minute, 5 * time.Minute, time.Hour, 4 * time.Hour, day, 2 * day, 7 * day, 14 * day}
	fitting, _ := slices.BinarySearch(steps, c.Until.Sub(c.Since)/most)
	step, layout := steps[min(fitting, len(steps)-1)], time.TimeOnly
	if step >= day {
		layout = "2 Jan"
	} else if step >= time.Minute {
		layout = "15:04"
	}
	s := &scale{low: seconds(c.Since), high: seconds(c.Until), tickText: func(x float64) string { return time.Unix(int64(x), 0).Format(layout) }}
	year, month, date := c.Since.Local().Date()
	// Days are not all of one length.
	for tick := time.Date(year, month, date, 0, 0, 0, 0, time.Local); !tick.After(c.Until); tick = tick.AddDate(0, 0, int(step/day)).Add(step % day) {
		if !tick.Before(c.Since) {
			s.ticks = append(s.ticks, seconds(tick))
		}
	}
	return s
}

package history

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/controller/remote"
)

// Limits of a report. Its memory is 8 bytes for each link and hour, however many samples there are.
const (
	MaxRange     = 3 * 366 * 24 * time.Hour
	maxLinkHours = 30_000_000
)

// Report is what "overhear history --json" prints. What is nil was not measured.
type Report struct {
	Format int       `json:"format"`
	Since  time.Time `json:"since"`
	Until  time.Time `json:"until"`
	// Links has every pair of the nodes that were measured under a setting.
	Links []*Behaviour `json:"links"`
	// Shifts are those of all links, in order of time.
	Shifts []Shift `json:"shifts"`
	// Changes are those of the nodes' equipment and settings.
	Changes []Change `json:"changes"`
	// Events are those of the nodes and of the controller, the newest first.
	Events []remote.Event `json:"events,omitzero"`
}

// Behaviour is how a link's delivery probability behaved.
type Behaviour struct {
	Link
	Samples int64    `json:"samples"`
	Mean    *float64 `json:"mean"`
	StdDev  *float64 `json:"stddev"`
	// Asymmetry is the mean less that of the other direction.
	Asymmetry *float64 `json:"asymmetry"`
	SignalDBm *float64 `json:"signal_dbm"`
	// ByHour has the mean in each hour of the day, in the time zone of Since.
	ByHour [24]*float64 `json:"by_hour"`
}

// Shift is a lasting change in a link.
type Shift struct {
	Link
	// Time is good to an hour at best.
	Time   time.Time `json:"time"`
	Before float64   `json:"before"`
	After  float64   `json:"after"`
}

// QueryError is a question that the user must change.
type QueryError struct{ text string }

func (e *QueryError) Error() string { return e.text }

func badQuery(format string, args ...any) error { return &QueryError{fmt.Sprintf(format, args...)} }

// check says why a query cannot be answered.
func (q Query) check() error {
	switch {
	case !q.Since.Before(q.Until):
		return badQuery("the range starts at %s, which is not before its end at %s", q.Since.Format(time.RFC3339), q.Until.Format(time.RFC3339))
	case q.Until.Sub(q.Since) > MaxRange:
		return badQuery("the range is longer than %.0f days, which is the limit", MaxRange.Hours()/24)
	case len(q.Nodes) > 2:
		return badQuery("%d nodes are named, but a link has two ends", len(q.Nodes))
	}
	return nil
}

// hour is a link's samples in one hour.
type hour struct{ sum, count float32 }

// tally is all that is kept of a link's samples.
type tally struct {
	count                   int64
	mean, squares           float64 // Welford's sums
	signalSum, signalFrames float64
	hours                   []hour
}

func (t *tally) add(s Sample, index int) {
	p := s.P()
	t.count++
	distance := p - t.mean
	t.mean += distance / float64(t.count)
	t.squares += distance * (p - t.mean)
	if s.SignalDBm != nil {
		t.signalSum, t.signalFrames = t.signalSum+*s.SignalDBm*float64(s.Heard), t.signalFrames+float64(s.Heard)
	}
	t.hours[index].sum += float32(p)
	t.hours[index].count++
}

// Summarise reads a source once. Days and hours are those of the time zone of q.Since.
func Summarise(ctx context.Context, source Source, q Query) (*Report, error) {
	clock := newCalendar(q.Since, q.Until)
	tallies := map[Link]*tally{}
	var last Link
	var current *tally
	err := source.Samples(ctx, q, func(s Sample) error {
		if current == nil || s.Link != last {
			if last, current = s.Link, tallies[s.Link]; current == nil {
				if (len(tallies)+1)*len(clock.hours) > maxLinkHours {
					return badQuery("links times hours come to more than %d, which is the limit; choose a shorter range, or a node", maxLinkHours)
				}
				current = &tally{hours: make([]hour, len(clock.hours))}
				tallies[s.Link] = current
			}
		}
		if index, inside := clock.index(s.Time); inside {
			current.add(s, index)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	report := &Report{Format: 1, Since: q.Since, Until: q.Until, Links: []*Behaviour{}, Shifts: []Shift{}}
	for _, link := range allPairs(slices.Collect(maps.Keys(tallies)), q.Nodes) {
		report.add(link, tallies, clock)
	}
	slices.SortStableFunc(report.Shifts, func(a, b Shift) int { return a.Time.Compare(b.Time) })
	if report.Changes, err = changesOf(ctx, source, q); err == nil {
		report.Events, err = source.Events(ctx, q)
	}
	for i, e := range report.Events {
		report.Events[i].Time = e.Time.In(q.Since.Location())
	}
	return report, cmp.Or(err, ctx.Err())
}

func changesOf(ctx context.Context, source Source, q Query) ([]Change, error) {
	all, err := source.Changes(ctx, q)
	changes := []Change{}
	for _, change := range all {
		if len(q.Nodes) == 0 || slices.Contains(q.Nodes, change.Node) {
			change.Time = change.Time.In(q.Since.Location())
			changes = append(changes, change)
		}
	}
	slices.SortFunc(changes, func(a, b Change) int {
		return cmp.Or(a.Time.Compare(b.Time), cmp.Compare(a.Node, b.Node), cmp.Compare(a.What, b.What))
	})
	return changes, err
}

// allPairs adds the links that were not measured, between nodes that were, and sorts them.
func allPairs(measured []Link, touching []string) (links []Link) {
	nodes := map[Link]map[string]bool{}
	for _, link := range measured {
		if nodes[link.setting()] == nil {
			nodes[link.setting()] = map[string]bool{}
		}
		nodes[link.setting()][link.From], nodes[link.setting()][link.To] = true, true
	}
	for link, names := range nodes {
		for link.From = range names {
			for link.To = range names {
				if link.From != link.To && !slices.ContainsFunc(touching, func(node string) bool { return node != link.From && node != link.To }) {
					links = append(links, link)
				}
			}
		}
	}
	slices.SortFunc(links, compareLinks)
	return links
}

func (r *Report) add(link Link, tallies map[Link]*tally, clock *calendar) {
	b, t := &Behaviour{Link: link}, tallies[link]
	if r.Links = append(r.Links, b); t == nil || t.count == 0 {
		return
	}
	b.Samples, b.Mean = t.count, rounded(t.mean)
	if t.count > 1 {
		b.StdDev = rounded(math.Sqrt(t.squares / float64(t.count-1)))
	}
	if back := tallies[link.reversed()]; back != nil && back.count > 0 {
		b.Asymmetry = rounded(t.mean - back.mean)
	}
	if t.signalFrames > 0 {
		b.SignalDBm = new(math.Round(10*t.signalSum/t.signalFrames) / 10)
	}
	pattern := clock.dailyPattern(t.hours)
	for i, mean := range pattern {
		if !math.IsNaN(mean) {
			b.ByHour[i] = rounded(mean)
		}
	}
	for _, shift := range findShifts(t.hours, pattern, clock, len(tallies)) {
		shift.Link = link
		r.Shifts = append(r.Shifts, shift)
	}
}

func rounded(p float64) *float64 { return new(math.Round(p*1e4)/1e4 + 0) }

// calendar numbers the hours of a range, and knows their days.
type calendar struct {
	start time.Time
	hours []struct{ day, ofDay int }
}

func newCalendar(since, until time.Time) *calendar {
	intoHour := time.Duration(since.Minute())*time.Minute + time.Duration(since.Second())*time.Second + time.Duration(since.Nanosecond())
	c := &calendar{start: since.Add(-intoHour)}
	day := 0
	for at := c.start; at.Before(until); at = at.Add(time.Hour) {
		if len(c.hours) > 0 && at.Day() != at.Add(-time.Hour).Day() {
			day++
		}
		c.hours = append(c.hours, struct{ day, ofDay int }{day, at.Hour()})
	}
	return c
}

func (c *calendar) index(t time.Time) (index int, inside bool) {
	since := t.Sub(c.start)
	return int(since / time.Hour), since >= 0 && int(since/time.Hour) < len(c.hours)
}

// dailyPattern has NaN for an hour of the day that was never measured.
func (c *calendar) dailyPattern(hours []hour) (means [24]float64) {
	var counts [24]float64
	for i, h := range hours {
		means[c.hours[i].ofDay] += float64(h.sum)
		counts[c.hours[i].ofDay] += float64(h.count)
	}
	for i := range means {
		means[i] /= counts[i]
	}
	return means
}

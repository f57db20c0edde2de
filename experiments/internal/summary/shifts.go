package summary

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/show"
	"github.com/overhear-testbed/overhear/internal/steps"
)

const (
	// A shift is at least this share of the mean, and has so many sittings on each side.
	smallestShift, shortestLevel = 0.05, 3
	// FewestTested is the number of sittings that it takes to seek a shift.
	FewestTested = 2*shortestLevel + 1
	// MostTested bounds them, since the time grows with their square.
	MostTested = 1000
)

// SittingTime is how sittings are named.
const SittingTime = "2006-01-02 15:04 MST"

// Shift is a lasting change in a subject.
type Shift struct {
	Subject
	// Relative says that it shows only in the ratio to the baseline, which Before and After then are.
	Relative bool `json:"relative"`
	// Sitting is the first at the new level, and Time its start. With 99% confidence, that lies from Earliest to Latest.
	Sitting  int       `json:"sitting"`
	Time     time.Time `json:"time"`
	Earliest time.Time `json:"earliest"`
	Latest   time.Time `json:"latest"`
	Before   float64   `json:"before"`
	After    float64   `json:"after"`

	strength float64
}

// Links is the course of [LinkQuality].
func (t *Trend) Links() Course {
	links := Course{Subject: LinkQuality}
	for _, sitting := range t.Sittings {
		links.Means = append(links.Means, sitting.MeanP)
	}
	return links
}

// findShifts also tests each ratio to the baseline, since that is free of what a night does to all algorithms alike.
func (t *Trend) findShifts(algorithms int) []Shift {
	tested := 1 + 2*len(t.Results) - len(t.Results)/algorithms
	shifts := append([]Shift{}, t.shiftsOf(t.Links(), false, tested)...)
	for i, course := range t.Results {
		if shifts = append(shifts, t.shiftsOf(course, false, tested)...); i%algorithms > 0 && !course.Metric.Definition().Signed {
			shifts = append(shifts, t.shiftsOf(course.over(t.Results[i-i%algorithms]), true, tested)...)
		}
	}
	// One cause shows in several subjects, so a shift takes the date of a clearer one, if its own values allow that.
	slices.SortStableFunc(shifts, func(a, b Shift) int { return cmp.Compare(b.strength, a.strength) })
	for i := range shifts {
		s := &shifts[i]
		if j := slices.IndexFunc(shifts[:i], func(o Shift) bool { return !o.Time.Before(s.Earliest) && !o.Time.After(s.Latest) }); j >= 0 {
			s.Sitting, s.Time, s.Earliest, s.Latest = shifts[j].Sitting, shifts[j].Time, shifts[j].Earliest, shifts[j].Latest
		}
	}
	own := map[Subject][]Shift{}
	for _, s := range shifts {
		if !s.Relative {
			own[s.Subject] = append(own[s.Subject], s)
		}
	}
	shifts = slices.DeleteFunc(shifts, func(s Shift) bool {
		either := slices.Concat(own[s.Subject], own[Subject{s.PointIndex, t.Results[0].Algorithm, s.Metric}])
		return s.Relative && slices.ContainsFunc(either, func(o Shift) bool { return o.Sitting == s.Sitting })
	})
	slices.SortStableFunc(shifts, func(a, b Shift) int { return a.Time.Compare(b.Time) })
	return shifts
}

func (c Course) over(baseline Course) Course {
	ratios := Course{c.Subject, make([]*float64, len(c.Means))}
	for i, y := range c.Means {
		if x := baseline.Means[i]; x != nil && y != nil {
			ratios.Means[i] = results.Finite(*y / *x)
		}
	}
	return ratios
}

func (t *Trend) shiftsOf(course Course, relative bool, tested int) (shifts []Shift) {
	var sittings []Sitting
	var values []float64
	for i := max(len(course.Means)-MostTested, 0); i < len(course.Means); i++ {
		if value := course.Means[i]; value != nil {
			sittings, values = append(sittings, t.Sittings[i]), append(values, *value)
		}
	}
	if len(values) < FewestTested {
		return nil
	}
	kept, scale := withoutSpikes(values), 0.0
	for _, i := range kept {
		scale += math.Abs(values[i]) / float64(len(kept))
	}
	if scale == 0 {
		return nil
	}
	var series steps.Series
	for _, i := range kept {
		series.Add(values[i] / scale)
	}
	for _, step := range series.Steps(steps.Rule{Smallest: smallestShift, Shortest: shortestLevel, Series: tested, Correlated: true}) {
		// A value that was left out between the two levels belongs to the nearer.
		at, before, after := kept[step.At], step.Before*scale, step.After*scale
		for at-1 > kept[step.At-1] && math.Abs(values[at-1]-after) < math.Abs(values[at-1]-before) {
			at--
		}
		shifts = append(shifts, Shift{
			Subject: course.Subject, Relative: relative, Sitting: sittings[at].Number, Time: sittings[at].Started,
			Earliest: sittings[kept[step.Earliest-1]+1].Started, Latest: sittings[kept[step.Latest]].Started, Before: before, After: after, strength: step.T,
		})
	}
	return shifts
}

// withoutSpikes is Hampel's filter. It returns the indices of the values near their running median of five, which
// follows a step exactly. So a bad night or two is no shift, and hides none.
func withoutSpikes(values []float64) (kept []int) {
	const width, deviations = 5, 5
	median := func(values []float64) float64 { return Quantile(slices.Sorted(slices.Values(values)), 0.5) }
	var jumps []float64
	for i := 1; i < len(values); i++ {
		jumps = append(jumps, math.Abs(values[i]-values[i-1]))
	}
	// Between independent normal values, the median jump is 0.954 standard deviations.
	limit := deviations * median(jumps) / 0.954
	for i, value := range values {
		from := min(max(i-width/2, 0), len(values)-width)
		if math.Abs(value-median(values[from:from+width])) <= limit {
			kept = append(kept, i)
		}
	}
	return kept
}

// ShiftText is a sentence.
func (s *Summary) ShiftText(shift Shift) string {
	subject, unit := "the links' mean p", ""
	if shift.Subject != LinkQuality {
		subject = fmt.Sprintf("%s of %s", phraseOf(shift.Metric), show.Text(shift.Algorithm))
		if point := s.PointName(shift.PointIndex); point != "" {
			subject += " at " + point
		}
	}
	if shift.Relative {
		subject, unit = subject+", relative to "+s.label(0)+",", "x"
	}
	text := fmt.Sprintf("With the sitting of %s, %s shifted from %s to %s.", shift.Time.Format(SittingTime), subject, show.Number(shift.Before)+unit, show.Number(shift.After)+unit)
	if !shift.Earliest.Equal(shift.Latest) {
		text += fmt.Sprintf(" The date is uncertain, from %s to %s.", shift.Earliest.Format(SittingTime), shift.Latest.Format(SittingTime))
	}
	return text
}

func (s *Summary) shiftWarnings() (warnings []string) {
	const spelledOut = 4
	shifts := s.Trend.Shifts
	for _, shift := range shifts[:min(len(shifts), spelledOut)] {
		warnings = append(warnings, s.ShiftText(shift))
	}
	if len(shifts) > spelledOut {
		warnings = append(warnings, fmt.Sprintf("The trend has %s.", show.Count(len(shifts)-spelledOut, "more shift")))
	}
	if len(shifts) > 0 {
		warnings[len(warnings)-1] += " The pooled figures mix the sittings before and after."
	}
	return warnings
}

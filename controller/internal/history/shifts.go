package history

import (
	"time"

	"github.com/overhear-testbed/overhear/internal/steps"
)

// A shift is at least this large, and lasts at least so many days.
const smallestShift, shortestLevel = 0.1, 2

// findShifts fits steps to a link's daily means, after taking out its daily
// pattern. Samples within a day are far from independent, so only days count as
// evidence; hours then say when. The link is one of so many that are tested.
func findShifts(hours []hour, pattern [24]float64, clock *calendar, links int) (shifts []Shift) {
	var byHour, byDay steps.Series
	var measured []int // the hours of byHour
	var total, count float64
	for i, h := range hours {
		if h.count > 0 {
			byHour.Add(float64(h.sum/h.count) - pattern[clock.hours[i].ofDay])
			measured, total, count = append(measured, i), total+float64(h.sum), count+float64(h.count)
		}
	}
	var firstOfDay []int // as indices of byHour
	for from, to := 0, 1; to <= len(measured); to++ {
		if to == len(measured) || clock.hours[measured[to]].day != clock.hours[measured[from]].day {
			byDay.Add(byHour.Mean(from, to))
			firstOfDay, from = append(firstOfDay, from), to
		}
	}
	edges := []int{0}
	for _, step := range byDay.Steps(steps.Rule{Smallest: smallestShift, Shortest: shortestLevel, Series: links}) {
		edges = append(edges, firstOfDay[step.At])
	}
	edges = append(edges, len(measured))
	for i := 1; i < len(edges)-1; i++ {
		edges[i] = byHour.BestCut(edges[i-1], edges[i+1])
	}
	level := func(i int) float64 { return *rounded(min(max(total/count+byHour.Mean(edges[i], edges[i+1]), 0), 1)) }
	for i := 1; i < len(edges)-1; i++ {
		shifts = append(shifts, Shift{Time: clock.start.Add(time.Duration(measured[edges[i]]) * time.Hour), Before: level(i - 1), After: level(i)})
	}
	return shifts
}

package run

import (
	"slices"
	"time"
)

// Histogram counts delays. Each count is of those up to the same place in [HistogramEdges], and above the edge before.
type Histogram []int64

// HistogramEdges are the E12 series of preferred numbers, from 0.1 ms to beyond any run.
var HistogramEdges = func() (edges []time.Duration) {
	for unit := 10 * time.Microsecond; 10*unit < MaxLength; unit *= 10 {
		for _, step := range [...]time.Duration{10, 12, 15, 18, 22, 27, 33, 39, 47, 56, 68, 82} {
			edges = append(edges, step*unit)
		}
	}
	return edges
}()

// Add counts a delay of at most [MaxLength].
func (h *Histogram) Add(delay time.Duration) {
	place, _ := slices.BinarySearch(HistogramEdges, delay)
	if place >= len(*h) {
		*h = append(*h, make([]int64, place+1-len(*h))...)
	}
	(*h)[place]++
}

package turns

import (
	"github.com/overhear-testbed/overhear/internal/run"
)

// Heard is what one node heard of another.
type Heard struct {
	// Frames counts distinct ones.
	Frames, Duplicates, Reordered int64
	// These leave out the frames of which the radio said nothing.
	RateMbps, FrequencyMHz, SignalDBm Histogram
}

// Add adds the counts of another.
func (h *Heard) Add(other *Heard) {
	h.Frames += other.Frames
	h.Duplicates += other.Duplicates
	h.Reordered += other.Reordered
	h.RateMbps.Add(other.RateMbps)
	h.FrequencyMHz.Add(other.FrequencyMHz)
	h.SignalDBm.Add(other.SignalDBm)
}

func heardIn(burst run.BurstHeard) *Heard {
	return &Heard{
		int64(burst.Frames), int64(burst.Duplicates), int64(burst.Reordered),
		histogram(burst.ByRateKbps, 1000), histogram(burst.ByFrequencyMHz, 1), histogram(burst.BySignalDBm, 1),
	}
}

func histogram(counts map[int32]uint32, perUnit float64) Histogram {
	h := Histogram{}
	for key, frames := range counts {
		if key != 0 {
			h[float64(key)/perUnit] = int64(frames)
		}
	}
	return h
}

// Histogram counts frames by a value.
type Histogram map[float64]int64

// Add adds the counts of another.
func (h *Histogram) Add(other Histogram) {
	if *h == nil {
		*h = Histogram{}
	}
	for value, frames := range other {
		(*h)[value] += frames
	}
}

// Total counts the frames.
func (h Histogram) Total() (frames int64) {
	for _, count := range h {
		frames += count
	}
	return frames
}

// Mean is NaN if there are no frames.
func (h Histogram) Mean() float64 {
	var sum float64
	for value, frames := range h {
		sum += value * float64(frames)
	}
	return sum / float64(h.Total())
}

// Mode returns the commonest value, or 0, and whether all frames but a stray 2% have it.
func (h Histogram) Mode() (mode float64, dominant bool) {
	for value, frames := range h {
		if frames > h[mode] || frames == h[mode] && value < mode {
			mode = value
		}
	}
	return mode, h[mode] > 0 && 100*h[mode] >= 98*h.Total()
}

// Hearers holds what the nodes that heard a sender said, by their index.
type Hearers map[int]*Heard

// Add adds to what one of them heard.
func (h Hearers) Add(receiver int, heard *Heard) {
	if h[receiver] == nil {
		h[receiver] = &Heard{}
	}
	h[receiver].Add(heard)
}

// RatesMbps counts the frames that all of them heard.
func (h Hearers) RatesMbps() (rates Histogram) {
	for _, heard := range h {
		rates.Add(heard.RateMbps)
	}
	return rates
}

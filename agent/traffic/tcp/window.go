package tcp

import (
	"math"
	"time"
)

const (
	initialWindow = 10
	// CUBIC's constants, from RFC 9438.
	cubicC, cubicBeta = 0.4, 0.7
	renoFriendly      = 3 * (1 - cubicBeta) / (1 + cubicBeta)
)

// window is congestion control, in segments. Its conversions forbid fused multiply-add, so all processors agree.
type window struct {
	cubic           bool
	size, threshold float64

	// CUBIC's curve began at epoch, and reaches plateau after toPlateau. It is due to begin if renoSize is 0.
	lastMax, plateau, renoSize float64
	epoch, toPlateau           Time

	// HyStart's round ends with a segment, and has had so many samples.
	roundEnd uint32
	samples  int
	roundRTT Time
}

func newWindow(cubic bool) window {
	return window{cubic: cubic, size: initialWindow, threshold: maxWindow}
}

// grow takes the segments that an acknowledgement has newly covered.
func (w *window) grow(now Time, segments int, minRTT Time) {
	acked := float64(segments)
	if slow := min(acked, w.threshold-w.size); slow > 0 {
		w.size, acked = w.size+slow, acked-slow
	}
	if w.cubic && acked > 0 {
		w.followCurve(now, acked, minRTT)
	} else {
		w.size += acked / w.size
	}
	w.size = min(w.size, maxWindow)
}

func (w *window) followCurve(now Time, acked float64, minRTT Time) {
	if w.renoSize == 0 {
		w.epoch, w.renoSize, w.plateau = now, w.size, max(w.lastMax, w.size)
		w.toPlateau = Time(math.Cbrt((w.plateau-w.size)/cubicC) * float64(time.Second)).Round(time.Millisecond)
	}
	t := (now + minRTT - w.epoch - w.toPlateau).Seconds()
	target := min(max(w.plateau+float64(cubicC*t*t*t), w.size), 1.5*w.size)
	w.renoSize += renoFriendly * acked / w.size
	w.size = max(w.size+acked*(target-w.size)/w.size, w.renoSize)
}

// lowerThreshold answers a loss. The caller brings the size down to it.
func (w *window) lowerThreshold() {
	if w.threshold = max(math.Floor(w.size/2), 2); !w.cubic {
		return
	}
	if w.size < w.lastMax {
		w.lastMax = w.size * (1 + cubicBeta) / 2 // fast convergence
	} else {
		w.lastMax = w.size
	}
	w.threshold, w.renoSize = max(math.Floor(w.size*cubicBeta), 2), 0
}

// watchDelay is the part of HyStart that ends CUBIC's slow start once a queue builds up.
func (w *window) watchDelay(rtt, minRTT Time, acked, sent uint32) {
	const leastWindow, leastSamples = 16, 8
	if !w.cubic || w.size >= w.threshold || w.size < leastWindow {
		return
	}
	if acked > w.roundEnd {
		w.roundEnd, w.samples, w.roundRTT = sent, 0, Never
	}
	w.samples, w.roundRTT = w.samples+1, min(w.roundRTT, rtt)
	if w.samples > leastSamples && w.roundRTT > minRTT+min(max(minRTT/8, 4*time.Millisecond), 16*time.Millisecond) {
		w.threshold = w.size
	}
}

// roundTrip estimates as RFC 6298 does, with Linux's floor.
type roundTrip struct{ smooth, variation, least Time }

const leastRTO, firstRTO, mostRTO = 200 * time.Millisecond, time.Second, 2 * time.Minute

func (r *roundTrip) add(sample Time) {
	if sample = max(sample, 1); r.smooth == 0 {
		*r = roundTrip{sample, sample / 2, sample}
		return
	}
	r.variation += ((sample - r.smooth).Abs() - r.variation) / 4
	r.smooth, r.least = r.smooth+(sample-r.smooth)/8, min(r.least, sample)
}

func (r *roundTrip) timeout(backoffs int) Time {
	rto := firstRTO
	if r.smooth > 0 {
		rto = r.smooth + max(4*r.variation, leastRTO)
	}
	return min(rto<<min(backoffs, 10), mostRTO)
}

package link

import "time"

// RTO estimates a round trip and its retransmission timeout, as RFC 6298 does for TCP.
type RTO struct {
	// SRTT is the smoothed round-trip time. Unless Primed is set, the first sample replaces it.
	SRTT   time.Duration
	Primed bool
	// The timeout is InitialFrames until the estimator is primed. From then on it exceeds
	// SRTT by at least MarginFrames, for round trips that never vary. It is never above Max.
	InitialFrames  float64
	MarginFrames   int
	FrameTime, Max time.Duration

	variation time.Duration
	doublings int
}

// Sample takes one round trip.
func (r *RTO) Sample(rtt time.Duration) {
	if !r.Primed {
		r.SRTT, r.variation, r.Primed = rtt, rtt/2, true
		return
	}
	r.variation += ((rtt - r.SRTT).Abs() - r.variation) / 4
	r.SRTT += (rtt - r.SRTT) / 8
}

// Expired doubles the timeout, up to 64-fold. An expiry gives no sample, so a timeout
// that had become too short would otherwise stay so for ever.
func (r *RTO) Expired() { r.doublings = min(r.doublings+1, 6) }

// Answered ends the doubling.
func (r *RTO) Answered() { r.doublings = 0 }

// Timeout is how long to wait for the next answer.
func (r *RTO) Timeout() time.Duration {
	timeout := float64(r.SRTT + max(4*r.variation, time.Duration(r.MarginFrames)*r.FrameTime))
	if !r.Primed {
		timeout = r.InitialFrames * float64(r.FrameTime)
	}
	return time.Duration(min(timeout*float64(int(1)<<r.doublings), float64(r.Max)))
}

package traffic

import (
	"cmp"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/internal/run"
)

func init() {
	register(Model{Name: run.Replay, Arrivals: replayTimes, Check: checkTrace, Settle: settleTrace, sizes: replaySizes, afterWarmup: true})
}

func checkTrace(f run.Flow) error {
	r := f.Recording
	switch {
	case r == nil && f.File == "":
		return errors.New("traffic: trace needs a CSV of times and sizes, or a capture, as in file: sizes.csv")
	case r == nil:
	case len(r.Times) == 0 || len(r.Times) != len(r.Bytes) || r.Times[0] < 0 || !slices.IsSorted(r.Times) || slices.Min(r.Bytes) < 1:
		return errors.New("a trace needs times in order, and a size above 0 for each")
	case f.Repeat && r.Times[len(r.Times)-1] == r.Times[0]:
		return errors.New("all of the trace's packets have the same time, so it cannot repeat; leave out repeat")
	}
	return nil
}

// period leaves the trace's mean gap between its end and its next start.
func period(r *run.Recording) time.Duration {
	span := r.Times[len(r.Times)-1] - r.Times[0]
	return span + span/time.Duration(max(len(r.Times)-1, 1))
}

// settleTrace leaves out what comes after the run.
func settleTrace(f *run.Flow, _ int, duration time.Duration) {
	r := *f.Recording
	if within, _ := slices.BinarySearch(r.Times, duration); within < len(r.Times) {
		r, f.Repeat = run.Recording{Times: r.Times[:within], Bytes: r.Bytes[:within]}, false
	}
	f.Recording, f.File = &r, ""
	f.PacketBytes = max(min(cmp.Or(f.PacketBytes, protocol.MaxPacketBytes), slices.Max(r.Bytes)), protocol.MinPacketBytes)
	var packets int64
	for _, bytes := range r.Bytes {
		packets += int64((bytes + f.PacketBytes - 1) / f.PacketBytes)
	}
	if f.Repeat && period(&r) > 0 {
		duration = period(&r)
	}
	f.RatePPS = float64(packets) / duration.Seconds()
}

func replayTimes(f run.Flow, _ time.Duration, _ *rand.Rand) Arrivals {
	times, next, last := f.Recording.Times, 0, time.Duration(0)
	return func() float64 {
		if next == len(times) && !f.Repeat {
			return math.Inf(1)
		} else if next == len(times) {
			next, last = 0, last-period(f.Recording)
		}
		gap := times[next] - last
		next, last = next+1, times[next]
		return (float64(gap) + 0.5) / 1e9 // the schedule rounds down
	}
}

func replaySizes(f run.Flow, _ *rand.Rand) func() int {
	next := -1
	return func() int {
		next = (next + 1) % len(f.Recording.Bytes)
		return f.Recording.Bytes[next]
	}
}

package traffic

import (
	"time"

	hdrhistogram "github.com/HdrHistogram/hdrhistogram-go"

	"github.com/overhear-testbed/overhear/internal/run"
)

// durations summarises any number of them in constant memory.
type durations struct {
	microseconds *hdrhistogram.Histogram
	count        int64
	totalSeconds float64
	longest      time.Duration
}

func newDurations() *durations {
	const significantDigits = 2
	return &durations{microseconds: hdrhistogram.New(1, run.MaxLength.Microseconds(), significantDigits)}
}

func (d *durations) add(length time.Duration) {
	d.count, d.totalSeconds, d.longest = d.count+1, d.totalSeconds+length.Seconds(), max(d.longest, length)
	_ = d.microseconds.RecordValue(length.Microseconds()) // fails only out of range
}

func (d *durations) clone() *durations {
	copied := *d
	copied.microseconds = hdrhistogram.Import(d.microseconds.Export())
	return &copied
}

// mean is exact, and 0 if there are none.
func (d *durations) mean() time.Duration {
	return time.Duration(d.totalSeconds/float64(max(d.count, 1))*1e9 + 0.5)
}

func (d *durations) summary() run.Delay {
	percentile := func(percent float64) time.Duration {
		return min(time.Duration(d.microseconds.ValueAtPercentile(percent))*time.Microsecond, d.longest)
	}
	return run.Delay{Mean: d.mean(), P50: percentile(50), P95: percentile(95), P99: percentile(99)}
}

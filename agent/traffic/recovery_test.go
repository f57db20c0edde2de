package traffic

import (
	"math"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
)

func TestRecoveryOfAFlowThatComesInBatches(t *testing.T) {
	const event, outage, end = 10 * time.Second, 3 * time.Second, 30 * time.Second
	for afterPPS, recovers := range map[float64]bool{200: true, 50: true, 35: true, 24: false, 10: false} {
		sink := NewSink(Config{Watched: []protocol.Time{event}})
		deliver := func(from, until protocol.Time, pps float64) {
			for now := from; now < until; now += time.Duration(10 / pps * float64(time.Second)) {
				for range 10 {
					sink.recovery.deliver(&sink.config, now)
				}
			}
		}
		// One batch is still under way at the event.
		deliver(0, event+time.Millisecond, 100)
		deliver(event+outage, end, afterPPS)
		r := sink.Report(end).Recoveries[0]
		if r.BeforePPS != 100 || (r.Took != nil) != recovers || recovers && (*r.Took != outage || math.Abs(r.AfterPPS-afterPPS) > 1) {
			t.Errorf("at %v packets/s: %v", afterPPS, r)
		}
	}
}

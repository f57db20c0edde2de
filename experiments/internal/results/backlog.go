package results

import (
	"math"
	"time"

	"github.com/overhear-testbed/overhear/agent/traffic"
	"github.com/overhear-testbed/overhear/internal/run"
)

// Backlog has the means of the series' backlog: over the duration, and over two of its quarters.
type Backlog struct {
	Mean          *float64 `json:"mean"`
	SecondQuarter *float64 `json:"second_quarter"`
	LastQuarter   *float64 `json:"last_quarter"`
}

// Queues follows the backlog of a run.
type Queues struct {
	Duration time.Duration

	whole, second, last average
}

type average struct{ sum, count int64 }

func (a *average) add(value int64) { a.sum, a.count = a.sum+value, a.count+1 }

func (a *average) mean() *float64 { return Finite(float64(a.sum) / float64(a.count)) }

// Add takes the next sample.
func (q *Queues) Add(sample run.Sample) {
	if sample.QueuesHidden {
		return
	}
	q.whole.add(sample.Backlog)
	if at := 4 * sample.At; at > 3*q.Duration {
		q.last.add(sample.Backlog)
	} else if at > q.Duration && at <= 2*q.Duration {
		q.second.add(sample.Backlog)
	}
}

// Judge sets the backlog of a run that [Fill] has measured, and whether it was stable. That stays
// open for a saturated source, which has no load of its own, and if a quarter has no sample.
func (q *Queues) Judge(run *Run) {
	run.Backlog = Backlog{Mean: q.whole.mean(), SecondQuarter: q.second.mean(), LastQuarter: q.last.mean()}
	*run = run.Judged(q.Duration.Seconds())
}

func loadOf(flows []run.Flow) *float64 {
	load := 0.0
	for _, flow := range flows {
		if !traffic.Paced(flow.Traffic) {
			return nil
		}
		load += flow.RatePPS
	}
	// Shares of a round rate should add up to it again.
	return new(math.Round(load*1e9) / 1e9)
}

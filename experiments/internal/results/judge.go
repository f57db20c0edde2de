package results

import (
	"math"
	"slices"
)

// StallSeconds is the shortest gap that is a stall, if it also lasts stallSpacings of the flow's mean spacing.
// Random arrivals leave such a gap once in 500 million packets.
const StallSeconds, stallSpacings = 5, 20

// Judged returns the run with the verdicts that follow from its counts: whether it was stable, and
// which flows starved or stalled. Readers apply it too, so that runs stored under other rules are judged alike.
func (r Run) Judged(durationS float64) Run {
	r.Flows = slices.Clone(r.Flows)
	for i := range r.Flows {
		flow := &r.Flows[i]
		flow.Starved = flow.Starved && !r.Idle(flow)
		spacing := durationS / float64(flow.Delivered+1)
		flow.Stalled = flow.Delivered > 0 && !flow.Intermittent && flow.LongestGapS >= max(StallSeconds, stallSpacings*spacing)
	}
	if r.LoadPPS != nil && r.Backlog.SecondQuarter != nil && r.Backlog.LastQuarter != nil {
		offered := *r.LoadPPS * durationS
		r.Stable = new(!r.overflows(offered) && !r.grows(offered))
	}
	return r
}

// QueueFull is the reason for a packet that found no room, at its source or on the way.
const QueueFull = "queue_full"

func (r *Run) overflows(offered float64) bool {
	// A stable queue of finite size spills now and then.
	const toleratedShare = 0.001
	return float64(r.Drops[QueueFull]) > toleratedShare*offered
}

// grows compares the backlog across half of the duration. Of the n packets offered in that
// time, an overloaded queue keeps a fixed share, and one just at capacity about √n.
func (r *Run) grows(offered float64) bool {
	const fewPackets = 10
	return *r.Backlog.LastQuarter-*r.Backlog.SecondQuarter > max(math.Sqrt(offered/2), fewPackets)
}

// Paced reports whether a flow's packets come by its own clock, and not when the protocol asks.
func (r *Run) Paced(flow *Flow) bool { return r.LoadPPS != nil || flow.RatePPS > 0 }

// Saturated reports whether a flow's source always had a packet. Of the flows without a rate,
// a tunnel is told by the bytes that it carried, or by pausing without an event.
func (r *Run) Saturated(flow *Flow) bool {
	return !r.Paced(flow) && flow.CarriedBytes == 0 && flow.Goal != MeanCompletion && (!flow.Intermittent || len(r.Events) > 0)
}

// Idle reports whether a flow delivered nothing because it had nothing to deliver.
func (r *Run) Idle(flow *Flow) bool {
	return flow.Delivered == 0 && r.Due(flow) == 0 && (r.Paced(flow) || flow.Intermittent && flow.Fates.Held == 0)
}

// Due counts a flow's offered packets that had time to arrive: all but those that are still under way.
func (r *Run) Due(flow *Flow) int64 {
	// A flow that holds more than a few, or in a stable run than Little's law expects, is stuck.
	underWay := 1.0
	if slowest := flow.DelayMS.P99; slowest != nil {
		if underWay = 3; r.Stable != nil && *r.Stable {
			underWay += float64(2 * flow.ThroughputPPS * *slowest / 1000)
		}
	}
	if float64(flow.Fates.Held) > underWay {
		return flow.Offered
	}
	return max(flow.Offered-flow.Fates.Held, 0)
}

// Lost counts the packets of the duration that will never arrive. Fates include the warmup, and the
// shortfall of deliveries includes what is still queued, so each is a limit on the other.
func (r *Run) Lost() (lost int64) {
	drops := sumOf(r.Drops)
	for _, flow := range r.Flows {
		gone := flow.Fates.Unaccounted
		if drops > 0 {
			gone += flow.Fates.Refused + sumOf(flow.Fates.Dropped)
		}
		lost += max(min(flow.Offered-flow.Delivered, gone), 0)
	}
	return lost
}

func sumOf(counts map[string]int64) (sum int64) {
	for _, count := range counts {
		sum += count
	}
	return sum
}

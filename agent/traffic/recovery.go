package traffic

import (
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/internal/run"
)

// A flow that runs at recoveredShare of its earlier rate has recovered; a detour may well halve it. It must have
// gained leastLead of what such a flow delivers in the stretch, or one that always lags would pass by its last packets.
const recoveredShare, leastLead = 0.25, 0.05

// recovery finds when a flow got going again after each watched moment: at the delivery where it was
// furthest behind a flow of that rate. That is Page's cumulative sum for a change in a
// rate, and unlike a threshold on windows it minds neither batches nor packets that were under way.
type recovery struct {
	// passed counts the watched moments up to since, at which the present stretch began.
	passed    int
	since     protocol.Time
	beforePPS float64
	delivered int64
	// The flow was furthest behind at worstAt, with so many delivered.
	worst          float64
	worstAt        protocol.Time
	worstDelivered int64

	found []run.Recovery
}

func (r *recovery) behind(now protocol.Time) float64 {
	return float64(recoveredShare*r.beforePPS*(now-r.since).Seconds()) - float64(r.delivered)
}

func (r *recovery) deliver(c *Config, now protocol.Time) {
	r.advance(c, now)
	if behind := r.behind(now); behind > r.worst {
		r.worst, r.worstAt, r.worstDelivered = behind, now, r.delivered
	}
	r.delivered++
}

func (r *recovery) advance(c *Config, now protocol.Time) {
	for r.passed < len(c.Watched) && c.Watched[r.passed] <= now {
		r.endStretch(c, c.Watched[r.passed])
	}
}

func (r *recovery) endStretch(c *Config, end protocol.Time) {
	result := run.Recovery{At: r.since - c.MeasureFrom, BeforePPS: r.beforePPS}
	next := recovery{passed: r.passed + 1, since: end, worstAt: end, beforePPS: r.beforePPS, found: r.found}
	// A flow that has not recovered is still held to its old rate.
	if r.worst-r.behind(end) >= leastLead*recoveredShare*r.beforePPS*(end-r.since).Seconds() && end > r.worstAt {
		result.Took, result.AfterPPS = new(r.worstAt-r.since), float64(r.delivered-r.worstDelivered)/(end-r.worstAt).Seconds()
		next.beforePPS = result.AfterPPS
	} else if end > r.since {
		result.AfterPPS = float64(r.delivered) / (end - r.since).Seconds()
	}
	if on, _ := c.running(r.since); on && r.beforePPS > 0 {
		next.found = append(slices.Clip(r.found), result)
	}
	*r = next
}

// recoveries has an entry for each watched moment before which the flow delivered, and after which it ran.
func (s *Sink) recoveries(end protocol.Time) []run.Recovery {
	last := s.recovery
	last.advance(&s.config, end)
	last.endStretch(&s.config, end)
	return last.found
}

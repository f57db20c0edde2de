package fleet

import (
	"context"
	"time"

	"github.com/overhear-testbed/overhear/internal/api"
	"github.com/overhear-testbed/overhear/internal/api/rpc"
)

// Clock compares an agent's clock with the controller's.
type Clock struct {
	// Offset is the agent's wall clock less ours. No result depends on it.
	Offset time.Duration
	// Error bounds how far the agent's time, once translated, is from ours.
	Error time.Duration

	// The agent's monotonic clock read `monotonic` at our time `at`.
	at        time.Time
	monotonic time.Duration
}

// translate returns what the agent's monotonic clock reads at one of our times.
func (c Clock) translate(t time.Time) time.Duration { return c.monotonic + t.Sub(c.at) }

// widen makes the error hold for all the time up to a later reading, if the clock drifted steadily.
func (c Clock) widen(later Clock) Clock {
	c.Error = max(c.Error, (later.monotonic-c.translate(later.at)).Abs()+later.Error)
	return c
}

// Clock measures a node's clock, without waiting for a silent one.
func (f *Fleet) Clock(ctx context.Context, node string) (Clock, error) {
	a, err := f.agent(node)
	if err != nil {
		return Clock{}, err
	}
	return a.clock(ctx)
}

// clock is Cristian's method: the quickest of a few round trips bounds the error by half its length.
func (a *agentLink) clock(ctx context.Context) (Clock, error) {
	const trips = 8
	var best Clock
	for trip := range trips {
		asked := time.Now()
		reply, err := once(ctx, a.link, api.Clock, rpc.Empty{})
		if err != nil {
			return Clock{}, err
		}
		if half := time.Since(asked) / 2; trip == 0 || half < best.Error {
			at := asked.Add(half)
			best = Clock{reply.Wall.Sub(at), half, at, reply.Monotonic}
		}
	}
	return best, nil
}

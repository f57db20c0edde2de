package fleet

import (
	"context"
	"time"

	"github.com/overhear-testbed/overhear/drivers/air"
)

// beginChanges gives a lab's medium the run's time, if links are to change. It is never
// tried again, since its request is good only for the moment.
func (p *playing) beginChanges(ctx context.Context, start time.Time) error {
	if p.medium == nil || len(p.LinkChanges) == 0 {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, SilenceTimeout)
	defer cancel()
	if _, err := air.BeginCall.Call(ctx, p.medium.client, air.Beginning{Job: p.id, In: time.Until(start) + p.Scenario.Warmup}); err != nil {
		return ofMedium(&NodeError{Err: err})
	}
	return nil
}

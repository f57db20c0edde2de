package controller

import (
	"cmp"
	"context"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/turns"
	"github.com/overhear-testbed/overhear/internal/run"
)

// Access returns how long the radios wait before each frame of a scenario's PHY. Adapters
// are measured as check measures them, once in a sitting. A model does as the scenario says.
func (t *Testbed) Access(ctx context.Context, s run.Scenario) (time.Duration, error) {
	phy := s.Medium.PHY
	if !t.ownAccess {
		return s.Medium.Access, nil
	}
	var err error
	if _, tried := t.access[phy]; !tried {
		err = t.withRevival(ctx, func() error {
			access, err := turns.MeasureAccess(ctx, t.fleet, t.names(), t.settings(s, s.Medium.RateMbps))
			if err == nil {
				t.access[phy] = access
			}
			return err
		})
	}
	return cmp.Or(t.access[phy].Median, phy.AdapterTiming().Access()), err
}

package check

import (
	"context"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/turns"
	"github.com/overhear-testbed/overhear/drivers/live"
	"github.com/overhear-testbed/overhear/internal/run"
)

// measureAccess returns the median access time in microseconds, and paces all later turns by it.
// It is nil where a model decides the access time, or nobody heard enough.
func (c *checker) measureAccess(ctx context.Context, subjects []*subject) *float64 {
	if !slices.ContainsFunc(subjects, func(s *subject) bool { return s.described.Radio.OwnAccess }) {
		return nil
	}
	c.notify("measuring how long each adapter waits for the channel")
	access, err := turns.MeasureAccess(ctx, c.fleet, names(subjects), c.settings)
	for _, s := range subjects {
		switch s.access = access.ByNode[s.Name]; {
		case err != nil:
			s.NotChecked["access"] = err.Error()
		case s.access == 0:
			s.NotChecked["access"] = "no neighbour heard it evenly at the lowest rate of " + string(c.settings.PHY) + "; a late host or a busy channel can be the cause"
		}
		s.AccessUS = microseconds(s.access)
	}
	c.settings.Access = access.Median
	return microseconds(access.Median)
}

// microseconds is nil for 0.
func microseconds(d time.Duration) *float64 {
	if d == 0 {
		return nil
	}
	return new(float64(d.Microseconds()))
}

// describeDriver notes how the node's driver behaved while it sent.
func (n *Node) describeDriver(c run.Conditions) {
	if n.CountsBusy = new(c.Observed > 0); c.Echo != "" {
		n.Echo = new(string(c.Echo))
	}
	if c.Echo == live.PromptEcho || c.Echo == live.LateEcho {
		n.EchoLagMs, n.EchoPadded = new(float64(c.EchoLag.Microseconds())/1000), new(c.Padded)
	}
}

func names(subjects []*subject) (all []string) {
	for _, s := range subjects {
		all = append(all, s.Name)
	}
	return all
}

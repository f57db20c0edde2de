package controller

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/fleet"
)

// withRevival does a run, or a job that it needs, after reviving a node. A failure tells of the power cycle; else that is left for the run to tell.
func (t *Testbed) withRevival(ctx context.Context, job func() error) error {
	t.cycled = cmp.Or(t.revive(ctx), t.cycled)
	if t.lastFailure = job(); t.lastFailure != nil && t.cycled != "" {
		defer func() { t.cycled = "" }()
		return fmt.Errorf("%w (%s)", t.lastFailure, t.cycled)
	}
	return t.lastFailure
}

// revive power-cycles the node on which the last run failed, if it has hung, and
// waits for it. It returns what results should say of that, or "".
func (t *Testbed) revive(ctx context.Context) string {
	failure, ofNode := errors.AsType[*fleet.NodeError](t.lastFailure)
	if !ofNode {
		return ""
	}
	node, _ := t.file.Lookup(failure.Node)
	limit := t.file.Cycling.Limit()
	if node.Power == nil || t.cycles[node.Name] >= limit {
		return ""
	}
	// Cutting the power can harm an SD card, and does not mend a wrong setting.
	if !errors.Is(failure, errHung) && !errors.Is(failure, fleet.ErrStuck) && !t.gone(ctx, node.Name) {
		return ""
	}
	t.cycles[node.Name]++
	t.notify(fmt.Sprintf("power-cycling %s (%d of at most %d times)", node.Name, t.cycles[node.Name], limit))
	if err := t.switchPower(ctx, node.Power, PowerCycle); err != nil {
		return fmt.Sprintf("%s could not be power-cycled before this run: %v", node.Name, err)
	}
	booting, cancel := context.WithTimeout(ctx, t.file.Cycling.Booting())
	defer cancel()
	for t.gone(booting, node.Name) {
		_ = fleet.Sleep(booting, 500*time.Millisecond)
	}
	return node.Name + " was power-cycled before this run"
}

// gone reports whether a node is silent, or has lost its radio. It is false once ctx has ended.
func (t *Testbed) gone(ctx context.Context, node string) bool {
	described, err := t.fleet.Describe(ctx, node)
	return fleet.Silent(err) || described.RadioError != ""
}

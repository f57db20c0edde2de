package controller

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/survey"
	"github.com/overhear-testbed/overhear/controller/internal/turns"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// Survey measures the links among a scenario's nodes, with its settings and at the given rates,
// and returns them as a table and as "overhear survey --json" would. Slow rates get fewer frames, to keep it short.
func (t *Testbed) Survey(ctx context.Context, s run.Scenario, ratesMbps []float64, frames int) (*mesh.Table, []byte, error) {
	const usualPacketBytes, airtimePerFrame = 1000, 2 * time.Millisecond
	plan := survey.Plan{
		Nodes: s.Topology.Nodes(), Frames: frames, FrameBytes: s.PacketBytes + turns.DataBytes - usualPacketBytes,
		Longest: time.Duration(frames) * airtimePerFrame, Medium: &s.Medium, InCampaign: true,
	}
	for _, rate := range ratesMbps {
		plan.Settings = append(plan.Settings, t.settings(s, rate))
	}
	var found *survey.Survey
	var links *mesh.Table
	err := t.withRevival(ctx, func() (err error) {
		// Silence is a result, as a starved flow is.
		if found, err = survey.Run(ctx, t.fleet, plan, func(string) {}); errors.Is(err, survey.ErrNothingHeard) {
			return nil
		} else if err == nil {
			links, err = found.Mesh()
		}
		return err
	})
	if err != nil {
		return nil, nil, err
	}
	document, err := json.Marshal(found)
	return links, document, err
}

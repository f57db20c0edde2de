package experiments

import (
	"context"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
)

// Preview is what [Campaign.Run] would do.
type Preview struct {
	Format      int              `json:"format"`
	Name        string           `json:"name"`
	Tier        drivers.Tier     `json:"tier"`
	Folder      string           `json:"folder"`
	Algorithms  []string         `json:"algorithms"`
	Points      []map[string]any `json:"points"`
	Repetitions int              `json:"repetitions"`
	// Nodes and Flows are those of the first point.
	Nodes int `json:"nodes"`
	Flows int `json:"flows"`
	// Runs counts those of the shard, and Finished those of them that the folder holds.
	Runs     int `json:"runs"`
	Finished int `json:"finished"`
	// Copies counts the further results that those runs give, at points at which they would be the same.
	Copies int `json:"copies,omitempty"`
	// NetworkTimeS sums warmup and duration over the other runs.
	NetworkTimeS float64 `json:"network_time_s"`
}

// Preview checks the options and the folder as Run does, but takes no lock and writes nothing.
func (c *Campaign) Preview(ctx context.Context, options Options) (*Preview, error) {
	slots, err := c.settle(&options)
	if err != nil {
		return nil, err
	}
	wanted, err := c.wanted(ctx, options)
	if err != nil {
		return nil, err
	}
	stored, err := c.inspect(ctx, options.Folder, wanted)
	if err != nil {
		return nil, err
	}
	pending, err := c.pending(slots, stored, options)
	if err != nil {
		return nil, err
	}
	d := c.description
	scenario, err := c.plan.Scenario(0, d.Algorithms[0], 0)
	if err != nil {
		return nil, err
	}
	preview := &Preview{
		Format: results.Format, Name: d.Name, Tier: options.Runner.Tier(), Folder: options.Folder,
		Algorithms: d.Algorithms, Repetitions: d.Repetitions, Nodes: scenario.Topology.Len(), Flows: len(scenario.Flows),
		Runs: len(slots), Finished: len(slots) - len(pending), NetworkTimeS: c.networkTimeS(pending...),
	}
	for _, slot := range slots {
		preview.Copies += len(slot.Copies)
	}
	for _, point := range d.Points {
		preview.Points = append(preview.Points, point.Values)
	}
	return preview, nil
}

func (c *Campaign) networkTimeS(slots ...results.Slot) float64 {
	total := 0.0
	for _, slot := range slots {
		point := &c.description.Points[slot.PointIndex]
		total += point.WarmupS + point.DurationS
	}
	return total
}

package plan

import (
	"encoding/json"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/experiments/internal/scrub"
	"github.com/overhear-testbed/overhear/internal/run"
)

// Campaign returns what the spec alone decides of campaign.json.
func (p *Plan) Campaign() (*results.Campaign, error) {
	resolved := p.file.Resolved()
	text, err := json.Marshal(resolved)
	if err != nil {
		return nil, err
	}
	campaign := &results.Campaign{
		Format: results.Format, Name: resolved.Name, Spec: scrub.Spec(text), Algorithms: resolved.Labels(), Repetitions: resolved.Repetitions,
		Control: resolved.ControlLabel(), Sweep: p.file.Sweep, Claims: p.file.Claims, Notes: scrub.Notes(append([]string{}, p.notes...), text),
	}
	var tables []string
	for _, at := range p.points {
		if !slices.Contains(tables, at.topology.digest) {
			tables, campaign.Topologies = append(tables, at.topology.digest), append(campaign.Topologies, at.topology.first)
		}
		config := at.base.Medium
		campaign.Points = append(campaign.Points, results.Point{
			Values: at.Values, Digest: at.digest(at.Algorithms, at.Control, at.Repetitions, at.Claims), Repeats: at.repeats,
			Topology: slices.Index(tables, at.topology.digest), TopologyVaries: at.topology.generator.Varies(),
			MAC: at.Medium.MAC, PHY: at.Medium.PHY, RateMbps: config.RateMbps, Signalling: at.Medium.Signalling, LinkState: at.Medium.LinkState,
			Model: at.Medium.Model, Sensing: at.Medium.Sensing, Scheduler: string(config.Scheduler), Interference: string(config.Interference),
			PacketBytes: at.base.PacketBytes, SizesVary: slices.ContainsFunc(at.traffic, run.Flow.VariesInSize),
			WarmupS: time.Duration(at.Warmup).Seconds(), DurationS: time.Duration(at.Duration).Seconds(),
		})
		if len(config.Profiles) > 0 {
			campaign.Points[len(campaign.Points)-1].Interference = "profiles"
		}
	}
	p.shareRuns(campaign)
	return campaign, nil
}

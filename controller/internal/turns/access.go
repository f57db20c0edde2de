package turns

import (
	"context"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/fleet"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/medium"
)

// Access is how long adapters wait for an idle channel before each frame. What could not be measured is 0.
type Access struct {
	// Median is over the trains of all nodes.
	Median time.Duration
	ByNode map[string]time.Duration
}

// MeasureAccess has each node hand its adapter trains of frames. What their spacing
// at a neighbour has beyond their airtime is the access time. The frames are slow
// and long, so that the chip sets the pace, and not USB or the host. A train that a
// late host or a busy channel has made uneven is left out, and so is a node with mostly those.
func MeasureAccess(ctx context.Context, f *fleet.Fleet, nodes []string, settings drivers.Settings) (Access, error) {
	const rounds, frames, airtimeUS, longestAccess = 3, 48, 3000, time.Millisecond
	phy := settings.PHY
	slowest := settings
	slowest.RateMbps = phy.RatesMbps()[0]
	bytes := min(int(slowest.RateMbps*airtimeUS/8), 2000)
	airtime := phy.Airtime(slowest.RateMbps, drivers.FramingBytes+bytes)

	var round []Turn
	for i := range nodes {
		round = append(round, Turn{Sender: i, Frames: frames, Length: frames * (airtime + longestAccess)})
	}
	result, err := Run(ctx, f, Plan{Nodes: nodes, Settings: slowest, FrameBytes: bytes, Rounds: slices.Repeat([][]Turn{round}, rounds), Trains: true})
	if err != nil {
		return Access{}, err
	}
	access := Access{ByNode: map[string]time.Duration{}}
	var all []time.Duration
	for i, node := range result {
		steady := slices.DeleteFunc(node.Steady, func(spacing time.Duration) bool {
			return spacing < airtime+medium.MinAccess || spacing > airtime+longestAccess
		})
		if rate, _ := node.HeardBy.RatesMbps().Mode(); 2*len(steady) > rounds && rate == slowest.RateMbps {
			access.ByNode[nodes[i]], all = waitIn(steady, airtime), append(all, steady...)
		}
	}
	if len(all) > 0 {
		access.Median = waitIn(all, airtime)
	}
	return access, nil
}

func waitIn(spacings []time.Duration, airtime time.Duration) time.Duration {
	sorted := slices.Sorted(slices.Values(spacings))
	median := (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
	return (median - airtime).Round(time.Microsecond)
}

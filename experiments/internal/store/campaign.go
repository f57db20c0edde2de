package store

import (
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
)

const maxCampaignBytes = 2 << 30

// SaveCampaign stores the folder's description.
func (f *Folder) SaveCampaign() error {
	// Indenting would double the size of large tables, which nobody reads by eye.
	const readableLinks = 20_000
	links, indent := 0, "  "
	for _, table := range f.Campaign.Topologies {
		links += len(table.Links())
	}
	if links > readableLinks {
		indent = ""
	}
	if err := f.writeJSON(campaignFile, f.Campaign, indent); err != nil {
		return err
	}
	// This makes the rename survive a power cut, where the file system can. Any
	// other file that is lost in one is simply made again.
	if folder, err := os.Open(f.Path); err == nil {
		_, _ = folder.Sync(), folder.Close()
	}
	return nil
}

func readCampaign(path string) (*results.Campaign, error) {
	data, err := readFile(path, maxCampaignBytes)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	campaign, err := parseCampaign(data)
	if errors.Is(err, errNewer) {
		return nil, fmt.Errorf("%s: %w", path, err)
	} else if err != nil {
		return nil, fmt.Errorf("%s: the file is damaged, or not overhear's: %w; restore it, or use another folder", path, err)
	}
	return campaign, nil
}

// parseCampaign checks all that readers take for granted.
func parseCampaign(data []byte) (*results.Campaign, error) {
	c := &results.Campaign{}
	if err := decode(data, c); err != nil {
		return nil, err
	}
	runs := float64(c.Repetitions) * float64(len(c.Points)) * float64(len(c.Algorithms))
	switch {
	case runs < 1 || runs > results.MaxRuns:
		return nil, fmt.Errorf("it describes %g runs", runs)
	case c.Shards < 0 || c.Shards > results.MaxRuns:
		return nil, fmt.Errorf("it has %d shards", c.Shards)
	case c.Pooled < 0 || c.Repetitions%max(c.Pooled, 1) != 0:
		return nil, fmt.Errorf("it pools %d campaigns in %d repetitions", c.Pooled, c.Repetitions)
	case len(c.Spec) == 0 || c.Spec[0] != '{':
		return nil, errors.New("it has no spec")
	case slices.Contains(c.Topologies, nil):
		return nil, errors.New("a topology is null")
	case len(slices.Compact(slices.Sorted(slices.Values(c.Algorithms)))) < len(c.Algorithms):
		return nil, errors.New("it has a label twice")
	}
	return c, checkPoints(c)
}

func checkPoints(c *results.Campaign) error {
	combinations := 1.0
	for _, key := range c.Sweep {
		combinations *= float64(len(key.Values))
	}
	if combinations != float64(c.OwnPoints()) {
		return errors.New("its points do not match its sweep")
	}
	seen, own := map[string]bool{}, c.OwnPoints()
	for i, point := range c.Points {
		id, keys := results.PointID(point.Values), len(c.Sweep)
		if i >= own {
			if keys++; point.Repeats == nil || *point.Repeats < 0 || *point.Repeats >= own {
				return fmt.Errorf("point %d repeats none of the sweep's", i)
			}
		}
		if seen[id] || len(point.Values) != keys || point.Topology < 0 || point.Topology >= len(c.Topologies) || point.DurationS <= 0 {
			return fmt.Errorf("point %d is repeated, or lacks its values, topology or duration", i)
		}
		seen[id] = true
	}
	return nil
}

package experiments

import (
	"context"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
)

// Divide readies a folder for a campaign whose count shards are emulated
// elsewhere, and then merged into it by [Report]. It makes no run, and returns
// the shards of which the folder still lacks some, and what their [Options.Elsewhere] should be.
func (c *Campaign) Divide(ctx context.Context, path string, count int) (unfinished []Shard, finished []string, err error) {
	options := Options{Folder: path, Shard: Shard{1, count}}
	if _, err := c.settle(&options); err != nil {
		return nil, nil, err
	}
	wanted, err := c.wanted(ctx, options)
	if err != nil {
		return nil, nil, err
	}
	wanted.Machines = []results.Machine{} // the shards bring their own
	folder, stored, err := c.claim(ctx, options.Folder, wanted)
	if err != nil {
		return nil, nil, err
	}
	defer func() { _ = folder.Close() }()

	slots := c.description.Distinct()
	for _, slot := range slots {
		if _, found := usable(slot, stored); found {
			finished = append(finished, slot.ID)
		}
	}
	if err := (&batch{campaign: c, options: options, folder: folder}).copyStored(slots, stored, nil); err != nil {
		return nil, nil, err
	}
	for index := 1; index <= count; index++ {
		if pending, err := c.pending(results.Shard(slots, index, count), stored, options); err != nil {
			return nil, nil, err
		} else if len(pending) > 0 {
			unfinished = append(unfinished, Shard{index, count})
		}
	}
	if len(unfinished) > 0 && folder.Campaign.Shards != wanted.Shards {
		folder.Campaign.Shards = wanted.Shards
		err = folder.SaveCampaign()
	}
	return unfinished, finished, err
}

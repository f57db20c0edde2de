package daemon

import (
	"slices"

	"github.com/overhear-testbed/overhear/agent"
	"github.com/overhear-testbed/overhear/agent/internal/spool"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/dot11"
	"github.com/overhear-testbed/overhear/internal/run"
)

// capture spools frames in batches. A full spool costs frames, never the run.
type capture struct {
	spool *spool.Spool
	phy   drivers.PHY
	// onlyReal leaves out the frames that have crossed the kernel's network, and so are no 802.11 frames.
	onlyReal bool
	batch    []run.CapturedFrame
	lost     int64
}

func (c *capture) add(now drivers.Time, event *drivers.Event) {
	const batchFrames = 64
	captured := slices.Clone(event.Captured)
	if captured == nil && c.onlyReal {
		return
	} else if captured == nil {
		captured = dot11.AppendFrame(nil, agent.SenderAddress(event.Frame), c.phy, event.Rx, event.Frame)
	}
	if c.batch = append(c.batch, run.CapturedFrame{At: now, Bytes: captured}); len(c.batch) == batchFrames {
		c.store()
	}
}

func (c *capture) store() {
	if c.spool.Append(run.Entry{Capture: c.batch}) != nil {
		c.lost += int64(len(c.batch))
	}
	c.batch = c.batch[:0]
}

package controller

import (
	"fmt"

	"github.com/overhear-testbed/overhear/controller/internal/fleet"
	"github.com/overhear-testbed/overhear/controller/internal/turns"
)

// tolerableLateShare is about the throughput that may be lost to a slow host without a warning.
const tolerableLateShare = 0.1

func warnings(part fleet.Part) (found []string) {
	c := part.End.Conditions
	if c.LateShare > tolerableLateShare {
		found = append(found, cannotKeepUp(part.Node, c.LateShare))
	}
	if share := c.ForeignShare(); share != nil && *share > turns.TolerableForeignShare {
		found = append(found, fmt.Sprintf("the channel was busy at %s: others' frames took %.0f%% of the time", part.Node, 100**share))
	}
	if c.Throttled != nil && *c.Throttled {
		found = append(found, fmt.Sprintf("the processor of %s was throttled; cool it, and check its power supply", part.Node))
	}
	if c.UnderVoltage != nil && *c.UnderVoltage {
		found = append(found, fmt.Sprintf("%s was under voltage; use a stronger supply", part.Node))
	}
	if c.Overruns+c.Underruns > 0 {
		found = append(found, fmt.Sprintf("the SDR of %s lost samples, in %d overruns and %d underruns; lower the sample rate or the load", part.Node, c.Overruns, c.Underruns))
	}
	if c.Dropped > 0 {
		found = append(found, fmt.Sprintf("%s could not keep up: its kernel dropped %d received frames; use a lower rate", part.Node, c.Dropped))
	}
	if 100*c.LostEchoes > c.Sent {
		found = append(found, fmt.Sprintf("the radio of %s never confirmed %d of its %d frames", part.Node, c.LostEchoes, c.Sent))
	}
	if c.MeterMisses > 0 {
		found = append(found, fmt.Sprintf("%d readings of the meter of %s failed or were out of range, so its energy is less sure", c.MeterMisses, part.Node))
	}
	if c.Uncaptured > 0 {
		found = append(found, fmt.Sprintf("the capture of %s lacks %d frames, for want of room in its spool", part.Node, c.Uncaptured))
	}
	return found
}

func cannotKeepUp(who string, lateShare float64) string {
	return fmt.Sprintf("%s could not keep up for %.0f%% of the time, so throughput is too low; use a lower rate, fewer nodes or an idle machine", who, 100*lateShare)
}

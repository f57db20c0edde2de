package controller

import (
	"fmt"
	"time"

	"github.com/overhear-testbed/overhear/agent"
	"github.com/overhear-testbed/overhear/controller/internal/fleet"
	"github.com/overhear-testbed/overhear/controller/internal/turns"
	"github.com/overhear-testbed/overhear/internal/api/convert"
)

// tolerableLateShare is about the throughput that may be lost to a slow host without a warning.
const tolerableLateShare = 0.1

func conditions(part fleet.Part, access time.Duration) *agent.Conditions {
	c := part.End.GetConditions()
	conditions := &agent.Conditions{
		ClockOffset: part.Clock.Offset, ClockError: part.Clock.Error, Channel: int(c.GetChannel()), TxPowerDBm: convert.Optional[int](c.TxPowerDbm),
		KernelDrops: c.GetKernelDrops(), BadFCS: c.GetBadFcs(), LostEchoes: c.GetLostEchoes(), LateShare: c.GetLateShare(),
		ForeignShare: turns.ForeignShare(c), CPUShare: c.CpuShare, Throttled: c.Throttled, UnderVoltage: c.UnderVoltage,
		Overruns: c.GetOverruns(), Underruns: c.GetUnderruns(), Echo: c.GetEcho(), EchoLag: time.Duration(c.GetEchoLagNs()), Access: access,
	}
	if c.GetObservedNs() > 0 {
		conditions.BusyShare = new(float64(c.GetBusyNs()) / float64(c.GetObservedNs()))
	}
	return conditions
}

func warnings(part fleet.Part) (found []string) {
	c := part.End.GetConditions()
	if c.GetLateShare() > tolerableLateShare {
		found = append(found, cannotKeepUp(part.Node, c.GetLateShare()))
	}
	if share := turns.ForeignShare(c); share != nil && *share > turns.TolerableForeignShare {
		found = append(found, fmt.Sprintf("the channel was busy at %s: others' frames took %.0f%% of the time", part.Node, 100**share))
	}
	if c.GetThrottled() {
		found = append(found, fmt.Sprintf("the processor of %s was throttled; cool it, and check its power supply", part.Node))
	}
	if c.GetUnderVoltage() {
		found = append(found, fmt.Sprintf("%s was under voltage; use a stronger supply", part.Node))
	}
	if c.GetOverruns()+c.GetUnderruns() > 0 {
		found = append(found, fmt.Sprintf("the SDR of %s lost samples, in %d overruns and %d underruns; lower the sample rate or the load", part.Node, c.GetOverruns(), c.GetUnderruns()))
	}
	if c.GetKernelDrops() > 0 {
		found = append(found, fmt.Sprintf("%s could not keep up: its kernel dropped %d received frames; use a lower rate", part.Node, c.GetKernelDrops()))
	}
	if 100*c.GetLostEchoes() > c.GetSent() {
		found = append(found, fmt.Sprintf("the radio of %s never confirmed %d of its %d frames", part.Node, c.GetLostEchoes(), c.GetSent()))
	}
	if c.GetMeterMisses() > 0 {
		found = append(found, fmt.Sprintf("%d readings of the meter of %s failed or were out of range, so its energy is less sure", c.GetMeterMisses(), part.Node))
	}
	if c.GetUncaptured() > 0 {
		found = append(found, fmt.Sprintf("the capture of %s lacks %d frames, for want of room in its spool", part.Node, c.GetUncaptured()))
	}
	return found
}

func cannotKeepUp(who string, lateShare float64) string {
	return fmt.Sprintf("%s could not keep up for %.0f%% of the time, so throughput is too low; use a lower rate, fewer nodes or an idle machine", who, 100*lateShare)
}

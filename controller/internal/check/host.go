package check

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/fleet"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/internal/api"
	"github.com/overhear-testbed/overhear/internal/run"
)

const (
	leastDisk, comfortableDisk = 32e6, 300e6
	// Past these, nodes disagree on when a run starts, and on what day it is.
	largestClockError, largestClockOffset = 20 * time.Millisecond, time.Minute
)

func (n *Node) judgeVersion(described api.Description, ours string) {
	const remedy = "install the agent from the same build as this program"
	n.Version = described.Version
	switch {
	case described.Mismatch() != nil:
		n.find(Failed, "version", described.Remedy(), "its agent %s has API level %d, but this program needs %d", n.Version, described.Level, api.Level)
	case n.Version != ours:
		n.find(Warning, "version", remedy, "its agent is version %s, but this program is %s", n.Version, ours)
	}
}

func (s *subject) judgeRadio(settings drivers.Settings) {
	radio := s.described.Radio
	if s.described.RadioError != "" {
		s.find(Failed, "radio", "", "%s", s.described.RadioError)
		return
	}
	s.Radio, s.Driver, s.Firmware = radio.Name, radio.Driver, radio.Firmware
	var allowed []string
	for _, channel := range radio.Channels {
		if channel.Number == settings.Channel && s.channel.Number == 0 {
			s.channel = channel
		}
		if channel.Restriction == "" {
			allowed = append(allowed, fmt.Sprint(channel.Number))
		}
	}
	remedy := "set the node's country with \"iw reg set\""
	if len(allowed) > 0 {
		remedy = "use one of the channels " + strings.Join(allowed, ", ") + ", or " + remedy
	}
	switch {
	case s.channel.Number == 0:
		s.find(Failed, "channel", remedy, "its radio has no channel %d", settings.Channel)
	case s.channel.Restriction != "":
		s.find(Failed, "channel", remedy, "in the regulatory domain %q, channel %d is %s", radio.Country, settings.Channel, s.channel.Restriction)
	}
}

func (n *Node) judgeClock(clock fleet.Clock) {
	n.ClockOffsetMs, n.ClockErrorMs = new(float64(clock.Offset.Microseconds())/1000), new(float64(clock.Error.Microseconds())/1000)
	if clock.Error > largestClockError {
		n.find(Warning, "clock", "use a wired management network", "its clock is known only to within %v, which blurs the start and end of runs", clock.Error.Round(time.Millisecond))
	}
	if clock.Offset.Abs() > largestClockOffset {
		n.find(Warning, "clock", "give it a time server; runs are not affected, but its logs are", "its clock is off by %v", clock.Offset.Round(time.Second))
	}
}

func (n *Node) judgeMachine(machine api.Machine) {
	n.Kernel, n.FreeBytes, n.UnderVoltage = machine.Kernel, machine.FreeBytes, machine.UnderVoltage
	n.judgeThrottling(machine)
	const moreDisk, betterSupply = "free some space on the disk of the agent's state folder", "use a stronger power supply, or a powered USB hub for the adapter"
	switch free := float64(*cmp.Or(machine.FreeBytes, new(uint64))); {
	case machine.FreeBytes == nil:
		n.NotChecked["disk"] = "the agent cannot tell"
	case free < leastDisk:
		n.find(Failed, "disk", moreDisk, "only %.0f MB are free for its spool", free/1e6)
	case free < comfortableDisk:
		n.find(Warning, "disk", moreDisk, "only %.0f MB are free for its spool, which captures may fill", free/1e6)
	}
	switch {
	case isTrue(machine.UnderVoltage):
		n.find(Failed, "voltage", betterSupply, "it is under voltage, or was in the last minute, which slows it and upsets USB adapters")
	case isTrue(machine.UnderVoltageSinceBoot):
		n.find(Warning, "voltage", betterSupply, "it has been under voltage since it booted")
	}
}

func isTrue(flag *bool) bool { return flag != nil && *flag }

// judgeTiers returns the tier of most nodes, and fails the others.
func judgeTiers(all []*subject) (usual string) {
	counts := map[string]int{}
	for _, s := range all {
		if tier := string(s.described.Radio.Tier); tier != "" {
			counts[tier]++
		}
	}
	for _, tier := range slices.Sorted(maps.Keys(counts)) {
		if counts[tier] > counts[usual] {
			usual = tier
		}
	}
	for _, s := range all {
		if tier := string(s.described.Radio.Tier); tier != "" && tier != usual {
			s.find(Failed, "radio", "select another radio, or take it out of the testbed file", "its radio is of the tier %s, but the others are %s", tier, usual)
		}
	}
	return usual
}

// judgeConditions looks at what the node itself counted while it sent and listened.
func (n *Node) judgeConditions(c run.Conditions, settings drivers.Settings) {
	const (
		takenBack = "stop NetworkManager and wpa_supplicant from managing the adapter, and take its other interfaces down"
		lessLoad  = "stop other work on the host, or use a lower rate or a lighter load"
		lateShare = 0.05
	)
	if c.Channel != 0 && c.Channel != settings.Channel {
		n.find(Failed, "channel", takenBack, "its radio was set to channel %d, but is on %d", settings.Channel, c.Channel)
	}
	if settings.TxPowerDBm != nil && c.TxPowerDBm != nil && *c.TxPowerDBm != *settings.TxPowerDBm {
		n.find(Warning, "power", "ask for a power that the adapter and the country allow", "its radio was set to %d dBm, but says %d", *settings.TxPowerDBm, *c.TxPowerDBm)
	}
	// An agent takes an echo that is overtaken for lost.
	if lost := c.LostEchoes; lost > 0 && !n.found("order") {
		status := Warning
		if 10*lost > c.Sent {
			status = Failed
		}
		n.find(status, "echoes", "look in dmesg, and replug the adapter or "+otherAdapter, "its driver took %d frames and never reported %d of them as sent", c.Sent, lost)
	}
	// One that ignores the rate is given frames faster than it sends them.
	if 100*c.Refusals > c.Sent && !n.found("rate") {
		n.find(Warning, "queue", "give the adapter a USB port of its own, or use a lower rate", "its driver had no room %d times in %d frames", c.Refusals, c.Sent)
	}
	if c.Dropped > 0 {
		n.find(Warning, "drops", lessLoad, "its kernel dropped %d received frames, which look like losses on the air", c.Dropped)
	}
	if c.Malformed > 0 {
		n.find(Warning, "malformed", "upgrade its kernel, or "+otherAdapter, "its driver passed up %d frames with malformed headers", c.Malformed)
	}
	if c.LateShare > lateShare {
		n.find(Warning, "host", lessLoad, "its host was too late for the radio %.0f%% of the time", 100*c.LateShare)
	}
}

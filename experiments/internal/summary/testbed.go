package summary

import (
	"fmt"
	"slices"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/show"
)

// tolerableClockShare is the part of a flow's mean delay that may be clock error without a warning.
const tolerableClockShare = 0.1

// TierNotice says how real the results are, to a reader who does not know the tiers.
func (s *Summary) TierNotice() string {
	switch s.Tier {
	case drivers.Emulated:
		return "These results are emulated: no radio was used."
	case drivers.Lab:
		return "No radio was used: these results are from real agents on a modelled medium."
	case drivers.VM:
		return "No radio was used: these results are from a virtual machine's simulated adapters, on a modelled medium."
	case drivers.Hardware:
		return "These results were measured on real radios."
	}
	return fmt.Sprintf("These results are from the %s tier, which this version does not know.", show.Text(string(s.Tier)))
}

// Conditions is how a node fared in the runs that enter the averages, warmups included.
type Conditions struct {
	Node string
	Runs int
	// These are the worst of any run, or nil if the node never told.
	ClockErrorMS, LateShare           float64
	BusyShare, ForeignShare, CPUShare *float64
	// These count runs.
	Throttled, UnderVoltage int
	// These are sums. Ignored frames were damaged, or of another run.
	KernelDrops, LostEchoes, Ignored int64
	// These are the distinct settings that were read back from the radio.
	Channels, TxPowersDBm []int
}

func (c *Conditions) add(agent results.Agent) {
	c.Runs++
	c.ClockErrorMS, c.LateShare = max(c.ClockErrorMS, agent.ClockErrorMS), max(c.LateShare, agent.LateShare)
	c.BusyShare, c.ForeignShare, c.CPUShare = larger(c.BusyShare, agent.BusyShare), larger(c.ForeignShare, agent.ForeignShare), larger(c.CPUShare, agent.CPUShare)
	if agent.Throttled != nil && *agent.Throttled {
		c.Throttled++
	}
	if agent.UnderVoltage != nil && *agent.UnderVoltage {
		c.UnderVoltage++
	}
	c.KernelDrops += agent.KernelDrops
	c.LostEchoes += agent.LostEchoes
	c.Ignored += agent.BadFCS + agent.Damaged + agent.Foreign
	if !slices.Contains(c.Channels, agent.Channel) {
		c.Channels = append(c.Channels, agent.Channel)
	}
	if power := agent.TxPowerDBm; power != nil && !slices.Contains(c.TxPowersDBm, *power) {
		c.TxPowersDBm = append(c.TxPowersDBm, *power)
	}
}

func larger(a, b *float64) *float64 {
	if a == nil || b != nil && *b > *a {
		return b
	}
	return a
}

// NodeConditions has an entry for each node of a testbed, and none in the emulator.
func (s *Summary) NodeConditions() []*Conditions {
	var nodes []*Conditions
	byName := map[string]*Conditions{}
	of := func(name string) *Conditions {
		if byName[name] == nil {
			byName[name] = &Conditions{Node: name}
			nodes = append(nodes, byName[name])
		}
		return byName[name]
	}
	for _, machine := range s.campaign.Machines {
		if machine.Node != "" {
			of(machine.Node)
		}
	}
	for _, runs := range s.groups {
		for _, run := range runs {
			for _, agent := range run.Agents {
				of(agent.Node).add(agent)
			}
		}
	}
	return nodes
}

// ConditionsText is the worst that any node met. It is empty if no node reported.
func (s *Summary) ConditionsText() string {
	var worst Conditions
	for _, node := range s.NodeConditions() {
		worst.Runs += node.Runs
		worst.KernelDrops += node.KernelDrops
		worst.ClockErrorMS, worst.LateShare = max(worst.ClockErrorMS, node.ClockErrorMS), max(worst.LateShare, node.LateShare)
	}
	if worst.Runs == 0 {
		return ""
	}
	return fmt.Sprintf("At worst, a node was late for %s of a run, and its clock error was up to %s ms. Kernels dropped %s.",
		show.Percent(worst.LateShare), show.Number(worst.ClockErrorMS), show.Count(worst.KernelDrops, "frame"))
}

// doubtfulDelays names the flows whose delay the clocks cannot resolve. A delay is
// read off two clocks, so their errors add up.
func doubtfulDelays(run *results.Run) (doubts []string) {
	if len(run.Agents) == 0 {
		return nil
	}
	errorMS := make(map[string]float64, len(run.Agents))
	for _, agent := range run.Agents {
		errorMS[agent.Node] = agent.ClockErrorMS
	}
	for _, flow := range run.Flows {
		if mean, bound := flow.DelayMS.Mean, errorMS[flow.From]+errorMS[flow.To]; mean != nil && bound > tolerableClockShare**mean {
			doubts = append(doubts, fmt.Sprintf("%s ms from %s to %s may be off by %s ms", show.Number(*mean), flow.From, flow.To, show.Number(bound)))
		}
	}
	return doubts
}

// assumptions are those of the first point that has a modelled medium with signals.
func (s *Summary) assumptions() string {
	var texts []string
	for _, point := range s.campaign.Points {
		if text := s.campaign.Assumptions(point); text != "" && s.Tier != drivers.Hardware {
			texts = append(texts, text)
		}
	}
	switch texts = slices.Compact(texts); len(texts) {
	case 0:
		return ""
	case 1:
		return texts[0]
	}
	return texts[0] + " The report gives those of the other points."
}

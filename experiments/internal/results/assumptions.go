package results

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/overhear-testbed/overhear/drivers/medium/phy"
)

// Assumptions says what a point's medium took from its link table, and what it had to assume. It is empty unless the model is SINR.
func (c *Campaign) Assumptions(p Point) string {
	if p.Model != string(phy.SINR) || p.Topology < 0 || p.Topology >= len(c.Topologies) || c.Topologies[p.Topology] == nil {
		return ""
	}
	table := cmp.Or(c.LabLinks, c.Topologies[p.Topology])
	reach, given, assumed := table.Reach(), []string{"p"}, []string{}
	note := func(isGiven bool, what, assumption string) {
		if isGiven {
			given = append(given, what)
		} else {
			assumed = append(assumed, assumption)
		}
	}
	inferred := "signals inferred from p"
	if len(reach.Places) > 0 {
		inferred += " and distance"
	}
	note(reach.HasSNRs(), "signals", inferred)
	note(reach.HasPairs() || phy.TellsSensing(table), "who senses whom", p.Sensing+" sensing")
	if reach.HasPairs() {
		given = append(given, "interference between pairs of senders")
	}
	note(reach.FrameBytes > 0, "the length at which p holds", fmt.Sprintf("that p holds for %d bytes", phy.UsualFrameBytes))
	note(reach.LengthExponent != nil, "how loss depends on length", "loss that grows as the square root of length")
	if reach.AssumedRates {
		assumed = append(assumed, "p at the other rates")
	}
	text := "From the link table: " + strings.Join(given, ", ") + "."
	if len(assumed) > 0 {
		text += " Assumed: " + strings.Join(assumed, ", ") + "."
	}
	return text
}

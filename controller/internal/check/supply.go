package check

import (
	"slices"

	"github.com/overhear-testbed/overhear/controller/internal/testbed"
)

// judgeSupplies looks for the meters and relays of the testbed file, and switches nothing.
func judgeSupplies(all []*subject, bed *testbed.Testbed) {
	for i, s := range all {
		node := bed.Nodes[i]
		if s.described.MeterError != "" {
			s.find(Failed, "meter", "", "%s", s.described.MeterError)
		}
		if node.Power == nil || node.Power.Relay == "" {
			continue
		}
		host := all[slices.Index(bed.Names(), node.Power.Host)]
		if on, found := host.described.Relays[node.Power.Relay]; found && !on {
			s.find(Warning, "relay", "use \"overhear power on\"", "its power is switched off")
		} else if !found && host.described.Mismatch() == nil {
			s.find(Warning, "relay", "start that agent with --relay", "its power cannot be switched: %s has no relay on %s", host.Name, node.Power.Relay)
		}
	}
}

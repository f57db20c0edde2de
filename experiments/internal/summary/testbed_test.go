package summary

import (
	"slices"
	"strings"
	"testing"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
)

func TestTableOfARealTimeTier(t *testing.T) {
	// Mean delays are 10 ms for etx and 100 ms for more.
	runs := slices.Concat(series("etx", 0, 100, 100), series("more", 0, 10, 10))
	for i := range runs {
		runs[i].Agents = []results.Agent{{Node: "a", ClockErrorMS: 0.4, KernelDrops: 2}, {Node: "b", ClockErrorMS: 0.4}, {Node: "relay", ClockErrorMS: 3}}
	}
	runs[1].Agents[1].ClockErrorMS = 0.8
	runs[2].Agents[0].LateShare, runs[2].Warnings = 0.25, []string{"a was late", "b too"}
	runs[3].FailedAttempts = []string{"b did not answer"}

	for tier, notice := range map[drivers.Tier]string{drivers.Lab: "No radio was used", drivers.VM: "No radio was used", drivers.Hardware: "measured on real radios"} {
		c := campaign(2, "etx", "more")
		c.Tier = tier
		var table strings.Builder
		if err := Build(c, runs).WriteTable(&table); err != nil {
			t.Fatal(err)
		}
		text := strings.Join(strings.Fields(table.String()), " ")
		for _, want := range []string{
			notice, "late for 25% of a run, and its clock error was up to 3.00 ms. Kernels dropped 8 frames.",
			"still enter the averages: 1 of 2 for more. The first is r0 0: a was late",
			"more than once: 1 of 2 for more. The first is r0 1: b did not answer",
			"10% of a mean delay: 1 of 2 for etx. The first is r0 1: 10.0 ms from a to b may be off by 1.20 ms",
		} {
			if !strings.Contains(text, want) {
				t.Errorf("%s: %q is missing from\n%s", tier, want, &table)
			}
		}
	}
}

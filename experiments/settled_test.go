package experiments

import (
	"fmt"
	"strings"
	"testing"
)

// Nothing crosses a link until the backlogs differ by m, so 7 hops hold 20 × (1 + ... + 7) packets, which take 14 s to arrive.
func TestBuildingBackpressureIsNamedWithAWarmupThatSuffices(t *testing.T) {
	runWith := func(warmupS float64) *Results {
		return must(written(t, "topology: {generate: {kind: line, nodes: 8, p: 1}}\nalgorithms: [{name: backpressure, m: 20}]\nrepetitions: 1\npacket_bytes: 16",
			"medium: {mac: slotted, scheduler: lwf, signalling: ideal, link_state: known}\nflows: [{from: n1, to: n8, traffic: poisson, rate_pps: 40}]",
			fmt.Sprintf("warmup: %gs", warmupS)).Run(t.Context(), Options{Folder: t.TempDir()}))
	}
	early := runWith(1).summary
	needed := early.Runs[0].WarmupNeededS
	if early.Totals.Unsettled != 1 || needed < 14 || !strings.Contains(fmt.Sprint(early.Warnings), fmt.Sprintf("backpressure_r000, needs about warmup: %gs", needed)) {
		t.Fatalf("needs %v s, and warns of %q", needed, early.Warnings)
	}
	if settled := runWith(needed).summary.Runs[0].Settled; settled == nil || !*settled {
		t.Errorf("%v s are not enough", needed)
	}
}

package experiments

import (
	"fmt"
	"strings"
	"testing"
)

const fortyNodes = "topology: {generate: {kind: random, nodes: 40, neighbours: 8, p: 0.95, edge_p: 0.2}}\npacket_bytes: 16\nrepetitions: 1"

// With one sender at a time, a single path carries 1/ETX packets in a slot, and overhearing 1/EOTX.
func TestEachAlgorithmNearsItsTheoryOnFortyNodes(t *testing.T) {
	t.Parallel()
	theories := []struct {
		algorithm string
		overhears bool
		least     float64
	}{
		{"etx", false, 0.96}, {"credit-singlepath", false, 0.96}, {"singlepro", false, 0.96}, {"backpressure", false, 0.96},
		{"parn", false, 0.96 / 1.1}, // each packet brings 1 + ε shadows
		{"handoff", true, 0.96}, {"exor", true, 0.96}, {"divbar", true, 0.94}, {"edivbar", true, 0.94},
		// The proofs of these are for endless generations. Radunović et al. report a loss of up to 22% at 32 packets.
		{"credit", true, 0.78}, {"{name: more, order: eotx, generation: 128}", true, 0.78}, {"mulpro", true, 0.78},
	}
	var algorithms []string
	for _, theory := range theories {
		algorithms = append(algorithms, theory.algorithm)
	}
	campaign := written(t, fortyNodes, "algorithms: ["+strings.Join(algorithms, ", ")+"]", "flows: [{random: 1, min_hops: 3}]",
		"medium: {mac: slotted, scheduler: lwf, signalling: ideal, link_state: known}", "warmup: 8s", "duration: 10s")
	for _, run := range must(campaign.Run(t.Context(), Options{Folder: t.TempDir()})).summary.Runs {
		for _, theory := range theories {
			if theory.algorithm != run.Algorithm && !strings.Contains(theory.algorithm, "name: "+run.Algorithm+",") {
				continue
			}
			flow := run.Flows[0]
			cost := flow.ETX
			if theory.overhears {
				cost = flow.EOTX
			}
			share := flow.ThroughputPPS * cost / 1000
			if t.Logf("%s: %.2f", run.Algorithm, share); share < theory.least || share > 1.06 {
				t.Errorf("%s reaches %.2f of its theory, want at least %.2f", run.Algorithm, share, theory.least)
			}
		}
	}
}

// Theorem 1 of Bhorkar et al.: without interference, D-ORCD and DIVBAR carry any load to one sink that can be carried.
func TestThroughputOptimalAlgorithmsCarryMostOfTheLargestLoad(t *testing.T) {
	t.Parallel()
	at := func(ratePPS float64) *Campaign {
		return written(t, fortyNodes, "algorithms: [{name: dorcd, retries: 99, advert: 50ms}, {name: edivbar, retries: 99}]",
			fmt.Sprintf("flows: [{pattern: to-sink, to: n1, traffic: poisson, rate_pps: %g}]", ratePPS),
			"medium: {mac: slotted, interference: none, signalling: ideal, link_state: known}", "warmup: 5s", "duration: 5s")
	}
	largest := must(at(1).Bound(t.Context(), 0, 0)).MaxLoad.Scale
	for _, run := range must(at(0.85*largest).Run(t.Context(), Options{Folder: t.TempDir()})).summary.Runs {
		share := run.ThroughputPPS / (39 * 0.85 * largest)
		if t.Logf("%s: %.3f of %.1f", run.Algorithm, share, largest); share < 0.96 {
			t.Errorf("%s delivers %.2f of a load that is 85%% of the largest", run.Algorithm, share)
		}
	}
}

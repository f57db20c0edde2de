package scale

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/overhear-testbed/overhear/agent/protocol"
)

// network is a spec whose density does not depend on its size: 8 neighbours
// each, and a saturated flow between a random pair for every ten nodes.
func network(algorithm, linkState string, nodes, seconds int) string {
	warmupS := 2
	if linkState == "probed" {
		warmupS = max(10, nodes*75/1000) // about what "run" advises
	}
	return fmt.Sprintf(`
topology: {generate: {kind: random, nodes: %d, neighbours: 8, p: 1, edge_p: 0.5}}
medium: {model: graph, link_state: %s}
algorithms: [%s]
flows: [{random: %d}]
warmup: %ds
duration: %ds
repetitions: 1
`, nodes, linkState, algorithm, nodes/10, warmupS, seconds)
}

// forEach leaves out the multicast algorithms, which take too few receivers for the largest network.
func forEach(b *testing.B, measure func(b *testing.B, algorithm, linkState string)) {
	for _, linkState := range []string{"known", "probed"} {
		for _, algorithm := range protocol.Emulable() {
			if !algorithm.Multicast {
				b.Run(linkState+"/"+algorithm.Name, func(b *testing.B) {
					for b.Loop() {
						measure(b, algorithm.Name, linkState)
					}
					b.ReportMetric(0, "ns/op")
				})
			}
		}
	}
}

// BenchmarkFrameCost gives an algorithm's time per frame at 100 nodes, relative to that of etx: the median of five pairs of runs.
func BenchmarkFrameCost(b *testing.B) {
	forEach(b, func(b *testing.B, algorithm, linkState string) {
		perFrame := func(algorithm string) float64 {
			cost, _ := costOf(b, network(algorithm, linkState, 100, 10))
			return cost.microsecondsPerFrame()
		}
		var ratios [5]float64
		for i := range ratios {
			ratios[i] = perFrame(algorithm) / perFrame("etx")
		}
		slices.Sort(ratios[:])
		b.ReportMetric(ratios[len(ratios)/2], "times-etx")
	})
}

// BenchmarkNodes runs the small network before and after the large one, since other work on the machine comes and goes.
func BenchmarkNodes(b *testing.B) {
	forEach(b, func(b *testing.B, algorithm, linkState string) {
		before, _ := costOf(b, network(algorithm, linkState, 100, 10))
		large, _ := costOf(b, network(algorithm, linkState, 1000, 10))
		after, _ := costOf(b, network(algorithm, linkState, 100, 10))
		small := (before.microsecondsPerFrame() + after.microsecondsPerFrame()) / 2
		b.ReportMetric(small, "µs/frame@100")
		b.ReportMetric(large.microsecondsPerFrame(), "µs/frame@1000")
		b.ReportMetric(large.microsecondsPerFrame()/small, "time-ratio")
		b.ReportMetric(large.PeakMB, "MB@1000")
		b.ReportMetric(large.ProcessorS, "s@1000")
	})
}

func BenchmarkDuration(b *testing.B) {
	forEach(b, func(b *testing.B, algorithm, linkState string) {
		short, _ := costOf(b, network(algorithm, linkState, 100, 30))
		long, _ := costOf(b, network(algorithm, linkState, 100, 300))
		b.ReportMetric(short.PeakMB, "MB@30s")
		b.ReportMetric(long.PeakMB, "MB@300s")
		b.ReportMetric(long.PeakMB/short.PeakMB, "memory-ratio")
	})
}

// BenchmarkDrops overloads a weak last hop, so that most packets are dropped.
func BenchmarkDrops(b *testing.B) {
	links := filepath.Join(b.TempDir(), "links.csv")
	must(0, os.WriteFile(links, []byte("from,to,p\na,b,1\nb,a,1\nb,c,0.3\nc,b,0.3\n"), 0o600))
	const spec = `
topology: {file: %q}
medium: {model: graph, phy: 11a, rate_mbps: 54}
algorithms: [exor]
flows: [{from: a, to: c, traffic: poisson, rate_pps: 1500}]
duration: %ds
repetitions: 1
`
	short, _ := costOf(b, fmt.Sprintf(spec, links, 1000))
	long, _ := costOf(b, fmt.Sprintf(spec, links, 10_000))
	b.ReportMetric(short.PeakMB, "MB@1000s")
	b.ReportMetric(long.PeakMB, "MB@10000s")
	b.ReportMetric(long.PeakMB/short.PeakMB, "memory-ratio")
}

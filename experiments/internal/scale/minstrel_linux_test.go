package scale

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/medium/phy"
	"github.com/overhear-testbed/overhear/mesh"
)

// BenchmarkMinstrelBesideNS3 gives the share of the best fixed rate's throughput that each Minstrel gets on a lone link whose ACKs all arrive.
func BenchmarkMinstrelBesideNS3(b *testing.B) {
	program := buildNS3(b, "minstrel")
	for _, delivery := range [][]float64{
		{1, 1, 1, 1}, {1, 0.98, 0.95, 0.8}, {1, 0.95, 0.9, 0.3}, {0.95, 0.9, 0.15, 0}, {0.9, 0.2, 0, 0}, {0.8, 0.75, 0.7, 0.6},
		{1, 1, 1, 1, 1, 1, 0.98, 0.95}, {1, 1, 1, 1, 0.98, 0.9, 0.4, 0.1}, {1, 0.95, 0.95, 0.8, 0.3, 0, 0, 0}, {1, 1, 0.97, 0.9, 0.6, 0.2, 0.05, 0},
	} {
		l := load{phy: drivers.PHY11b, senders: []mesh.NodeID{0}, next: map[mesh.NodeID]mesh.NodeID{0: 1}, bytes: phy.UsualFrameBytes, duration: 20 * time.Second}
		if len(delivery) > len(l.phy.RatesMbps()) {
			l.phy = drivers.PHY11a
		}
		var links []mesh.Link
		for i, mbps := range l.phy.RatesMbps() {
			links = append(links, mesh.Link{From: 0, To: 1, P: delivery[i], RateMbps: mbps}, mesh.Link{From: 1, To: 0, P: 1, RateMbps: mbps})
		}
		l.table = must(mesh.NewTable([]string{"a", "b"}, links))
		chances := strings.Trim(fmt.Sprint(delivery), "[]")
		b.Run(chances, func(b *testing.B) {
			var ours, theirs float64
			for l.seed = 1; b.Loop(); l.seed++ {
				ours += l.minstrelShare(b)
				var minstrel, best float64
				args := strings.Fields(fmt.Sprintln(l.bytes, l.duration.Seconds(), l.seed, chances))
				must(fmt.Sscan(string(must(exec.CommandContext(b.Context(), program, args...).Output())), &minstrel, &best))
				theirs += minstrel / best
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(ours/float64(b.N), "share")
			b.ReportMetric(theirs/float64(b.N), "ns3-share")
		})
	}
}

func (l load) minstrelShare(tb testing.TB) float64 {
	best := 0.0
	for _, l.rateMbps = range l.phy.RatesMbps() {
		if must(l.table.At(l.rateMbps)).P(0, 1) > 0 {
			best = max(best, l.inEmulator(tb).received)
		}
	}
	l.rateMbps, l.autoRate = l.phy.RatesMbps()[0], true
	return l.inEmulator(tb).received / best
}

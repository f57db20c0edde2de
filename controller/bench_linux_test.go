package controller_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/air"
)

// processorTime sums the scheduler's own count over a process's threads.
func processorTime(pid int) (total time.Duration) {
	for _, path := range need(filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", pid))) {
		total += time.Duration(need(strconv.ParseInt(strings.Fields(string(need(os.ReadFile(path))))[0], 10, 64)))
	}
	return total
}

// BenchmarkAgent watches the process of a relay that recodes 1,500-byte packets
// at 54 Mb/s. All of its processor time, in the kernel too, is charged to the
// frames that it forwards: hearing, decoding, probing and the control plane.
func BenchmarkAgent(b *testing.B) {
	const (
		line = "from,to,p\na,b,1\nb,a,1\nb,c,1\nc,b,1\na,c,0.1\nc,a,0.1\n"
		spec = `
algorithms: [more]
flows: [{from: a, to: c}]
medium: {phy: 11a, rate_mbps: 54}
packet_bytes: 1500
warmup: 1s
duration: 15s
repetitions: 1
`
	)
	l := startLab(b, line)
	relay := l.agent("b")
	before, forwarded := processorTime(relay), 0
	for b.Loop() {
		s := newCampaign(b, line, spec).run(l.testbed)
		s.expectIntact(b, "lab")
		forwarded += s.Runs[0].Nodes[1].Transmissions.Data
	}
	perCore := float64(forwarded) / (processorTime(relay) - before).Seconds()
	onAir := 1 / (&drivers.Info{PHY: drivers.PHY11a, RateMbps: 54}).FrameTime(1500).Seconds()
	peakKB := regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(need(os.ReadFile(fmt.Sprintf("/proc/%d/status", relay))))[1]

	b.ReportMetric(0, "ns/op")
	b.ReportMetric(perCore, "frames/s/core")
	b.ReportMetric(perCore/onAir, "x-air-rate")
	b.ReportMetric(need(strconv.ParseFloat(string(peakKB), 64))*1024/1e6, "MB-resident")
	b.ReportMetric(float64(need(os.Stat(filepath.Join(l.programs, "overhear-agent"))).Size())/1e6, "MB-binary")
}

// BenchmarkAdapters holds each adapter against the emulator with agents as processes, at every rate that each adapter honours.
func BenchmarkAdapters(b *testing.B) {
	for _, name := range air.AdapterNames() {
		rates := []float64{1, 6}
		if !need(air.FindAdapter(name)).StuckRate {
			rates = slices.Concat(drivers.PHY11b.RatesMbps(), drivers.PHY11a.RatesMbps(), drivers.PHY11n.RatesMbps())
		}
		for line, links := range map[string]string{"lossy": lossyLine, "hidden": hiddenLine} {
			b.Run(name+"/"+line, func(b *testing.B) {
				testbed := startLab(b, links, "--adapter", name).testbed
				for _, rate := range rates {
					b.Run(fmt.Sprintf("%gMbps", rate), func(b *testing.B) { benchmarkRate(b, testbed, links, rate) })
				}
			})
		}
	}
}

func benchmarkRate(b *testing.B, testbed, links string, rateMbps float64) {
	for b.Loop() {
		// With a weak shortcut, handoff varies by a tenth between emulated runs of 2,500 frames.
		for algorithms, frames := range map[string]int{"etx, " + shortMore: 2500, shortHandoff: 10_000} {
			for algorithm, ratio := range overEmulator(b, testbed, links, rateMbps, max(frames, int(rateMbps*200)), algorithms) {
				b.ReportMetric(ratio, algorithm+"/emulated")
			}
		}
	}
	b.ReportMetric(0, "ns/op")
}

package scale

import (
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/overhear-testbed/overhear/experiments"
	"github.com/overhear-testbed/overhear/internal/testenv/browsertest"
)

// paint goes to the end of the page, waits until that is drawn, and counts the charts.
const paint = `(async () => {
	scrollTo(0, document.documentElement.scrollHeight);
	await new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)));
	return document.querySelectorAll('svg').length;
})()`

// BenchmarkReport makes campaigns of 10,000 short runs, rebuilds each one's report from its folder, and opens it.
func BenchmarkReport(b *testing.B) {
	const runs = `
topology: {generate: {kind: random, nodes: 10, neighbours: 4}}
medium: {model: graph, link_state: known}
algorithms: [etx, more]
flows: [{random: 2, traffic: poisson, rate_pps: 20}]
warmup: 0s
duration: 2s
`
	for _, c := range [][2]string{
		{"repetitions", "repetitions: 5000"},
		{"sweep", "repetitions: 10\nsweep: {flows.0.rate_pps: " + steps(2, 25) + ", packet_bytes: " + steps(50, 20) + "}"},
	} {
		b.Run(c[0], func(b *testing.B) {
			campaign, folder := costOf(b, runs+c[1])
			tab := browsertest.Open(b)
			if err := chromedp.Do(tab, chromedp.Navigate("about:blank")); err != nil {
				b.Fatal(err)
			}
			for b.Loop() {
				start := time.Now()
				path := must(experiments.Report(b.Context(), []string{filepath.Join(folder, "out")}, experiments.ReportOptions{})).ReportPath
				b.ReportMetric(time.Since(start).Seconds(), "write-s")

				start = time.Now()
				if err := chromedp.Do(tab, chromedp.Navigate((&url.URL{Scheme: "file", Path: path}).String())); err != nil {
					b.Fatal(err)
				}
				if charts := must(chromedp.Run(tab, chromedp.Evaluate[int](paint, chromedp.EvalAwaitPromise))); charts == 0 {
					b.Fatal("the page has no charts")
				}
				b.ReportMetric(time.Since(start).Seconds(), "open-s")
				b.ReportMetric(float64(must(os.Stat(path)).Size())/1e6, "page-MB")
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(campaign.ProcessorS, "campaign-s")
			b.ReportMetric(campaign.PeakMB, "campaign-MB")
		})
	}
}

// steps lists the first multiples of a number, for a sweep.
func steps(size, count int) string {
	values := make([]string, count)
	for i := range values {
		values[i] = strconv.Itoa(size * (i + 1))
	}
	return "[" + strings.Join(values, ", ") + "]"
}

package report

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/testenv/browsertest"
)

// inspect returns what is wrong with the open page. It loads each saved chart as
// an image, which fails unless the file is valid SVG, and counts its dark pixels.
const inspect = `(async () => {
	const faults = [];
	for (const e of document.querySelectorAll('*')) {
		if (['script', 'img', 'iframe'].includes(e.localName) || e.getAttributeNames().some(a => a.startsWith('on'))) faults.push('active: ' + e.outerHTML);
	}
	if (document.documentElement.scrollWidth > innerWidth) faults.push('the page scrolls sideways');
	const links = document.querySelectorAll('a[download]');
	if (links.length < 10) faults.push('too few charts');
	for (const link of links) {
		const image = new Image();
		image.src = link.href;
		await image.decode().catch(() => faults.push(link.download + ' does not parse'));
		const canvas = new OffscreenCanvas(image.width, image.height).getContext('2d');
		canvas.drawImage(image, 0, 0);
		const dark = canvas.getImageData(0, 0, image.width, image.height).data.reduce((n, v, i) => n + (i % 4 == 1 && v < 128), 0);
		if (dark < 300 || dark > image.width * image.height / 2) faults.push(link.download + ' is blank');
	}
	// Texts are fitted to Helvetica's widths, which the machine's fonts may lack.
	const ruler = new OffscreenCanvas(1, 1).getContext('2d');
	ruler.font = '100px ' + document.querySelector('svg').getAttribute('font-family');
	if (Math.abs(ruler.measureText('0').width - 55.6) > 0.5) return faults;
	for (const text of document.querySelectorAll('svg text')) {
		const inner = text.getBoundingClientRect(), outer = text.ownerSVGElement.getBoundingClientRect();
		if (inner.left < outer.left - 1 || inner.right > outer.right + 1 || inner.top < outer.top - 1 || inner.bottom > outer.bottom + 1) faults.push('cut off: ' + text.textContent);
	}
	return faults;
})()`

func TestInABrowser(t *testing.T) {
	t.Parallel()
	ctx := browsertest.Open(t)
	page := tainted(t)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(page) }))
	defer server.Close()

	const phone = 360
	if err := chromedp.Do(ctx, chromedp.EmulateViewport(phone, 740), chromedp.Navigate(server.URL)); err != nil {
		t.Fatal(err)
	}
	faults, err := chromedp.Run(ctx, chromedp.Evaluate[[]string](inspect, chromedp.EvalAwaitPromise))
	if err != nil || len(faults) > 0 {
		t.Errorf("%v %q", err, faults)
	}
	if name, err := chromedp.Run(ctx, chromedp.Evaluate[string](`document.querySelector('h1').textContent`)); name != "made up<script>alert(1)</script>" {
		t.Errorf("the name reads %q: %v", name, err)
	}
	if requests, dialogs := ctx.Seen(); len(requests) != 1 || len(dialogs) > 0 {
		t.Errorf("the page asked for %q and opened the dialogs %q; want only itself", requests, dialogs)
	}
}

func TestAMonthOnEveryScreen(t *testing.T) {
	t.Parallel()
	tab := browsertest.Open(t)
	f := small()
	f.algorithms, f.repetitions, f.flows = []string{"etx", "more", "credit-singlepath"}, 30, 3
	c, runs := f.build(t)
	onTestbed(drivers.Hardware, "", c, runs)
	night := func(i int) time.Time { return time.Date(2026, time.March, 1+i, 2, 0, 0, 0, time.UTC) }
	c.Equipment = []results.Equipment{{Node: "n1", Kernel: "6.6", Seen: []time.Time{night(0)}}, {Node: "n1", Kernel: "6.12", Seen: []time.Time{night(9)}}}
	for i := range runs {
		run := &runs[i]
		run.Sitting, run.Ended, run.Survey = 1+run.Repetition, night(run.Repetition), "any"
		if run.ThroughputPPS = 200 + run.ThroughputPPS/5; run.Algorithm == "more" {
			run.ThroughputPPS += float64(200 - 120*min(run.Repetition/17, 1))
		}
	}
	page := render(t, c, runs)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(page) }))
	defer server.Close()
	if err := chromedp.Do(tab, chromedp.Navigate(server.URL)); err != nil {
		t.Fatal(err)
	}
	tab.Look(t, "report", ".verdicts, .judged td:last-child, .stacks td:first-of-type")
	if headline, err := chromedp.Run(tab, chromedp.Evaluate[string](`document.querySelector('.verdicts li').textContent`)); !strings.HasPrefix(headline, "more is best in throughput") {
		t.Errorf("the headline is %q: %v", headline, err)
	}
	says(t, string(page), "sitting of 2026-03-18 02:00 UTC", "<td>kernel</td><td>6.6</td><td>6.12</td>")
	says(t, strings.Join(saved(t, page), ""), "|shift|change of equipment|", "Link quality by sitting")
}

package dashboard

import (
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/overhear-testbed/overhear/controller/internal/history"
	"github.com/overhear-testbed/overhear/controller/remote"
	"github.com/overhear-testbed/overhear/internal/testenv/browsertest"
)

// crossed has a square whose diagonals cross, with a node on one side and one far off.
func crossed() Overview {
	now := time.Now()
	o := Overview{Status: remote.Status{Time: now, LastSweep: now}, Positions: map[string][]float64{
		"lobby": {0, 0}, "stairs": {5, 0}, "kitchen": {10, 0}, "office": {10, 9}, "library": {0, 9}, "roof-north-antenna": {16, 5},
	}}
	names := []string{"lobby", "stairs", "kitchen", "office", "library", "roof-north-antenna"}
	for i, from := range names {
		o.Nodes = append(o.Nodes, remote.Node{Name: from, Up: true, Tier: "lab"})
		for j, to := range names {
			if i != j && (max(i, j) < 5 || min(i, j) == 3) {
				o.Links = append(o.Links, history.Sample{Link: history.Link{From: from, To: to}, Time: now, Sent: 100, Heard: int64(100 - 10*(i+j) - i*j), SignalDBm: new(-60.0)})
			}
		}
	}
	row := Row{Entry: remote.Entry{ID: 1, Name: "study", User: "student", Kind: remote.Campaign, State: remote.Running, Runs: 8, Started: now}, MayCancel: true}
	row.Algorithms = []string{"etx", "more", "credit", "credit-singlepath", "multicast-tree", "backpressure", "handoff, with generations of 64 packets and every repair of the link layer"}
	// They run in another order than the spec's, and some have not yet.
	for second := range 100 {
		row.Seconds = append(row.Seconds, Second{now.Add(time.Duration(second-100) * time.Second), row.Algorithms[[]int{2, 6, 1, 3}[second/25]], float64(200 + second/25*30 + second%7*5)})
	}
	o.Open = []Row{row}
	return o
}

func TestACrowdedPageInABrowser(t *testing.T) {
	tab, pages, o := browsertest.Open(t), New(), crossed()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _ = pages.Overview(w, "student", o) }))
	defer server.Close()
	if err := chromedp.Do(tab, chromedp.Navigate(server.URL)); err != nil {
		t.Fatal(err)
	}
	read := func(script string) []string {
		t.Helper()
		texts, err := chromedp.Run(tab, chromedp.Evaluate[[]string](script))
		if err != nil {
			t.Fatal(err)
		}
		return texts
	}
	tab.Look(t, "crowded", "a, button, td")
	for _, width := range []int64{390, 1280} {
		if err := chromedp.Do(tab, chromedp.EmulateViewport(width, 800)); err != nil {
			t.Fatal(err)
		}
		// The pointer reaches each link on its figure, and on most of its line.
		if unreachable := read(`[...document.querySelectorAll('#mesh .p')].filter(label => {
			const key = label.parentNode.dataset.key, box = label.getBoundingClientRect();
			const hits = p => document.elementFromPoint(p.x, p.y).closest('a')?.dataset.key == key;
			const line = document.querySelector('#mesh [data-key="' + key + '"] path');
			const along = [2, 3, 4, 5, 6, 7, 8].map(i => line.getPointAtLength(line.getTotalLength() * i / 10).matrixTransform(line.getScreenCTM()));
			return !hits({x: box.x + box.width / 2, y: box.y + box.height / 2}) || along.filter(hits).length < 4;
		}).map(label => label.parentNode.dataset.key)`); len(unreachable) > 0 || len(read(`[...document.querySelectorAll('#mesh .p')].map(e => e.textContent)`)) != 11 {
			t.Errorf("at %d, these cannot be picked: %q", width, unreachable)
		}
		legend := strings.Join(read(`[...document.querySelectorAll('#on-air text')].filter(e => e.checkVisibility()).map(e => e.textContent)`), "")
		if want := strings.Join(o.Open[0].Algorithms, ""); !strings.HasPrefix(legend, want) || !strings.Contains(legend, time.Now().Format("time (MST)")) {
			t.Errorf("at %d, the chart says %q", width, legend)
		}
	}
	if rows := read(`[...document.querySelectorAll('#links tbody tr')].map(e => e.innerText.split('\t').slice(0, 3).join())`); len(rows) != 11 || !slices.Contains(rows, "stairs to office,0.57,0.57") {
		t.Errorf("the table has %q", rows)
	}
}

func TestAnAlgorithmKeepsItsColourAsOthersAppear(t *testing.T) {
	row := crossed().Open[0]
	all := row.Seconds
	// credit is the third, and so is green, as in the report.
	for _, seconds := range []int{20, 100} {
		row.Seconds = all[:seconds]
		if green := regexp.MustCompile(`<path d="M[^"]{100,}" fill="none" stroke="#009e73"`); len(green.FindAllString(string(row.Throughput()), -1)) != 2 {
			t.Errorf("after %d seconds: %s", seconds, row.Throughput())
		}
	}
}

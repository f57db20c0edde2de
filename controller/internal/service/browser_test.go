package service_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/overhear-testbed/overhear/controller"
	"github.com/overhear-testbed/overhear/controller/remote"
	"github.com/overhear-testbed/overhear/internal/testenv/browsertest"
)

type visitor struct {
	*browsertest.Tab
	t *testing.T
}

func (v visitor) do(steps ...chromedp.Action[chromedp.Void]) {
	v.t.Helper()
	if err := chromedp.Do(v, steps...); err != nil {
		v.t.Fatal(err)
	}
}

// sees waits until an element has a text. It outlasts loading and refreshing.
func (v visitor) sees(selector, text string) {
	v.t.Helper()
	v.finds(fmt.Sprintf("[...document.querySelectorAll(%q)].some(e => !e.hidden && e.textContent.includes(%q))", selector, text))
}

func (v visitor) finds(condition string) {
	v.t.Helper()
	eventually(v.t, condition, func() bool {
		holds, _ := chromedp.Run(v, chromedp.Evaluate[bool](condition))
		return holds
	})
}

// clicks does not use the mouse, since the page may swap the element at any time.
func (v visitor) clicks(selector string) {
	v.t.Helper()
	v.finds(fmt.Sprintf("document.querySelector(%q).dispatchEvent(new MouseEvent('click', {bubbles: true})) || true", selector))
}

// looks checks the page's soundness, and leaves a screenshot where "go test -artifacts" keeps it.
func (v visitor) looks(name string) {
	v.t.Helper()
	v.finds("document.readyState == 'complete' && document.documentElement.scrollWidth <= innerWidth && !document.querySelector('img, script:not([type=module])')")
	check(os.WriteFile(filepath.Join(v.t.ArtifactDir(), name+".png"), need(chromedp.Run(v, chromedp.FullScreenshot(100))), 0o600))
}

func TestInABrowser(t *testing.T) {
	t.Parallel()
	v := visitor{browsertest.Open(t), t}
	const node, name = "<script>alert(1)</script>", `<script>alert(2)</script><img src=x onerror=alert(3)>`
	nodes := []string{"a", node, "c"}
	bed, _ := startLab(t, line(0.9, nodes...))
	s := newServer(t, controller.MonitorOptions{TestbedPath: bed.Path, Every: time.Hour}).start()
	done := s.await(s.submit(campaign(nodes, map[string]any{"name": name, "algorithms": []string{"etx", "exor"}, "survey_frames": 25})), remote.Done)

	v.do(chromedp.EmulateViewport(1200, 800), chromedp.Navigate(s.url), chromedp.SendKeys("input[name=token]", "wrong\r"))
	v.sees(".alarm", "wrong or revoked")
	v.looks("sign-in")
	v.do(chromedp.SendKeys("input[name=token]", s.token+"\r"))
	v.sees("#on-air", "No campaign is running")
	v.sees("#nodes th", node)
	v.sees("#mesh title", node)

	// From here on the page must follow by itself.
	v.finds("window.sameLoad = true")
	running := s.submit(campaign(nodes, map[string]any{"name": name, "duration": "1h"}))
	v.sees("#on-air b", name)
	v.finds("Math.abs(parseInt(document.querySelector('#on-air .now').textContent) - 50) < 10")
	v.finds("[...document.querySelectorAll('#on-air path[stroke=\"#0072b2\"]')].some(p => p.getBBox().width > 40) && window.sameLoad")
	v.looks("overview")
	v.do(chromedp.EmulateViewport(360, 740))
	v.looks("phone")
	v.do(chromedp.EmulateViewport(1200, 800))

	v.clicks(fmt.Sprintf("[data-entry='%d'] button", running))
	v.sees(fmt.Sprintf("#recent [data-entry='%d']", running), "cancelled by admin")
	s.await(running, remote.Cancelled)

	v.clicks("#mesh a")
	v.sees("#figures th", node)
	v.looks("link")
	v.clicks("nav a[href='/campaigns']")
	v.sees("h2", "Past campaigns")
	v.clicks(fmt.Sprintf("[data-entry='%d'] a", done.ID))
	v.sees("h1", name)
	v.looks("report")

	v.do(chromedp.Navigate(s.url))
	s.stop()
	v.sees("#stale", "out of date")
	requests, dialogs := v.Seen()
	if slices.ContainsFunc(requests, func(url string) bool { return !strings.HasPrefix(url, s.url+"/") }) || !slices.Equal(dialogs, []string{"Cancel number 2?"}) {
		t.Errorf("the pages asked for %q, and opened the dialogs %q", requests, dialogs)
	}
}

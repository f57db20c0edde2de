package service_test

import (
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"

	"github.com/overhear-testbed/overhear/controller"
	"github.com/overhear-testbed/overhear/controller/internal/labtest"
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

func (v visitor) reads(expression string) string {
	v.t.Helper()
	text, err := chromedp.Run(v, chromedp.Evaluate[string]("String("+expression+")"))
	if err != nil {
		v.t.Fatal(err)
	}
	return text
}

// clicks does not use the mouse, since the page may move at any time.
func (v visitor) clicks(selector string) {
	v.t.Helper()
	v.finds(fmt.Sprintf("document.querySelector(%q).dispatchEvent(new MouseEvent('click', {bubbles: true})) || true", selector))
}

// opens follows a link, which unlike chromedp.Navigate may lead to the page that is open, or on to another.
func (v visitor) opens(url string) {
	v.t.Helper()
	v.reads(fmt.Sprintf("window.left = true, setTimeout(() => location.href = %q)", url))
	v.finds("!window.left && document.readyState == 'complete'")
}

func (v visitor) looks(name string) {
	v.t.Helper()
	v.finds("document.readyState == 'complete' && !document.querySelector('img, script:not([type=module])')")
	v.Look(v.t, name, "a, button, td")
	if bare := v.reads(`[...document.querySelectorAll('h2, p, td')].map(e => e.textContent).join().match(/(?<![\w:])\d\d:\d\d:\d\d(?! [A-Z+-]|[\w:])/)`); bare != "null" {
		v.t.Errorf("the time %s has no zone", bare)
	}
}

func row(id int64) string { return fmt.Sprintf("[data-entry='%d']", id) }

func TestInABrowser(t *testing.T) {
	t.Parallel()
	v := visitor{browsertest.Open(t), t}
	const node, name = "<script>alert(1)</script>", `<script>alert(2)</script><img src=x onerror=alert(3)>`
	nodes := []string{"a", node, "c"}
	bed, _ := startLab(t, line(0.9, nodes...))
	cable := labtest.LayCable(t, bed, "c")
	s := newServer(t, controller.MonitorOptions{TestbedPath: bed.Path, Every: time.Hour}).start()
	done := s.await(s.submit(campaign(nodes, map[string]any{"name": name, "algorithms": []string{"etx", "exor"}, "survey_frames": 25})), remote.Done)

	v.do(chromedp.EmulateViewport(1280, 800), chromedp.Navigate(s.url+"/campaigns?below=9"), chromedp.SendKeys("input[name=token]", "wrong\r"))
	v.sees(".alarm", "wrong or revoked")
	v.looks("sign-in")
	v.do(chromedp.SendKeys("input[name=token]", s.token+"\r"))
	v.sees("h2", "Past campaigns")
	v.finds("location.search == '?below=9'")
	v.looks("campaigns")
	v.clicks(row(done.ID) + " a")
	v.sees("h1", name)

	v.do(chromedp.Navigate(s.url))
	v.sees("#on-air", "No campaign is running")
	v.sees("#nodes th", node)
	v.sees("#mesh title", node)
	const links = "document.querySelector('#mesh').innerHTML + document.querySelector('#links').innerHTML"
	swept := v.reads(links)

	// From here on the page must follow by itself. The nodes' own estimates come every five seconds, and must not show as the sweep's.
	v.finds("window.sameLoad = true")
	running := s.submit(campaign(nodes, map[string]any{"name": name, "duration": "1h", "medium": map[string]any{}, "warmup": "1s"}))
	v.sees("#on-air b", name)
	v.finds("Math.abs(parseInt(document.querySelector('#on-air .now').textContent) - 50) < 10")
	v.finds("[...document.querySelectorAll('#on-air path[stroke=\"#0072b2\"]')].some(p => p.getBBox().width > 110)")
	if now := v.reads(links); now != swept {
		t.Errorf("without a sweep, %s became %s", swept, now)
	}

	// The focus stays on its own campaign's button, while another comes before it and the row itself changes.
	waiting := s.submit(campaign(nodes, nil))
	v.finds(fmt.Sprintf("(window.focused = document.querySelector(%q)).focus() || true", row(waiting)+" button"))
	urgent := later(campaign(nodes, nil))
	urgent.Priority = 9
	v.sees("#queue "+row(s.submit(urgent)), "waiting")
	v.sees(row(waiting), "shares node")
	v.finds(fmt.Sprintf("document.activeElement == window.focused && !!focused.closest(%q)", row(waiting)))
	v.looks("overview")
	v.clicks(row(running) + " button")
	v.sees("#recent "+row(running), "cancelled by admin")
	v.sees("#recent "+row(waiting), "done")
	v.finds(fmt.Sprintf("(window.sameLoad = true) && !document.querySelector(%q)", row(waiting)+" button"))

	// When a campaign ends under the focus, that follows it.
	last := s.submit(campaign(nodes, map[string]any{"duration": "1h"}))
	v.sees(row(last), "running")
	v.finds(fmt.Sprintf("document.querySelector(%q).focus() || true", row(last)+" button"))
	need(s.Cancel(t.Context(), last))
	v.finds(fmt.Sprintf("document.activeElement.matches(%q)", "#recent "+row(last)))

	// Neither a selection nor the pointer holds anything up.
	v.finds("!document.querySelector('#health .alarm')")
	v.finds("(text => getSelection().setBaseAndExtent(text, 2, text, 7))(document.querySelector('.summary span:not(.tier)').firstChild) || true")
	var x, y float64
	need(fmt.Sscan(v.reads("(scrollTo(0, 0), (b => [b.x + b.width / 2, b.y + b.height / 2].join(' '))(document.querySelector('#mesh .p').getBoundingClientRect()))"), &x, &y))
	v.do(chromedp.MouseEvent(input.DispatchMouseEventTypeMouseMoved, x, y))
	v.finds("!!document.querySelector('#mesh a:hover')")
	cable.Cut(true)
	v.sees("#health .alarm", "silent")
	v.sees("#links .unknown", "c is silent")
	v.sees("#events", "it went silent")
	v.finds("getSelection() == 'nodes' && document.querySelectorAll('#mesh .unknown[d]').length == 1 && window.sameLoad")
	v.looks("silent")
	cable.Cut(false)
	v.sees("#health", "it is back")
	v.sees("#verdict", "No problem is open now")

	v.clicks("#links tr:last-child a")
	v.sees("#figures th", node)
	v.sees("#events", "it went silent")
	v.looks("link")
	v.opens(s.url + "/events")
	v.sees("#events", "it is back")
	v.looks("events")
	for path, want := range map[string]string{"/link?from=a&to=z": `no node "z"`, "/nowhere": "no route", "/campaigns/99/report": "no number", "/api/queue/4/results": "no results"} {
		v.opens(s.url + path)
		v.sees("main", want)
		v.sees("header nav", "Link history")
		v.sees("header form", "Sign out")
	}
	v.looks("refusal")

	v.opens(s.url)
	v.do(chromedp.EmulateViewport(390, 500))
	s.stop()
	v.sees("#stale", "out of date")
	v.finds("(scrollTo(0, 1e4), scrollY > 500) && document.querySelector('#stale').getBoundingClientRect().top == 0")
	v.reads("scrollTo(0, 0)")
	v.looks("stale")
	requests, dialogs := v.Seen()
	if slices.ContainsFunc(requests, func(url string) bool { return !strings.HasPrefix(url, s.url+"/") }) || !slices.Equal(dialogs, []string{"Cancel number 2?"}) {
		t.Errorf("the pages asked for %q, and opened the dialogs %q", requests, dialogs)
	}
}

func TestATokenLinkLeavesNothingToGoBackTo(t *testing.T) {
	t.Parallel()
	v, s := visitor{browsertest.Open(t), t}, idleServer(t)
	other := need(s.AddToken(t.Context(), "student", remote.User)).Secret
	v.do(chromedp.EmulateViewport(1280, 800))
	// It is opened by a stranger, by somebody on another page, and by somebody on that very page.
	for _, visit := range [][3]string{{"/events", s.token, "admin"}, {"/", other, "student"}, {"/", s.token, "admin"}} {
		v.opens(s.url + visit[0] + "#" + visit[1])
		v.sees("header form", visit[2])
		v.finds(fmt.Sprintf("location.href == %q && document.readyState == 'complete'", s.url+visit[0]))
	}
	v.clicks("header button")
	v.sees("h2", "Sign in")
	visited := need(chromedp.Call(v, page.GetNavigationHistory, cdp.Empty{}))
	for _, entry := range visited.Entries {
		if strings.Contains(entry.URL, "overhear_") {
			t.Errorf("the history has %s", entry.URL)
		}
	}
	for range 2 {
		v.reads("window.left = true, setTimeout(() => history.back())")
		v.finds("!window.left && document.readyState == 'complete' && document.querySelector('h2').textContent == 'Sign in'")
	}
}

func TestSigningInLeadsOnlyToThisServer(t *testing.T) {
	t.Parallel()
	s := idleServer(t)
	for next, want := range map[string]string{"/link?from=a%20b&to=c": "/link?from=a%20b&to=c", "": "/", "//example.invalid": "/", `/\example.invalid`: "/", "https://example.invalid": "/"} {
		reply := s.send("POST", "/session", url.Values{"token": {s.token}, "next": {next}}.Encode(), "Content-Type", "application/x-www-form-urlencoded")
		if got := reply.Header.Get("Location"); got != want {
			t.Errorf("%q leads to %q", next, got)
		}
	}
}

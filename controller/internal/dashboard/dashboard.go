// Package dashboard writes the pages of a shared testbed. They are whole without
// script, which only keeps them fresh, and load nothing from another host. It
// reads nothing itself, and knows nothing of who may see what.
package dashboard

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/overhear-testbed/overhear/controller/remote"
	"github.com/overhear-testbed/overhear/internal/chart"
	"github.com/overhear-testbed/overhear/internal/show"
)

var (
	// Assets holds what pages load, under "assets/".
	//go:embed assets
	Assets embed.FS
	//go:embed pages
	sources embed.FS

	// The sign-in page may load nothing, so the style and the script for signing in stand inside the pages.
	//go:embed assets/style.css
	style string
	//go:embed assets/sign-in.js
	signInScript string

	// Policy is the Content-Security-Policy of the pages.
	Policy = fmt.Sprintf("default-src 'none'; style-src %s; script-src 'self' %s; connect-src 'self'; img-src data:; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
		hashOf(style), hashOf(signInScript))
)

func hashOf(text string) string {
	sum := sha256.Sum256([]byte(text))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}

// Dashboard is safe for concurrent use.
type Dashboard struct {
	pages  *template.Template
	places places
}

// New parses the pages.
func New() *Dashboard {
	return &Dashboard{pages: template.Must(template.New("").Funcs(template.FuncMap{
		"style":        func() template.HTML { return template.HTML("<style>" + style + "</style>") },
		"signInScript": func() template.HTML { return template.HTML(`<script type="module">` + signInScript + "</script>") },
		"now":          time.Now, "when": when, "figure": figure, "size": size, "text": show.Text, "count": show.Count[int],
		"span":  func(seconds float64) string { return show.Span(seconds, time.Second) },
		"brief": func(text string) string { return show.Short(text, 120) },
		"join":  func(names []string) string { return strings.Join(names, ", ") },
	}).ParseFS(sources, "pages/*.html"))}
}

// when leaves out today's date.
func when(t time.Time) string {
	switch local := t.Local(); {
	case t.IsZero():
		return show.Undefined
	case local.Format(time.DateOnly) == time.Now().Format(time.DateOnly):
		return local.Format("15:04:05 MST")
	default:
		return local.Format("2006-01-02 15:04 MST")
	}
}

func figure(decimals int, unit string, value *float64) string {
	if value == nil {
		return show.Undefined
	}
	return show.Fixed(*value, decimals) + unit
}

func size(bytes *int64) string {
	if bytes == nil {
		return show.Undefined
	}
	return show.Fixed(float64(*bytes)/1e9, 1) + " GB"
}

// frame is what every page has around its own part.
type frame struct {
	Title, User string
	Page        any
	// Refresh is the time from one update of the page to the next, or 0 for none.
	Refresh time.Duration
}

func (d *Dashboard) write(w http.ResponseWriter, status int, name string, f frame) error {
	var page bytes.Buffer
	if err := d.pages.ExecuteTemplate(&page, name+".html", f); err != nil {
		return err
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(status)
	_, _ = page.WriteTo(w) // only the browser would hear of it
	return nil
}

// Refuse says why a page is not shown.
func (d *Dashboard) Refuse(w http.ResponseWriter, user string, refusal *remote.Error) {
	if d.write(w, refusal.Status, "refusal", frame{Title: http.StatusText(refusal.Status), User: user, Page: refusal.Message}) != nil {
		http.Error(w, refusal.Message, refusal.Status)
	}
}

// SignIn stands in for the page at the address Next. Failure says why the last try failed.
type SignIn struct{ Next, Failure string }

// SignIn asks a stranger for a token.
func (d *Dashboard) SignIn(w http.ResponseWriter, page SignIn) {
	if err := d.write(w, http.StatusUnauthorized, "sign-in", frame{Title: "Sign in", Page: page}); err != nil {
		http.Error(w, err.Error(), http.StatusUnauthorized)
	}
}

// Row is an entry of the queue, as one user sees it.
type Row struct {
	remote.Entry
	MayCancel, HasReport bool
	// Seconds are the last of a running campaign.
	Seconds []Second
	// Algorithms are its labels, in the order of the report's colours.
	Algorithms []string
}

// Expires is when a reservation that has started ends.
func (r Row) Expires() time.Time {
	return r.Started.Add(time.Duration(r.LengthS * float64(time.Second)))
}

// Campaigns is a page of the entries that have ended.
type Campaigns struct {
	Rows []Row
	// Older is the number below which there may be more, or 0.
	Older int64
}

// Campaigns writes that page.
func (d *Dashboard) Campaigns(w http.ResponseWriter, user string, page Campaigns) error {
	return d.write(w, http.StatusOK, "campaigns", frame{"Past campaigns", user, page, time.Second})
}

// Events is a page of the log.
type Events struct {
	List []remote.Event
	// Older is the number of events to skip for the next page, or 0.
	Older int
}

// Events writes that page.
func (d *Dashboard) Events(w http.ResponseWriter, user string, page Events) error {
	return d.write(w, http.StatusOK, "events", frame{"Events", user, page, time.Second})
}

// inline draws a chart at two widths, of which the style sheet shows one, so that its text keeps its size. It trusts the chart, which escapes its texts.
func inline(c *chart.TimeSeries) template.HTML {
	const narrow, wide = 340, 560
	c.Width = narrow
	small := chart.SVG(c)
	c.Width = wide
	return template.HTML(fmt.Sprintf(`<div class="chart"><div class="narrow">%s</div><div class="broad">%s</div></div>`, small, chart.SVG(c)))
}

// zones labels a clock, which may be changed between two times.
func zones(since, until time.Time) string {
	return "time (" + strings.Join(slices.Compact([]string{since.Local().Format("MST"), until.Local().Format("MST")}), ", then ") + ")"
}

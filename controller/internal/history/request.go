package history

import (
	"cmp"
	"context"
	"io"
	"net/url"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/overhear-testbed/overhear/internal/show"
)

// DefaultRange and DefaultWindow are how far a report and a moment look back.
const (
	DefaultRange  = 30 * 24 * time.Hour
	DefaultWindow = time.Hour
)

// Request is for a report, or for a moment if At is set, or for a series. What is zero has a default.
type Request struct {
	// Since and Until are by default the last 30 days. Days and hours are those of Since's time zone.
	Since, Until time.Time
	At           time.Time
	// Series asks for the range as a link table over time.
	Series bool
	// Window is how far At looks back, by default an hour; or the step of a series.
	Window time.Duration
	// Nodes keeps the links that touch all of them: none, one or two.
	Nodes []string
	JSON  bool
}

// ParseRequest reads the parameters of the history route. Times are RFC 3339.
func ParseRequest(form url.Values) (r Request, err error) {
	r.Nodes, r.Series = form["node"], form.Get("format") == "series"
	r.JSON = !r.Series && form.Get("format") != "text"
	for key, t := range map[string]*time.Time{"since": &r.Since, "until": &r.Until, "at": &r.At} {
		if form.Has(key) && t.UnmarshalText([]byte(form.Get(key))) != nil {
			return r, badQuery("%s is %.40q, but must be a time like 2026-03-01T14:00:00Z", key, form.Get(key))
		} else if form.Has(key) {
			*t = t.Local()
		}
	}
	if r.Window, err = time.ParseDuration(cmp.Or(form.Get("window"), "0s")); err != nil {
		return r, badQuery("window is %.40q, but must be a length like 2h", form.Get("window"))
	}
	return r, nil
}

func (r Request) query() (Query, error) {
	q := Query{Since: r.Since, Until: r.Until}
	for _, node := range r.Nodes {
		q.Nodes = append(q.Nodes, norm.NFC.String(node))
	}
	switch {
	case !r.At.IsZero() && (!r.Since.IsZero() || !r.Until.IsZero()):
		return q, badQuery("--at is one moment, and takes no --since or --until; --window says how far it looks back")
	case r.Series && !r.At.IsZero():
		return q, badQuery("--series prints a range, and takes no --at")
	case r.Window < 0 || r.Window > 0 && r.At.IsZero() && !r.Series:
		return q, badQuery("--window must be a positive length, and goes with --at or --series")
	case r.Series && r.Window%time.Second != 0:
		return q, badQuery("the --window of a series must be whole seconds")
	case !r.At.IsZero():
		// The moment itself belongs to it.
		q.Since, q.Until = r.At.Add(-cmp.Or(r.Window, DefaultWindow)).Add(time.Millisecond), r.At.Add(time.Millisecond)
	case q.Until.IsZero():
		q.Until = time.Now().Truncate(time.Second).Add(time.Second)
	}
	if q.Since.IsZero() {
		q.Since = q.Until.Add(-DefaultRange)
	}
	return q, q.check()
}

// Answer writes nothing unless it has read all.
func (r Request) Answer(ctx context.Context, source Source, w io.Writer) error {
	q, err := r.query()
	if err != nil {
		return err
	}
	var answer interface{ WriteText(io.Writer) error }
	switch {
	case r.Series:
		answer, err = readSeries(ctx, source, q, r.Window)
	case r.At.IsZero():
		answer, err = Summarise(ctx, source, q)
	default:
		answer, err = At(ctx, source, q)
	}
	switch {
	case err != nil:
		return err
	case r.JSON && !r.Series:
		return show.JSON(w, answer)
	}
	return answer.WriteText(w)
}

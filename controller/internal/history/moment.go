package history

import (
	"context"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/overhear-testbed/overhear/internal/show"
	"github.com/overhear-testbed/overhear/internal/textfile"
)

// Moment is the link table at some time. As JSON, it can be read as one too.
type Moment struct {
	Format   int       `json:"format"`
	Since    time.Time `json:"since"`
	Until    time.Time `json:"until"`
	Tier     string    `json:"tier"`
	Channel  int       `json:"channel"`
	RateMbps float64   `json:"rate_mbps"`
	Nodes    []string  `json:"nodes"`
	// Links has the pairs that were measured, the dead ones too, and Unmeasured the rest.
	Links      []MomentLink `json:"links"`
	Unmeasured []MomentLink `json:"unmeasured"`
}

// MomentLink is one direction.
type MomentLink struct {
	From string   `json:"from"`
	To   string   `json:"to"`
	P    *float64 `json:"p"`
	Sent int64    `json:"sent"`
}

// At pools the samples of a query. If the setting changed in it, only those of the last one count.
func At(ctx context.Context, source Source, q Query) (*Moment, error) {
	pooled := map[Link]Sample{}
	var latest Sample
	err := source.Samples(ctx, q, func(s Sample) error {
		if s.Time.After(latest.Time) {
			latest = s
		}
		s.Sent, s.Heard = s.Sent+pooled[s.Link].Sent, s.Heard+pooled[s.Link].Heard
		pooled[s.Link] = s
		return nil
	})
	if err != nil {
		return nil, err
	}
	if len(pooled) == 0 {
		return nil, badQuery("no link was measured between %s and %s; choose another time, or a longer --window", q.Since.Format(time.RFC3339), q.Until.Format(time.RFC3339))
	}
	maps.DeleteFunc(pooled, func(link Link, _ Sample) bool { return link.setting() != latest.setting() })
	m := &Moment{Format: 1, Since: q.Since, Until: q.Until, Tier: latest.Tier, Channel: latest.Channel, RateMbps: latest.RateMbps, Unmeasured: []MomentLink{}}
	for _, link := range allPairs(slices.Collect(maps.Keys(pooled)), q.Nodes) {
		m.Nodes = append(m.Nodes, link.From)
		if s, measured := pooled[link]; measured {
			m.Links = append(m.Links, MomentLink{link.From, link.To, rounded(s.P()), s.Sent})
		} else {
			m.Unmeasured = append(m.Unmeasured, MomentLink{From: link.From, To: link.To})
		}
	}
	m.Nodes = slices.Compact(m.Nodes)
	return m, nil
}

// WriteText writes the link table as CSV, under comments that say where it comes from.
func (m *Moment) WriteText(w io.Writer) error {
	table := fmt.Appendf(nil, "# overhear history of tier %s on channel %d from %s to %s\n", show.Text(m.Tier), m.Channel, m.Since.Format(time.RFC3339), m.Until.Format(time.RFC3339))
	if len(m.Unmeasured) > 0 {
		table = fmt.Appendf(table, "# not measured and so missing here: %s (see --json)\n", show.Count(len(m.Unmeasured), "link"))
	}
	table = append(table, "from,to,p,rate_mbps\n"...)
	for _, link := range m.Links {
		table = fmt.Appendf(table, "%s,%s,%s,%g\n", textfile.QuoteCell(link.From), textfile.QuoteCell(link.To), strconv.FormatFloat(*link.P, 'f', -1, 64), m.RateMbps)
	}
	_, err := w.Write(table)
	return err
}

package mesh

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/overhear-testbed/overhear/mesh/internal/draft"
	"github.com/overhear-testbed/overhear/mesh/internal/valid"
)

type tableJSON struct {
	Nodes []string   `json:"nodes"`
	Links []linkJSON `json:"links"`
	// Rates is written only when the links alone would not name every rate.
	Rates       []float64  `json:"rates_mbps,omitempty"`
	BurstMS     float64    `json:"burst_ms,omitempty"`
	Correlation float64    `json:"correlation,omitempty"`
	Changes     []linkJSON `json:"changes,omitempty"`
}

type linkJSON struct {
	TimeS    float64  `json:"time_s,omitempty"`
	From     string   `json:"from"`
	To       string   `json:"to"`
	P        *float64 `json:"p"`
	RateMbps float64  `json:"rate_mbps,omitempty"`
	Capacity float64  `json:"capacity,omitempty"`
}

// MarshalJSON writes {"nodes": ["a", "b"], "links": [{"from": "a", "to": "b", "p": 0.8}]},
// with "rate_mbps" and "capacity" on the links that have them. Later links are under "changes", each with its "time_s".
func (t *Table) MarshalJSON() ([]byte, error) {
	doc := tableJSON{Nodes: append([]string{}, t.names...), Links: make([]linkJSON, len(t.links)), BurstMS: t.fading.burstMS(), Correlation: t.fading.Correlation}
	usedRates := map[float64]bool{}
	for i := range t.links {
		link := &t.links[i]
		doc.Links[i] = linkJSON{0, t.names[link.From], t.names[link.To], &link.P, link.RateMbps, link.Capacity}
		usedRates[link.RateMbps] = true
	}
	for i := range t.changes {
		c := &t.changes[i]
		doc.Changes = append(doc.Changes, linkJSON{c.At.Seconds(), t.names[c.From], t.names[c.To], &c.P, c.RateMbps, 0})
	}
	if len(usedRates) < len(t.rates) {
		doc.Rates = t.rates
	}
	return json.Marshal(doc)
}

// UnmarshalJSON restores exactly the table that MarshalJSON wrote, and checks
// it as NewTable does. It is for a new Table that nothing else uses yet.
func (t *Table) UnmarshalJSON(data []byte) error {
	var doc *tableJSON
	if err := json.Unmarshal(data, &doc); err != nil || doc == nil {
		return err
	}
	read, err := doc.table()
	if err != nil {
		return fmt.Errorf("link table: %w", err)
	}
	*t = Table{names: read.names, ids: read.ids, links: read.links, rates: read.rates, changes: read.changes, fading: FadingOf(doc.BurstMS, doc.Correlation)}
	return nil
}

func (doc *tableJSON) table() (*Table, error) {
	ids, err := indexNames(doc.Nodes)
	if err = cmp.Or(err, valid.Fading(doc.BurstMS, doc.Correlation)); err != nil {
		return nil, err
	}
	nodes := &Table{ids: ids}
	links := make([]Link, len(doc.Links)+len(doc.Changes))
	for i, link := range slices.Concat(doc.Links, doc.Changes) {
		from, knownFrom := nodes.Lookup(link.From)
		to, knownTo := nodes.Lookup(link.To)
		if !knownFrom || !knownTo {
			return nil, fmt.Errorf("link %d is from %.40q to %.40q, which are not both among the nodes", i+1, link.From, link.To)
		}
		if link.P == nil {
			return nil, fmt.Errorf("link %d has no p", i+1)
		}
		links[i] = Link{from, to, *link.P, link.RateMbps, link.Capacity}
	}
	changes := make([]Change, len(doc.Changes))
	for i, link := range links[len(doc.Links):] {
		at, ok := draft.Moment(doc.Changes[i].TimeS)
		if changes[i] = (Change{at, link.From, link.To, link.P, link.RateMbps}); !ok {
			return nil, valid.ErrTooLong
		}
	}
	first, err := newTable(doc.Nodes, links[:len(doc.Links)], doc.Rates)
	if err != nil {
		return nil, err
	}
	return first.WithChanges(changes)
}

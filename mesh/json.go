package mesh

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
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

	Overlaps       []overlapJSON `json:"overlaps,omitempty"`
	FrameBytes     int           `json:"frame_bytes,omitempty"`
	LengthExponent *float64      `json:"length_exponent,omitempty"`
	AssumedRates   bool          `json:"assumed_rates,omitempty"`
	Places         [][2]float64  `json:"places,omitempty"`
}

type linkJSON struct {
	TimeS    float64  `json:"time_s,omitempty"`
	From     string   `json:"from"`
	To       string   `json:"to"`
	P        *float64 `json:"p"`
	RateMbps float64  `json:"rate_mbps,omitempty"`
	Capacity float64  `json:"capacity,omitempty"`
	SNRdB    *float64 `json:"snr_db,omitempty"`
	Defers   *float64 `json:"defers,omitempty"`
}

type overlapJSON struct {
	From     string  `json:"from"`
	To       string  `json:"to"`
	Beside   string  `json:"beside"`
	Survival float64 `json:"survival"`
}

// MarshalJSON writes {"nodes": ["a", "b"], "links": [{"from": "a", "to": "b", "p": 0.8}]},
// with the other columns of [Table.WriteCSV] on the links that have them. Later links are under "changes", each with its "time_s".
func (t *Table) MarshalJSON() ([]byte, error) {
	doc := tableJSON{
		Nodes: append([]string{}, t.names...), Links: []linkJSON{}, BurstMS: t.fading.burstMS(), Correlation: t.fading.Correlation,
		FrameBytes: t.reach.FrameBytes, LengthExponent: t.reach.LengthExponent, AssumedRates: t.reach.AssumedRates, Places: t.reach.Places,
	}
	usedRates := map[float64]bool{}
	for _, r := range t.fileRows() {
		if o := r.overlap; o != nil {
			doc.Overlaps = append(doc.Overlaps, overlapJSON{t.names[o.From], t.names[o.To], t.names[o.Beside], o.Survival})
		} else {
			doc.Links = append(doc.Links, linkJSON{0, t.names[r.From], t.names[r.To], &r.P, r.RateMbps, r.Capacity, r.Signal.SNRdB, r.Signal.Defers})
			usedRates[r.RateMbps] = true
		}
	}
	for i := range t.changes {
		c := &t.changes[i]
		doc.Changes = append(doc.Changes, linkJSON{TimeS: c.At.Seconds(), From: t.names[c.From], To: t.names[c.To], P: &c.P, RateMbps: c.RateMbps})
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
	*t = Table{names: read.names, ids: read.ids, links: read.links, rates: read.rates, changes: read.changes, reach: read.reach, fading: FadingOf(doc.BurstMS, doc.Correlation)}
	return nil
}

func (doc *tableJSON) table() (*Table, error) {
	ids, err := indexNames(doc.Nodes)
	if err = cmp.Or(err, valid.Fading(doc.BurstMS, doc.Correlation)); err != nil {
		return nil, err
	}
	nodes := &Table{ids: ids}
	var links []Link
	var changes []Change
	reach := Reach{FrameBytes: doc.FrameBytes, LengthExponent: doc.LengthExponent, AssumedRates: doc.AssumedRates, Places: doc.Places}
	signals := map[[2]NodeID]Signal{}
	for i, link := range slices.Concat(doc.Links, doc.Changes) {
		from, knownFrom := nodes.Lookup(link.From)
		to, knownTo := nodes.Lookup(link.To)
		switch at, inRange := draft.Moment(link.TimeS); {
		case !knownFrom || !knownTo:
			return nil, fmt.Errorf("link %d is from %.40q to %.40q, which are not both among the nodes", i+1, link.From, link.To)
		case link.P == nil:
			return nil, fmt.Errorf("link %d has no p", i+1)
		case i >= len(doc.Links) && !inRange:
			return nil, valid.ErrTooLong
		case i >= len(doc.Links):
			changes = append(changes, Change{at, from, to, *link.P, link.RateMbps})
		default:
			if links = append(links, Link{from, to, *link.P, link.RateMbps, link.Capacity}); link.SNRdB != nil || link.Defers != nil {
				signals[[2]NodeID{from, to}] = Signal{from, to, link.SNRdB, link.Defers}
			}
		}
	}
	for _, o := range doc.Overlaps {
		id := func(name string) NodeID { node, _ := nodes.Lookup(name); return node }
		reach.Overlaps = append(reach.Overlaps, Overlap{id(o.From), id(o.To), id(o.Beside), o.Survival})
	}
	first, err := newTable(doc.Nodes, links, doc.Rates)
	if reach.Signals = slices.Collect(maps.Values(signals)); err == nil {
		first, err = first.WithReach(reach)
	}
	if err != nil {
		return nil, err
	}
	return first.WithChanges(changes)
}

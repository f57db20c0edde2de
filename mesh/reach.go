package mesh

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/overhear-testbed/overhear/mesh/internal/valid"
)

// NoiseDBm turns a signal into an SNR: thermal noise in 20 MHz, and a noise figure of 7 dB.
const NoiseDBm = valid.NoiseDBm

// Reach is what a table knows of its radios besides p. The zero value is nothing.
type Reach struct {
	// Signals are ordered by sender and receiver, and Overlaps also by the second sender.
	Signals  []Signal
	Overlaps []Overlap
	// FrameBytes is the length at which p holds, without 802.11's own framing, or 0 if that is unknown.
	FrameBytes int
	// LengthExponent is k in p^(ratio of lengths^k), or nil. It is 0 if length does not matter, and 1 if each bit is lost by itself.
	LengthExponent *float64
	// AssumedRates says that only one rate was given, and the others follow from it.
	AssumedRates bool
	// Places has each node's x and y, if a generator scattered them. The unit is the range of its links.
	Places [][2]float64
}

// Signal is how one node's frames reach another, whether or not any can be decoded. What is nil is unknown.
type Signal struct {
	From, To NodeID
	SNRdB    *float64
	// Defers is the share of From's frames for which To holds its own back.
	Defers *float64
}

// Overlap says what share of a link's deliveries survive while the node Beside sends too.
type Overlap struct {
	From, To, Beside NodeID
	Survival         float64
}

func compareSignals(a, b Signal) int {
	return cmp.Or(cmp.Compare(a.From, b.From), cmp.Compare(a.To, b.To))
}

func compareOverlaps(a, b Overlap) int {
	return cmp.Or(cmp.Compare(a.From, b.From), cmp.Compare(a.To, b.To), cmp.Compare(a.Beside, b.Beside))
}

// Reach returns the table's own lists, which must not be changed.
func (t *Table) Reach() Reach { return t.reach }

// Signal returns what is known of one direction.
func (r Reach) Signal(from, to NodeID) Signal {
	wanted := Signal{From: from, To: to}
	if at, found := slices.BinarySearchFunc(r.Signals, wanted, compareSignals); found {
		return r.Signals[at]
	}
	return wanted
}

// HasSNRs reports whether any signal's strength is known.
func (r Reach) HasSNRs() bool {
	return slices.ContainsFunc(r.Signals, func(s Signal) bool { return s.SNRdB != nil })
}

// HasPairs reports whether anything was measured with two senders at once.
func (r Reach) HasPairs() bool {
	return len(r.Overlaps) > 0 || slices.ContainsFunc(r.Signals, func(s Signal) bool { return s.Defers != nil })
}

// WithReach returns a copy that knows this in place of its own.
func (t *Table) WithReach(r Reach) (*Table, error) {
	r.Signals, r.Overlaps = slices.Clone(r.Signals), slices.Clone(r.Overlaps)
	slices.SortFunc(r.Signals, compareSignals)
	slices.SortFunc(r.Overlaps, compareOverlaps)
	if err := valid.Length(r.FrameBytes, r.LengthExponent); err != nil {
		return nil, err
	} else if len(r.Places) > 0 && len(r.Places) != t.Len() {
		return nil, fmt.Errorf("there are %d places for %d nodes", len(r.Places), t.Len())
	}
	apart := func(a, b NodeID) bool { return a != b && a.within(t.Len()) && b.within(t.Len()) }
	for i, s := range r.Signals {
		if !apart(s.From, s.To) || i > 0 && compareSignals(s, r.Signals[i-1]) == 0 {
			return nil, errors.New("each signal needs two different nodes of the table, and is given once")
		} else if err := cmp.Or(valid.SNR(s.SNRdB), valid.Share("defers", s.Defers)); err != nil {
			return nil, fmt.Errorf("%s: %w", t.describe(Link{From: s.From, To: s.To}), err)
		}
	}
	for i, o := range r.Overlaps {
		if !apart(o.From, o.To) || !apart(o.From, o.Beside) || o.To == o.Beside || i > 0 && compareOverlaps(o, r.Overlaps[i-1]) == 0 {
			return nil, errors.New("each overlap needs three different nodes of the table, and is given once")
		} else if err := valid.Share("survival", &o.Survival); err != nil {
			return nil, fmt.Errorf("%s: %w", t.describe(Link{From: o.From, To: o.To}), err)
		}
	}
	copied := t.withLinks(t.links)
	copied.reach, copied.changes = r, t.changes
	return copied, nil
}

// keeping returns what concerns only the pairs of nodes that are kept.
func (r Reach) keeping(keep func(from, to NodeID) bool) Reach {
	r.Signals = slices.DeleteFunc(slices.Clone(r.Signals), func(s Signal) bool { return !keep(s.From, s.To) })
	r.Overlaps = slices.DeleteFunc(slices.Clone(r.Overlaps), func(o Overlap) bool { return !keep(o.From, o.To) || !keep(o.Beside, o.To) })
	return r
}

// Among returns the links and the reach between some nodes, in their order. A node that the table lacks has none.
func (t *Table) Among(nodes []string) (*Table, error) {
	ids := slices.Repeat([]NodeID{NoNode}, t.Len())
	for id, name := range nodes {
		if old, found := t.Lookup(name); found {
			ids[old] = NodeID(id)
		}
	}
	kept := func(from, to NodeID) bool { return ids[from] != NoNode && ids[to] != NoNode }
	links, reach := t.linksWhere(func(link Link) bool { return kept(link.From, link.To) }), t.reach.keeping(kept)
	for i, link := range links {
		links[i].From, links[i].To = ids[link.From], ids[link.To]
	}
	for i, s := range reach.Signals {
		reach.Signals[i].From, reach.Signals[i].To = ids[s.From], ids[s.To]
	}
	for i, o := range reach.Overlaps {
		reach.Overlaps[i] = Overlap{ids[o.From], ids[o.To], ids[o.Beside], o.Survival}
	}
	if !slices.Equal(nodes, t.names) {
		reach.Places = nil
	}
	some, err := NewTable(nodes, links)
	if err != nil {
		return nil, err
	}
	return some.WithReach(reach)
}

// Adjusted returns a copy in which each link has the p that adjust gives it, as do the links of later changes.
func (t *Table) Adjusted(adjust func(p float64) float64) *Table {
	copied := t.withLinks(t.Links())
	copied.changes = t.Changes()
	for i, link := range copied.links {
		copied.links[i].P = adjust(link.P)
	}
	for i, change := range copied.changes {
		copied.changes[i].P = adjust(change.P)
	}
	copied.links = slices.DeleteFunc(copied.links, func(link Link) bool { return link.P == 0 })
	return copied
}

// row is a link as files have it. One with a second sender is no link, but an overlap.
type row struct {
	Link
	Signal  Signal
	overlap *Overlap
}

// fileRows lists the links, then the signals that have no link, and then the overlaps.
func (t *Table) fileRows() []row {
	rows := make([]row, 0, len(t.links))
	for _, link := range t.links {
		rows = append(rows, row{Link: link, Signal: t.reach.Signal(link.From, link.To)})
	}
	for _, s := range t.reach.Signals {
		if len(t.rows(s.From, s.To)) == 0 {
			rows = append(rows, row{Link: Link{From: s.From, To: s.To, RateMbps: t.linkRates()[0]}, Signal: s})
		}
	}
	for _, o := range t.reach.Overlaps {
		rows = append(rows, row{Link: Link{From: o.From, To: o.To, RateMbps: t.linkRates()[0]}, overlap: &o})
	}
	return rows
}

package mesh

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"

	"golang.org/x/text/unicode/norm"

	"github.com/overhear-testbed/overhear/mesh/internal/valid"
)

// NodeID is an index into a table's nodes.
type NodeID int32

// NoNode stands where there is no node, such as the next hop at a destination.
const NoNode NodeID = -1

// MaxNodes is the most nodes that a table may have: 10,000.
const MaxNodes = valid.MaxNodes

// Link is one direction of a radio link, at one PHY rate.
type Link struct {
	From, To NodeID
	P        float64 // the chance that To receives a broadcast frame from From
	RateMbps float64 // 0 when the table names no rates
	Capacity float64 // packets per second; 0 when none is given
}

// Table is a set of named nodes and the links between them.
// It is immutable and safe for concurrent use.
type Table struct {
	names  []string
	ids    map[string]NodeID
	links  []Link // in compareLinks order, all with P > 0
	rates  []float64
	fading Fading
	reach  Reach
	doubt  error

	changes []Change

	mu             sync.Mutex
	graphs         map[float64]*Graph
	sensing        *Graph
	senseThreshold float64
}

// NewTable checks and copies nodes and links. Nodes keep their order. A link
// with P = 0 is no link, though its rate counts among the table's rates.
// Either every link has a rate or none has, and no link may appear twice.
// Names are kept in Unicode's form NFC, so an accent is the same however it was typed.
func NewTable(nodes []string, links []Link) (*Table, error) {
	return newTable(slices.Clone(nodes), slices.Clone(links), nil)
}

// newTable takes ownership of its arguments. The table offers spareRates even
// if no link has them.
func newTable(names []string, links []Link, spareRates []float64) (*Table, error) {
	if len(links) > valid.MaxLinks {
		return nil, valid.ErrTooManyLinks
	}
	ids, err := indexNames(names)
	if err != nil {
		return nil, err
	}
	t := &Table{names: names, ids: ids}
	if t.rates, err = collectRates(links, spareRates); err != nil {
		return nil, err
	}
	for _, link := range links {
		if err := t.check(link); err != nil {
			return nil, err
		}
	}
	slices.SortFunc(links, compareLinks)
	for i := 1; i < len(links); i++ {
		if compareLinks(links[i-1], links[i]) == 0 {
			return nil, fmt.Errorf("%s is given twice", t.describe(links[i]))
		}
	}
	t.links = slices.DeleteFunc(links, func(link Link) bool { return link.P == 0 })
	return t, nil
}

// indexNames also brings the names into normal form, in place.
func indexNames(names []string) (map[string]NodeID, error) {
	if len(names) > MaxNodes {
		return nil, valid.ErrTooManyNodes
	}
	ids := make(map[string]NodeID, len(names))
	for id := range names {
		names[id] = norm.NFC.String(names[id])
		name := names[id]
		if err := valid.Name(name); err != nil {
			return nil, err
		}
		if _, taken := ids[name]; taken {
			return nil, fmt.Errorf("two nodes are named %q", name)
		}
		ids[name] = NodeID(id)
	}
	return ids, nil
}

func collectRates(links []Link, spare []float64) ([]float64, error) {
	rates := map[float64]bool{}
	for _, rate := range spare {
		if rate <= 0 {
			return nil, fmt.Errorf("a rate is %v, but a rate is a positive number", rate)
		}
		rates[rate] = true
	}
	for _, link := range links {
		if link.RateMbps > 0 {
			rates[link.RateMbps] = true
		}
	}
	if len(rates) > valid.MaxRates {
		return nil, valid.ErrTooManyRates
	}
	return slices.Sorted(maps.Keys(rates)), nil
}

func (t *Table) check(link Link) error {
	if !link.From.within(t.Len()) || !link.To.within(t.Len()) {
		return fmt.Errorf("a link joins nodes %d and %d, but the table has %d nodes, counted from 0", link.From, link.To, t.Len())
	}
	if err := valid.Link(link.P, link.RateMbps, link.Capacity); err != nil {
		return fmt.Errorf("%s: %w", t.describe(link), err)
	}
	if link.From == link.To {
		return fmt.Errorf("node %q has a link to itself", t.Name(link.From))
	}
	if link.RateMbps == 0 && len(t.rates) > 0 {
		return fmt.Errorf("%s has no rate, but other links have one", t.describe(link))
	}
	return nil
}

func (t *Table) describe(link Link) string {
	text := fmt.Sprintf("the link from %q to %q", t.Name(link.From), t.Name(link.To))
	if link.RateMbps > 0 {
		text += fmt.Sprintf(" at %v Mb/s", link.RateMbps)
	}
	return text
}

func (n NodeID) within(nodes int) bool { return n >= 0 && int(n) < nodes }

func compareLinks(a, b Link) int {
	if a.From != b.From {
		return cmp.Compare(a.From, b.From)
	}
	if a.To != b.To {
		return cmp.Compare(a.To, b.To)
	}
	return cmp.Compare(a.RateMbps, b.RateMbps)
}

// Len returns the number of nodes.
func (t *Table) Len() int { return len(t.names) }

// Nodes returns a copy of the nodes' names, indexed by NodeID.
func (t *Table) Nodes() []string { return slices.Clone(t.names) }

// Name returns a node's name, or "" if there is no such node.
func (t *Table) Name(n NodeID) string {
	if !n.within(t.Len()) {
		return ""
	}
	return t.names[n]
}

// Lookup finds a node by its name, in which letter case counts. It returns
// NoNode and false if there is none.
func (t *Table) Lookup(name string) (NodeID, bool) {
	if id, found := t.ids[norm.NFC.String(name)]; found {
		return id, true
	}
	return NoNode, false
}

// Links returns a copy of the links, ordered by sender, receiver and rate.
func (t *Table) Links() []Link { return slices.Clone(t.links) }

// Rates returns the PHY rates that the table names, if any, in ascending order.
func (t *Table) Rates() []float64 { return slices.Clone(t.rates) }

// At returns the network at one PHY rate: the same Graph each time, so that
// callers share its routes. A table that names no rates answers any rate.
func (t *Table) At(rateMbps float64) (*Graph, error) {
	if len(t.rates) == 0 {
		rateMbps = 0
	} else if !slices.Contains(t.rates, rateMbps) {
		offered := make([]string, len(t.rates))
		for i, rate := range t.rates {
			offered[i] = formatNumber(rate)
		}
		return nil, fmt.Errorf("the link table has no links at %v Mb/s; its rates are %s", rateMbps, strings.Join(offered, ", "))
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.graphs == nil {
		t.graphs = map[float64]*Graph{}
	}
	if t.graphs[rateMbps] == nil {
		t.graphs[rateMbps] = t.graph(rateMbps, 0)
	}
	return t.graphs[rateMbps], nil
}

// Sensing returns who senses, and collides with, whom: the links with
// P >= threshold at the table's lowest rate.
func (t *Table) Sensing(threshold float64) *Graph {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.sensing == nil || t.senseThreshold != threshold {
		t.sensing, t.senseThreshold = t.graph(t.linkRates()[0], threshold), threshold
	}
	return t.sensing
}

// linkRates returns the values that RateMbps takes in this table's links.
func (t *Table) linkRates() []float64 {
	if len(t.rates) == 0 {
		return []float64{0}
	}
	return t.rates
}

func (t *Table) graph(rateMbps, leastP float64) *Graph {
	g := NewGraph(t.Len(), t.linksWhere(func(link Link) bool { return link.RateMbps == rateMbps && link.P >= leastP }))
	g.cacheNodes = tableCacheNodes
	return g
}

func (t *Table) linksWhere(keep func(Link) bool) []Link {
	return slices.DeleteFunc(t.Links(), func(link Link) bool { return !keep(link) })
}

// WithLink returns a copy in which the link from one node to another has
// delivery probability p at every rate, and keeps its capacity. With p = 0 the
// link is gone. The reverse link, the nodes and the rates stay as they are.
func (t *Table) WithLink(from, to NodeID, p float64) (*Table, error) {
	return t.After([]Change{{From: from, To: to, P: p}})
}

// capacityAt picks from one link's rows the capacity at a rate, or else at the
// nearest lower rate, or else at the lowest.
func capacityAt(rows []Link, rateMbps float64) float64 {
	capacity := 0.0
	for i, row := range rows {
		if i == 0 || row.RateMbps <= rateMbps {
			capacity = row.Capacity
		}
	}
	return capacity
}

// WithoutLinksOf returns a copy with the same nodes and rates, in which the
// given nodes neither hear nor are heard.
func (t *Table) WithoutLinksOf(nodes ...NodeID) *Table {
	isolated := make([]bool, t.Len())
	for _, n := range nodes {
		if n.within(t.Len()) {
			isolated[n] = true
		}
	}
	kept := func(from, to NodeID) bool { return !isolated[from] && !isolated[to] }
	rest := t.withLinks(t.linksWhere(func(link Link) bool { return kept(link.From, link.To) }))
	rest.reach = t.reach.keeping(kept)
	return rest
}

func (t *Table) withLinks(links []Link) *Table {
	return &Table{names: t.names, ids: t.ids, rates: t.rates, links: links, fading: t.fading, reach: t.reach, doubt: t.doubt}
}

// formatNumber gives the shortest text that reads back as exactly x.
func formatNumber(x float64) string {
	if x >= 1e-6 && x < 1e15 {
		return strconv.FormatFloat(x, 'f', -1, 64)
	}
	return strconv.FormatFloat(x, 'g', -1, 64)
}

// Package draft collects a link table while a file is being read. It
// remembers the line that each link came from, and holds the rules that all
// formats share. It knows no format itself.
package draft

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/overhear-testbed/overhear/mesh/internal/delivery"
	"github.com/overhear-testbed/overhear/mesh/internal/valid"
)

// Formats lists what can be read, for messages.
const Formats = "CSV (from,to,p; from,to,snr_db; node,x,y; node,lat,lon; or a matrix with the nodes' names), K7, GraphML, GML, " +
	"node-link JSON, NetJSON NetworkGraph, OLSR's jsoninfo or txtinfo topology, batadv-vis JSON, Freifunk's meshviewer.json or graph.json, or overhear's own JSON"

// ErrFormat is the one error for any other format.
var ErrFormat = errors.New("found no link table; it must be " + Formats)

// Link is a directed link between nodes that Draft.Node has numbered.
type Link struct {
	From, To              int32
	P, RateMbps, Capacity float64
	Line                  int
	// At is 0 unless the file has times.
	At time.Duration
}

// Draft is a table being read. A reader adds nodes, links and notes; after
// Finish, the fields hold the result.
type Draft struct {
	Names []string
	Links []Link // includes those with P = 0
	Notes []string
	// Changes are the later links of a table over time, in order, timed from its Links.
	Changes []Link
	Times   Times
	// SpareRates are rates that the file names without a link.
	SpareRates []float64
	// BurstMS and Correlation hold for all links, and have been checked.
	BurstMS, Correlation float64
	// Signals, Overlaps, FrameBytes and LengthExponent are what mesh.Reach documents.
	Signals        []Signal
	Overlaps       []Overlap
	FrameBytes     int
	LengthExponent *float64
	AssumedRates   bool
	// Propagation is for the readers of SNRs and positions.
	Propagation Propagation
	// InDegrees says that positions were given as latitude and longitude.
	InDegrees bool
	// Doubt says why links that were taken to lose nothing may not be so.
	Doubt error
	// Down counts the links that the file says are down.
	Down Tally

	curves    []delivery.Curve
	placed    bool
	file      string
	ids       map[string]int32
	rates     map[float64]bool
	selfLinks Tally
}

// New starts the table of the named file.
func New(file string) *Draft {
	return &Draft{file: file, ids: map[string]int32{}, rates: map[float64]bool{}}
}

// Errorf returns an error that names the file, and the line unless it is 0.
func (d *Draft) Errorf(line int, format string, args ...any) error {
	return fmt.Errorf("%s: %w", d.place(line), fmt.Errorf(format, args...))
}

// Notef records something that was assumed or left out.
func (d *Draft) Notef(line int, format string, args ...any) {
	d.Notes = append(d.Notes, d.place(line)+": "+fmt.Sprintf(format, args...))
}

func (d *Draft) place(line int) string {
	if line == 0 {
		return d.file
	}
	return fmt.Sprintf("%s:%d", d.file, line)
}

// Tally counts cases of one kind, so that a thousand of them make one note.
type Tally struct{ Count, FirstLine int }

// Add counts a case.
func (t *Tally) Add(line int) {
	if t.Count == 0 || line < t.FirstLine {
		t.FirstLine = line
	}
	t.Count++
}

// NoteTally describes the first case, if there is one, and counts the others.
func (d *Draft) NoteTally(t Tally, what string) {
	if t.Count > 1 {
		what += fmt.Sprintf(" (%d more like it)", t.Count-1)
	}
	if t.Count > 0 {
		d.Notef(t.FirstLine, "%s", what)
	}
}

// Has reports whether a node has been named.
func (d *Draft) Has(name string) bool {
	_, found := d.ids[norm.NFC.String(name)]
	return found
}

// Node returns a node's number, adding the node if it is new.
func (d *Draft) Node(line int, name string) (int32, error) {
	if id, found := d.ids[name]; found {
		return id, nil
	}
	name = norm.NFC.String(name)
	if id, found := d.ids[name]; found {
		return id, nil
	}
	if err := valid.Name(name); err != nil {
		return 0, d.Errorf(line, "%w", err)
	}
	if len(d.Names) == valid.MaxNodes {
		return 0, d.Errorf(line, "%w", valid.ErrTooManyNodes)
	}
	// A slice of the file's text would keep all of it in memory.
	name = strings.Clone(name)
	d.ids[name] = int32(len(d.Names))
	d.Names = append(d.Names, name)
	return d.ids[name], nil
}

// Ends is Node for both ends of a link.
func (d *Draft) Ends(line int, from, to string) (Link, error) {
	fromID, fromErr := d.Node(line, from)
	toID, toErr := d.Node(line, to)
	return Link{From: fromID, To: toID, Line: line}, cmp.Or(fromErr, toErr)
}

// Add checks a link and adds it.
func (d *Draft) Add(link Link) error {
	if err := valid.Link(link.P, link.RateMbps, link.Capacity); err != nil {
		return d.Errorf(link.Line, "%w", err)
	}
	if link.From == link.To {
		d.selfLinks.Add(link.Line)
		return nil
	}
	if len(d.Links) > 0 && (d.Links[0].RateMbps == 0) != (link.RateMbps == 0) {
		with, without := d.Links[0].Line, link.Line
		if link.RateMbps > 0 {
			with, without = without, with
		}
		return d.Errorf(without, "this link has no rate_mbps, but the one on line %d has; give a rate for every link or for none", with)
	}
	d.rates[link.RateMbps] = true
	switch {
	case len(d.rates) > valid.MaxRates:
		return d.Errorf(link.Line, "%w", valid.ErrTooManyRates)
	case len(d.Links) == valid.MaxLinks:
		return d.Errorf(link.Line, "%w", valid.ErrTooManyLinks)
	}
	d.Links = append(d.Links, link)
	return nil
}

// Finish puts nodes and links in an order that does not depend on the file's,
// and checks what only the whole table can show.
func (d *Draft) Finish() error {
	d.sortNodes()
	slices.SortFunc(d.Links, func(a, b Link) int {
		if order := compareLinks(a, b); order != 0 {
			return order
		}
		return cmp.Or(compareTimes(a, b), cmp.Compare(a.Line, b.Line))
	})
	timed, err := d.settleTimes()
	if err == nil {
		err = d.dropRepeats()
	}
	if err == nil && timed {
		err = d.splitChanges()
	}
	if err == nil {
		err = d.finishReach(timed)
	}
	if err != nil {
		return err
	}
	if !slices.ContainsFunc(d.Links, func(link Link) bool { return link.P > 0 }) {
		return d.Errorf(0, "there is no link between two nodes with p above 0")
	}
	d.NoteTally(d.Down, "left out a link that is down, or that its cost marks as broken or a cable")
	d.NoteTally(d.selfLinks, "left out a link from a node to itself")
	d.noteLookalikes()
	d.noteOneWay()
	return nil
}

func compareLinks(a, b Link) int {
	if order := compareEnds(a, b); order != 0 {
		return order
	}
	return cmp.Compare(a.RateMbps, b.RateMbps)
}

func compareEnds(a, b Link) int {
	return cmp.Compare(int64(a.From)<<32|int64(a.To), int64(b.From)<<32|int64(b.To))
}

func (d *Draft) sortNodes() {
	slices.SortFunc(d.Names, compareNaturally)
	renumbered := make([]int32, len(d.Names))
	for id, name := range d.Names {
		renumbered[d.ids[name]], d.ids[name] = int32(id), int32(id)
	}
	renumber := func(link *Link) { link.From, link.To = renumbered[link.From], renumbered[link.To] }
	for i := range d.Links {
		renumber(&d.Links[i])
	}
	for i := range d.Signals {
		renumber(&d.Signals[i].Link)
	}
	for i := range d.Overlaps {
		renumber(&d.Overlaps[i].Link)
		d.Overlaps[i].Beside = renumbered[d.Overlaps[i].Beside]
	}
}

func (d *Draft) dropRepeats() error {
	var repeats Tally
	kept := d.Links[:0]
	for _, link := range d.Links {
		if len(kept) == 0 || compareLinks(kept[len(kept)-1], link) != 0 || kept[len(kept)-1].At != link.At {
			kept = append(kept, link)
			continue
		}
		first := kept[len(kept)-1]
		what, here, there := "p", link.P, first.P
		if here == there {
			what, here, there = "capacity", link.Capacity, first.Capacity
		}
		if here != there {
			return d.Errorf(link.Line, "the link from %q to %q is given twice: %s is %v here, but %v on line %d; keep one of them",
				d.Names[link.From], d.Names[link.To], what, here, there, first.Line)
		}
		repeats.Add(link.Line)
	}
	d.Links = kept
	d.NoteTally(repeats, "left out a duplicate of an earlier link, with the same values")
	return nil
}

func (d *Draft) noteLookalikes() {
	seen := make(map[string]string, len(d.Names))
	for _, name := range d.Names {
		folded := strings.ToLower(name)
		if other, found := seen[folded]; found {
			d.Notef(0, "%q and %q differ only in letter case, and are taken as two nodes", other, name)
			return
		}
		seen[folded] = name
	}
}

// noteOneWay catches an undirected list, or half a matrix. Wired networks,
// which have capacities, are often one-way on purpose.
func (d *Draft) noteOneWay() {
	for _, link := range d.Links {
		at, found := slices.BinarySearchFunc(d.Links, Link{From: link.To, To: link.From}, compareEnds)
		if link.Capacity > 0 || found && link.P > 0 && d.Links[at].P > 0 {
			return
		}
	}
	d.Notef(0, "no link has a reverse, so all are taken as one-way; if they work both ways, give each direction")
}

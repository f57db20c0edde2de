package dashboard

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"time"

	"gonum.org/v1/gonum/spatial/r2"

	"github.com/overhear-testbed/overhear/controller/internal/monitor"
	"github.com/overhear-testbed/overhear/controller/remote"
	"github.com/overhear-testbed/overhear/internal/chart"
	"github.com/overhear-testbed/overhear/internal/show"
)

const (
	meshWidth, meshHeight, meshMargin = 600, 340, 44
	mostLinks                         = 1500
)

type mesh struct {
	Width, Height int
	Nodes         []meshNode
	Links         []meshLink
}

type meshNode struct {
	X, Y               int
	Name, Label, Class string
}

// meshLink is both directions between two nodes, drawn as the worse of them.
type meshLink struct {
	A, B        meshNode
	Class, Text string
	worse       float64
}

// places keeps a layout, so that nodes stand still while their links flicker.
type places struct {
	mu    sync.Mutex
	key   string
	made  time.Time
	known []r2.Vec
}

func (p *places) of(names []string, links []chart.Link) []r2.Vec {
	p.mu.Lock()
	defer p.mu.Unlock()
	if key := fmt.Sprint(len(links) > 0, names); key != p.key || time.Since(p.made) > time.Hour {
		p.key, p.made, p.known = key, time.Now(), chart.Place(len(names), links)
	}
	return p.known
}

// drawMesh returns nil if there are no nodes, or too many.
func (d *Dashboard) drawMesh(o Overview) *mesh {
	if len(o.Nodes) == 0 || len(o.Nodes) > chart.MaxNodes {
		return nil
	}
	var names []string
	var spots []r2.Vec
	index := map[string]int{}
	for i, node := range o.Nodes {
		names, index[node.Name] = append(names, node.Name), i
		if position := o.Positions[node.Name]; len(position) >= 2 {
			spots = append(spots, r2.Vec{X: position[0], Y: -position[1]})
		}
	}
	pairs, directions := pairUp(o.Links, index)
	if len(spots) < len(names) {
		spots = d.places.of(names, pairs)
	}
	m := &mesh{Width: meshWidth, Height: meshHeight}
	for i, spot := range fit(spots) {
		m.Nodes = append(m.Nodes, meshNode{int(spot.X), int(spot.Y), names[i], show.Short(names[i], 18), classOf(o.Nodes[i])})
	}
	for _, pair := range pairs {
		link := meshLink{A: m.Nodes[pair.A], B: m.Nodes[pair.B], worse: 1}
		var words []string
		for _, l := range directions[[2]int{pair.A, pair.B}] {
			link.worse = min(link.worse, l.P)
			words = append(words, fmt.Sprintf("%s to %s: p %.2f, signal %s", l.From, l.To, l.P, figure(0, " dBm", l.SignalDBm)))
		}
		link.Text, link.Class = strings.Join(words, "\n"), quality(link.worse)
		m.Links = append(m.Links, link)
	}
	slices.SortStableFunc(m.Links, func(a, b meshLink) int { return cmp.Compare(a.worse, b.worse) })
	m.Links = m.Links[max(len(m.Links)-mostLinks, 0):]
	return m
}

// pairUp returns the pairs of nodes between which anything is heard, and their links.
func pairUp(links []monitor.Link, index map[string]int) (pairs []chart.Link, directions map[[2]int][]monitor.Link) {
	directions = map[[2]int][]monitor.Link{}
	var order [][2]int
	for _, link := range links {
		from, knownFrom := index[link.From]
		to, knownTo := index[link.To]
		if key := [2]int{min(from, to), max(from, to)}; knownFrom && knownTo {
			if directions[key] = append(directions[key], link); len(directions[key]) == 1 {
				order = append(order, key)
			}
		}
	}
	for _, key := range order {
		both := directions[key]
		if p := (both[0].P + both[len(both)-1].P) / 2; p > 0 {
			pairs = append(pairs, chart.Link{A: key[0], B: key[1], P: p})
		}
	}
	return pairs, directions
}

// fit scales places alike in both directions, and centres them.
func fit(spots []r2.Vec) []r2.Vec {
	box := chart.Bounds(spots)
	scale := min((meshWidth-3*meshMargin)/box.Size().X, (meshHeight-1.5*meshMargin)/box.Size().Y)
	if math.IsInf(scale, 0) {
		scale = 0
	}
	fitted := make([]r2.Vec, len(spots))
	for i, s := range spots {
		fitted[i] = r2.Add(r2.Vec{X: meshWidth / 2, Y: meshHeight/2 + 6}, r2.Scale(scale, r2.Sub(s, box.Center())))
	}
	return fitted
}

func quality(p float64) string {
	switch {
	case p >= 0.8:
		return "good"
	case p >= 0.5:
		return "fair"
	case p >= 0.2:
		return "poor"
	}
	return "faint"
}

func classOf(node remote.Node) string {
	switch {
	case node.Drained != "":
		return "drained"
	case node.Trouble != "":
		return "down"
	}
	return "up"
}

package dashboard

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sync"
	"time"

	"gonum.org/v1/gonum/spatial/r2"

	"github.com/overhear-testbed/overhear/controller/remote"
	"github.com/overhear-testbed/overhear/internal/chart"
	"github.com/overhear-testbed/overhear/internal/show"
)

const (
	meshWidth, meshHeight, meshMargin = 400, 280, 24
	// mostLabels is the most links that have their p written on them.
	mostLabels = 20
)

type mesh struct {
	// Top and Height leave out what a flat mesh does not use.
	Width, Top, Height float64
	Nodes              []meshNode
	Links              []meshLink
}

type meshNode struct {
	At, LabelAt        r2.Vec
	Name, Label, Class string
}

// meshLink is a pair, drawn as its worse direction along a quadratic curve.
type meshLink struct {
	pair
	from, via, to r2.Vec
	// Label is empty where there is no room.
	Label   string
	LabelAt r2.Vec
}

func (l meshLink) Path() string {
	return fmt.Sprintf("M%.0f %.0fQ%.0f %.0f %.0f %.0f", l.from.X, l.from.Y, l.via.X, l.via.Y, l.to.X, l.to.Y)
}

func (l meshLink) at(t float64) r2.Vec {
	return r2.Add(r2.Add(r2.Scale((1-t)*(1-t), l.from), r2.Scale(2*t*(1-t), l.via)), r2.Scale(t*t, l.to))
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
func (d *Dashboard) drawMesh(o Overview, pairs []pair) *mesh {
	if len(o.Nodes) == 0 || len(o.Nodes) > chart.MaxNodes {
		return nil
	}
	var names []string
	var spots []r2.Vec
	for _, node := range o.Nodes {
		names = append(names, node.Name)
		if position := o.Positions[node.Name]; len(position) >= 2 {
			spots = append(spots, r2.Vec{X: position[0], Y: -position[1]})
		}
	}
	if len(spots) < len(names) {
		var links []chart.Link
		for _, p := range pairs {
			links = append(links, chart.Link{A: p.a, B: p.b, P: p.mean()})
		}
		spots = d.places.of(names, links)
	}
	m := &mesh{Width: meshWidth}
	drawn := fit(spots)
	for i, spot := range drawn {
		label := show.Short(names[i], 18)
		half := halfWidth(label)
		m.Nodes = append(m.Nodes, meshNode{spot, r2.Vec{X: math.Round(min(max(spot.X, half), meshWidth-half)), Y: spot.Y - 10}, names[i], label, classOf(o.Nodes[i])})
	}
	for _, p := range pairs {
		link := m.route(p)
		m.Links, drawn = append(m.Links, link), append(drawn, link.at(0.5))
	}
	box := chart.Bounds(drawn)
	m.Top, m.Height = math.Round(box.Min.Y-1.5*meshMargin), math.Round(box.Size().Y+2.5*meshMargin)
	slices.SortStableFunc(m.Links, func(a, b meshLink) int { return cmp.Compare(a.worse(), b.worse()) })
	if len(m.Links) <= mostLabels {
		m.label()
	}
	return m
}

// route bends a link that would run through a node, and so hide behind that node's own. Longer ones bend further.
func (m *mesh) route(p pair) meshLink {
	from, to := m.Nodes[p.a].At, m.Nodes[p.b].At
	along := r2.Sub(to, from)
	via := r2.Add(from, r2.Scale(0.5, along))
	if slices.ContainsFunc(m.Nodes, func(n meshNode) bool {
		share := r2.Dot(r2.Sub(n.At, from), along) / r2.Norm2(along)
		return share > 0.01 && share < 0.99 && math.Abs(r2.Cross(r2.Sub(n.At, from), r2.Unit(along))) < 9
	}) {
		bend := r2.Scale(0.22, r2.Vec{X: -along.Y, Y: along.X})
		// Outwards and below the names there are fewer others, but not beyond the sides.
		if r2.Dot(bend, r2.Sub(via, r2.Vec{X: meshWidth / 2, Y: meshHeight/2 - meshMargin})) < 0 {
			bend = r2.Scale(-1, bend)
		}
		if apex := via.X + bend.X/2; apex < meshMargin/2 || apex > meshWidth-meshMargin/2 {
			bend = r2.Scale(-1, bend)
		}
		via = r2.Add(via, bend)
	}
	return meshLink{pair: p, from: from, via: via, to: to}
}

// halfWidth is about half of a text's on a phone, where it is largest.
func halfWidth(text string) float64 { return 3.8 * float64(show.Width(text)) }

// label writes p on each link, the strongest first, where it covers no text and is furthest from other links. That also gives it a place to be picked.
func (m *mesh) label() {
	const pieces, roomEnough, lineHeight = 24, 14, 13
	type text struct {
		centre r2.Vec
		half   float64
	}
	var taken []text
	for _, node := range m.Nodes {
		taken = append(taken, text{node.At, 5}, text{r2.Sub(node.LabelAt, r2.Vec{Y: 4}), halfWidth(node.Label)})
	}
	for i := range slices.Backward(m.Links) {
		link, most := &m.Links[i], 0.0
		label := show.Fixed(link.worse(), 2)
		if link.Doubt != "" {
			label = "?"
		}
		// It prefers the middle.
		for _, t := range []float64{0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74, 0.18, 0.82} {
			spot, room := link.at(t), float64(roomEnough)
			for j, other := range m.Links {
				for piece := 0.0; j != i && piece < pieces; piece++ {
					room = min(room, r2.Norm(r2.Sub(spot, other.at(piece/pieces))))
				}
			}
			if room > most && !slices.ContainsFunc(taken, func(other text) bool {
				return math.Abs(spot.X-other.centre.X) < other.half+halfWidth(label) && math.Abs(spot.Y-other.centre.Y) < lineHeight
			}) {
				most, link.Label, link.LabelAt = room, label, r2.Vec{X: math.Round(spot.X), Y: math.Round(spot.Y)}
			}
		}
		if link.Label != "" {
			taken = append(taken, text{link.LabelAt, halfWidth(label)})
		}
	}
}

// fit scales places alike in both directions, and centres them.
func fit(spots []r2.Vec) []r2.Vec {
	box := chart.Bounds(spots)
	scale := min((meshWidth-2*meshMargin)/box.Size().X, (meshHeight-2*meshMargin)/box.Size().Y)
	if math.IsInf(scale, 0) {
		scale = 0
	}
	fitted := make([]r2.Vec, len(spots))
	for i, s := range spots {
		fitted[i] = r2.Add(r2.Vec{X: meshWidth / 2, Y: meshHeight / 2}, r2.Scale(scale, r2.Sub(s, box.Center())))
		fitted[i] = r2.Vec{X: math.Round(fitted[i].X), Y: math.Round(fitted[i].Y)}
	}
	return fitted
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

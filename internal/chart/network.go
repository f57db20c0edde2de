package chart

import (
	"cmp"
	"math"
	"slices"

	"github.com/overhear-testbed/overhear/internal/show"
)

// Network shows a topology, and how much each node sent.
type Network struct {
	Heading
	Style Style
	Nodes []Node
	Links []Link
	// FullLoad is the load of the largest disc. Charts that share it can be compared.
	FullLoad float64
	// Unit follows a load in the legend.
	Unit string
}

// Node has a place with X from 0 to 1, and Y from 0 to at most about 1.
type Node struct {
	Name         string
	X, Y         float64
	Load         float64
	Source, Sink bool
}

// Link joins two indices of Nodes with a delivery probability above 0.
type Link struct {
	A, B int
	P    float64
}

// strengths run from weak to strong, so that strong links lie on top.
var strengths = []struct {
	below float64
	name  string
	style paint
}{
	{0.2, "p < 0.2", paint{Stroke: "#bdbdbd", Width: 0.6, Dash: []float64{1.5, 2}}},
	{0.5, "0.2 to 0.5", paint{Stroke: "#b8b8b8", Width: 0.6}},
	{0.8, "0.5 to 0.8", paint{Stroke: "#a6a6a6", Width: 1.1}},
	{2, "p ≥ 0.8", paint{Stroke: "#8a8a8a", Width: 1.7}},
}

var endStyle = paint{Stroke: ink, Width: 1.2}

// netPlot is a Network while it is drawn.
type netPlot struct {
	*sheet
	Network
	frame   rect
	centres []point
	// largest is the radius of FullLoad, and weight thins the lines of a crowded network.
	largest, weight float64
}

func (c Network) draw(s *sheet) {
	const side, above = 24, 26
	crowding := math.Sqrt(float64(len(c.Nodes)))
	p := netPlot{sheet: s, Network: c, largest: min(max(66/crowding, 7), 13), weight: min(max(8/crowding, 0.55), 1)}
	p.frame = rect{Left: 2, Right: p.width - 2, Top: p.height - 3, Bottom: p.height + 2*above}
	for _, node := range c.Nodes {
		centre := at(side+node.X*(p.width-2*side), p.height+above+node.Y*(p.width-2*side))
		p.centres, p.frame.Bottom = append(p.centres, centre), max(p.frame.Bottom, centre.Y+above)
	}
	p.links()
	p.nodes()
	p.names()
	p.height = p.frame.Bottom + 4
	p.legends()
	p.height += margin
}

func (p netPlot) linkStyle(class int) paint {
	style := strengths[class].style
	style.Width *= p.weight
	return style
}

func (p netPlot) links() {
	for class, strength := range strengths {
		path := pathShape{paint: p.linkStyle(class)}
		for _, link := range p.Links {
			if link.P < strength.below && (class == 0 || link.P >= strengths[class-1].below) {
				path.Lines = append(path.Lines, p.route(link))
			}
		}
		p.add(path)
	}
}

// route bends a link of a small network that would run through another node,
// where it would look like two links.
func (p netPlot) route(link Link) []point {
	const small, pieces = 25, 12
	a, b := p.centres[link.A], p.centres[link.B]
	dx, dy := b.X-a.X, b.Y-a.Y
	length := math.Hypot(dx, dy)
	inTheWay := func(c point) bool {
		along, across := ((c.X-a.X)*dx+(c.Y-a.Y)*dy)/length, ((c.X-a.X)*dy-(c.Y-a.Y)*dx)/length
		return along > 1 && along < length-1 && math.Abs(across) < 4
	}
	if len(p.Nodes) > small || !slices.ContainsFunc(p.centres, inTheWay) {
		return []point{a, b}
	}
	var arc []point
	for i := 0.0; i <= pieces; i++ {
		t := i / pieces
		bulge := 4 * t * (1 - t) * (p.largest + 8) / length
		arc = append(arc, a.plus(t*dx-bulge*dy, t*dy+bulge*dx))
	}
	return arc
}

// radius makes area follow load, down to the smallest disc that shows.
func (p netPlot) radius(load float64) float64 {
	if load <= 0 {
		return 2.2 * p.weight
	}
	return max(p.largest*math.Sqrt(load/p.FullLoad), 2)
}

func (p netPlot) disc(load float64, centres ...point) shape {
	style := paint{Fill: p.Style.colour(), Stroke: white, Width: 0.6}
	if load <= 0 {
		style = paint{Fill: white, Stroke: muted, Width: 0.8 * p.weight}
	}
	return discShape{Centres: centres, Radius: p.radius(load), paint: style}
}

// reach is the room that a node takes, with the mark of a source or sink.
func (p netPlot) reach(node Node) float64 {
	switch radius := p.radius(node.Load); {
	case node.Sink:
		return max(radius+1.5, 5.5) * math.Sqrt2
	case node.Source:
		return max(radius+2, 5.5)
	default:
		return radius
	}
}

// byLoad returns the indices of the nodes, the busiest first.
func (p netPlot) byLoad() []int {
	order := show.Spread(len(p.Nodes), len(p.Nodes))
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(p.Nodes[b].Load, p.Nodes[a].Load) })
	return order
}

func (p netPlot) nodes() {
	var idle []point
	for _, i := range p.byLoad() {
		if load := p.Nodes[i].Load; load > 0 {
			p.add(p.disc(load, p.centres[i]))
		} else {
			idle = append(idle, p.centres[i])
		}
	}
	p.add(p.disc(0, idle...))
	ends := pathShape{Closed: true, paint: endStyle}
	for i, node := range p.Nodes {
		if node.Source {
			ends.Lines = append(ends.Lines, square.outline(p.centres[i], math.Sqrt2*p.reach(Node{Load: node.Load, Source: true})))
		}
		if node.Sink {
			ends.Lines = append(ends.Lines, diamond.outline(p.centres[i], p.reach(node)))
		}
	}
	p.add(ends)
}

// names labels the ends of flows, then the busiest nodes, wherever there is room.
func (p netPlot) names() {
	const size, few, most = 10, 16, 40
	var taken []rect
	var ends, relays []int
	for _, i := range p.byLoad() {
		node := p.Nodes[i]
		switch {
		case node.Source || node.Sink:
			ends = append(ends, i)
		case node.Load >= p.FullLoad/50 && node.Load > 0 || len(p.Nodes) <= few:
			relays = append(relays, i)
		case len(p.Nodes) > 60 && node.Load == 0:
			continue
		}
		taken = append(taken, around(p.centres[i], p.reach(node)))
	}
	order := slices.Concat(ends, relays)
	for rank, i := range order[:min(len(order), most)] {
		isEnd := rank < len(ends)
		name := fitText(p.Nodes[i].Name, size, 90)
		halfWidth := textWidth(name, size)/2 + 1
		if isEnd {
			halfWidth *= boldWidening
		}
		box, clashes := p.bestPlace(i, halfWidth, taken)
		if clashes == 0 || isEnd && len(ends) <= few {
			taken = append(taken, box)
			p.add(textShape{
				At: at(box.Left+halfWidth, box.Bottom-1.5), Text: name, Size: size, Colour: ink, Anchor: anchorMiddle, Bold: isEnd, Halo: true,
			})
		}
	}
}

// bestPlace returns the place beside a node where a label covers the fewest boxes.
func (p netPlot) bestPlace(node int, halfWidth float64, taken []rect) (best rect, fewest int) {
	const halfHeight = 5
	reach := p.reach(p.Nodes[node]) + 1
	fewest = math.MaxInt
	for _, side := range [][2]float64{{0, -1}, {0, 1}, {1, 0}, {-1, 0}, {0.6, -1}, {-0.6, -1}, {0.6, 1}, {-0.6, 1}} {
		centre := p.centres[node].plus(side[0]*(reach+halfWidth), side[1]*(reach+halfHeight))
		centre.X = min(max(centre.X, p.frame.Left+halfWidth), p.frame.Right-halfWidth)
		box := rect{Left: centre.X - halfWidth, Right: centre.X + halfWidth, Top: centre.Y - halfHeight, Bottom: centre.Y + halfHeight}
		clashes := 0
		for _, other := range taken {
			if box.overlaps(other) {
				clashes++
			}
		}
		if clashes < fewest {
			best, fewest = box, clashes
		}
	}
	return best, fewest
}

func (p netPlot) legends() {
	loadEntry := func(name string, load float64) entry {
		return entry{name, 2 * p.radius(load), func(centre point) { p.add(p.disc(load, centre)) }}
	}
	entries := []entry{
		{"source", 10, func(centre point) { p.add(around(centre, 4.5).path(endStyle)) }},
		{"sink", 12, func(centre point) { p.add(diamond.around(4.5, endStyle, centre)) }},
		loadEntry("0", 0),
	}
	if p.FullLoad > 0 {
		round := math.Pow10(int(math.Floor(math.Log10(p.FullLoad))))
		round *= [...]float64{1, 1, 2, 2, 2, 5, 5, 5, 5, 5, 10}[int(p.FullLoad/round)]
		entries = append(entries, loadEntry(tickText(round/5), round/5), loadEntry(tickText(round), round))
	}
	entries[len(entries)-1].name += " " + p.Unit
	p.height += p.largest - 8
	p.legend(entries)
	p.height += p.largest - 6
	entries = nil
	for class, strength := range slices.Backward(strengths) {
		entries = append(entries, p.strokeEntry(strength.name, p.linkStyle(class)))
	}
	p.legend(entries)
}

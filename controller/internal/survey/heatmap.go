package survey

import (
	"fmt"
	"maps"
	"slices"

	"github.com/overhear-testbed/overhear/internal/chart"
)

// HeatMap returns an SVG image with a matrix for each rate. It refers to nothing outside itself.
func (s *Survey) HeatMap() []byte {
	c := chart.HeatMap{Heading: chart.Heading{Title: "Delivery probability of each link", Subtitle: s.setting() + "; " + s.timing() + "."}, Names: s.Nodes}
	if len(s.Notes) > 0 {
		c.Subtitle += " See the notes at the top of the link table."
	}
	index, byRate := map[string]int{}, map[float64][]Link{}
	for i, name := range s.Nodes {
		index[name] = i
	}
	for _, link := range s.Links {
		byRate[link.RateMbps] = append(byRate[link.RateMbps], link)
	}
	for _, rate := range slices.Sorted(maps.Keys(byRate)) {
		m := chart.Matrix{Title: fmt.Sprintf("%g Mb/s: rows send, columns receive", rate), Sent: make([]bool, len(s.Nodes))}
		for _, link := range byRate[rate] {
			if m.Sent[index[link.From]] = true; link.Heard > 0 {
				m.Cells = append(m.Cells, chart.Cell{Link: chart.Link{A: index[link.From], B: index[link.To], P: link.P}, Tooltip: link.tooltip()})
			}
		}
		c.Matrices = append(c.Matrices, m)
	}
	return append(chart.SVG(c), '\n')
}

func (l Link) tooltip() string {
	text := fmt.Sprintf("%s to %s: %d of %d frames, p between %.3f and %.3f", l.From, l.To, l.Heard, l.Sent, l.CI95[0], l.CI95[1])
	if l.SignalDBm != nil {
		text += fmt.Sprintf(", %g dBm", *l.SignalDBm)
	}
	return text
}

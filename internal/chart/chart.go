// Package chart draws every figure of the program, as SVG or PDF, from plain
// data. It knows nothing of campaigns, surveys or web pages.
//
// It does not use gonum/plot, whose legends cover the data, whose titles are cut
// off, and which refuses a zero on a logarithmic axis and an unbounded interval.
package chart

// Chart is an XY, Intervals, Bars, Lanes, Network, TimeSeries or HeatMap.
type Chart interface {
	// Name is its title.
	Name() string
	// newSheet starts the drawing, and draw goes on below its heading.
	newSheet(titled bool) *sheet
	draw(*sheet)
}

// Heading lets a chart stand alone.
type Heading struct{ Title, Subtitle string }

// Name implements Chart.
func (h Heading) Name() string { return h.Title }

// Estimate is a value, and its bounds if it has any. They may be infinite.
type Estimate struct {
	Value  float64
	Bounds *[2]float64
}

// At 3.3 inches, a width of 400 makes text of size 12 about 7 points.
const (
	columnWidth = 400
	margin      = 6
	titleSize   = 13.5
	textSize    = 12
	smallSize   = 11
	// drop moves a baseline so that digits of smallSize are centred on a height.
	drop = 3.9

	ink, muted, white = "#1a1a1a", "#595959", "#ffffff"
)

var (
	axisStyle  = paint{Stroke: "#444444", Width: 0.8}
	gridStyle  = paint{Stroke: "#e6e6e6", Width: 0.6}
	guideStyle = paint{Stroke: "#666666", Width: 0.9, Dash: []float64{4, 3}}
)

// sheet is shapes on a white page, the later over the earlier. It is filled from the top: height is the part used so far.
type sheet struct {
	width, height float64
	// title is for those who cannot see the chart.
	title  string
	shapes []shape
}

func render(c Chart, titled bool) *sheet {
	s := c.newSheet(titled)
	c.draw(s)
	return s
}

func (h Heading) newSheet(titled bool) *sheet {
	s := &sheet{width: columnWidth, height: 2, title: h.Title + ". " + h.Subtitle}
	if !titled {
		h.Title = ""
	}
	s.heading(h)
	return s
}

func (s *sheet) heading(h Heading) {
	for _, line := range wrapText(h.Title, titleSize*boldWidening, s.width-2*margin, 2) {
		s.height += titleSize + 3
		s.add(textShape{At: at(margin, s.height), Text: line, Size: titleSize, Colour: ink, Bold: true})
	}
	for _, line := range wrapText(h.Subtitle, smallSize, s.width-2*margin, 3) {
		s.height += smallSize + 3.5
		s.small(at(margin, s.height), line, anchorStart, muted)
	}
	s.height += 8
}

func (s *sheet) add(shapes ...shape) { s.shapes = append(s.shapes, shapes...) }

func (s *sheet) line(style paint, points ...point) {
	s.add(pathShape{Lines: [][]point{points}, paint: style})
}

func (s *sheet) small(p point, text string, anchor anchor, colour string) {
	s.add(textShape{At: p, Text: text, Size: smallSize, Colour: colour, Anchor: anchor})
}

// entry is a name in a legend, beside a sample drawn around a centre.
type entry struct {
	name   string
	width  float64
	sample func(centre point)
}

func (s *sheet) legend(entries []entry) {
	const lineHeight, gap, spacing = 16, 5, 13
	if len(entries) == 0 {
		return
	}
	x := float64(margin)
	for _, e := range entries {
		lines := breakText(e.name, smallSize, s.width-2*margin-e.width-gap)
		needs := e.width + gap + textWidth(lines[0], smallSize)
		if len(lines) > 1 {
			needs = s.width
		}
		if x > margin && x+needs > s.width-margin {
			x, s.height = margin, s.height+lineHeight
		}
		e.sample(at(x+e.width/2, s.height+lineHeight/2))
		for i, line := range lines {
			s.height += rowPitch * float64(min(i, 1))
			s.small(at(x+e.width+gap, s.height+lineHeight/2+drop), line, anchorStart, ink)
		}
		x += needs + spacing
	}
	s.height += lineHeight
}

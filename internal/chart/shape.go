package chart

// point is a place on a sheet. Y grows downwards.
type point struct{ X, Y float64 }

func at(x, y float64) point { return point{x, y} }

func (p point) plus(x, y float64) point { return point{p.X + x, p.Y + y} }

// paint says how a shape looks. A colour is #rrggbb, or empty for none.
type paint struct {
	Stroke, Fill string
	Width        float64
	Dash         []float64
	// Opacity applies to the fill, and 0 means opaque.
	Opacity float64
}

// shape is all that the file formats know of a chart.
type shape interface {
	writeSVG(*svg)
	writePDF(*pdf)
}

// pathShape is any number of polylines that look alike.
type pathShape struct {
	Lines  [][]point
	Closed bool
	// Tooltip shows only in SVG.
	Tooltip string
	paint
}

// discShape is any number of equal circles.
type discShape struct {
	Centres []point
	Radius  float64
	paint
}

// anchor says which part of a text lies at its point.
type anchor int

const (
	anchorStart anchor = iota
	anchorMiddle
	anchorEnd
)

// textShape is one line, set in Helvetica or a font of the same widths. At is on its baseline.
type textShape struct {
	At     point
	Text   string
	Size   float64
	Colour string
	Anchor anchor
	Bold   bool
	// Angle turns the text anticlockwise, in degrees.
	Angle float64
	// Halo keeps the text readable over lines.
	Halo bool
	// Overlay lets the pointer through, to the tooltip of what lies below.
	Overlay bool
}

type rect struct{ Left, Top, Right, Bottom float64 }

// around returns the square that reaches radius from centre.
func around(centre point, radius float64) rect {
	return rect{centre.X - radius, centre.Y - radius, centre.X + radius, centre.Y + radius}
}

func (r rect) overlaps(other rect) bool {
	return r.Left < other.Right && other.Left < r.Right && r.Top < other.Bottom && other.Top < r.Bottom
}

func (r rect) path(style paint) pathShape {
	return pathShape{Lines: [][]point{{{r.Left, r.Top}, {r.Right, r.Top}, {r.Right, r.Bottom}, {r.Left, r.Bottom}}}, Closed: true, paint: style}
}

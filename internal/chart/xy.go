package chart

import (
	"slices"

	"github.com/overhear-testbed/overhear/internal/show"
)

// Form says how the data of an XY chart are joined.
type Form int

// The forms.
const (
	// Curves join estimates in the order given, with their intervals.
	Curves Form = iota
	// Steps are distribution functions, as ECDF makes them.
	Steps
	// Dots stand alone.
	Dots
)

// XY shows one quantity against another.
type XY struct {
	Heading
	Form   Form
	X, Y   Axis
	Series []Series
	// SameScale gives Y the range of X, wide enough for both.
	SameScale bool
	// Diagonal and Level, unless empty, name guides at y = x and y = 1.
	Diagonal, Level string
	Vertical        *Guide
	// Moments are two kinds of place along X: the chief ones, and others.
	Moments [2]Moments
	// Flag names the strip above the frame that holds the series' flagged places.
	Flag string
}

// Guide is a named line at some X.
type Guide struct {
	Name string
	X    float64
}

// Moments are places along X that share a name.
type Moments struct {
	Name string
	X    []float64
}

var momentStyles = [2]paint{{Stroke: ink, Width: 1, Dash: []float64{4, 3}}, {Stroke: "#cdc6b0", Width: 3}}

func (p plot) moments(xs []float64, style paint, frame rect) {
	path := pathShape{paint: style}
	for _, x := range slices.Compact(slices.Sorted(slices.Values(xs))) {
		path.Lines = append(path.Lines, []point{at(p.x.at(x), frame.Top), at(p.x.at(x), frame.Bottom)})
	}
	if len(xs) > 0 {
		p.add(path)
	}
}

// Series is the data of one key.
type Series struct {
	Key
	Data []Datum
	// Flagged holds the X at which there is no value to plot. A curve breaks there.
	Flagged []float64
}

func (s Series) flaggedBetween(from, to float64) bool {
	return slices.ContainsFunc(s.Flagged, func(x float64) bool { return x > from && x < to })
}

// Datum is an estimate at some X.
type Datum struct {
	X float64
	Estimate
}

// ECDF returns the empirical distribution function of values, which it
// sorts. Beyond limit steps it skips some, and errs by at most 1/(limit-1).
func ECDF(values []float64, limit int) []Datum {
	slices.Sort(values)
	var steps []Datum
	for _, rank := range show.Spread(len(values), limit) {
		steps = append(steps, Datum{values[rank], Estimate{Value: float64(rank+1) / float64(len(values))}})
	}
	return steps
}

// plot is an XY chart while it is drawn.
type plot struct {
	*sheet
	x, y *scale
}

func (p plot) place(d Datum) point { return at(p.x.at(d.X), p.y.at(d.Value)) }

func (p plot) places(data []Datum) (places []point) {
	for _, d := range data {
		places = append(places, p.place(d))
	}
	return places
}

// axes draws both around a frame of a height, which begins at left or as near to it as the labels allow.
func (p plot) axes(left, height float64) rect {
	// The inset keeps data off the axis lines.
	const inset = 7
	label := wrapText(p.y.label, textSize, height, 2)
	frame := rect{
		Left: max(left, margin+9+labelPitch*float64(len(label))+p.y.widestTick()), Right: p.width - margin - max(p.x.widestTick()/2-inset, 0),
		Top: p.height + 6, Bottom: p.height + 6 + height,
	}
	p.x.from, p.x.to = frame.Left+inset, frame.Right-inset
	p.y.from, p.y.to = frame.Bottom-inset, frame.Top+inset
	p.leftAxis(p.y, label, frame)
	p.bottomAxis(p.x, frame)
	return frame
}

var levelStyle = paint{Stroke: "#666666", Width: 0.8}

func (c XY) draw(s *sheet) {
	const height = 215
	c.Series = slices.DeleteFunc(slices.Clone(c.Series), func(s Series) bool { return len(s.Data)+len(s.Flagged) == 0 })
	s.legend(c.entries(s))
	flagged := slices.DeleteFunc(slices.Clone(c.Series), func(s Series) bool { return len(s.Flagged) == 0 })
	left, stripTop := 0.0, s.height+6
	if len(flagged) > 0 {
		left, s.height = margin+6+textWidth(c.Flag, smallSize), stripTop+flagPitch*float64(len(flagged)+1)
	}
	p := plot{sheet: s}
	p.x, p.y = c.scales()
	frame := p.axes(left, height)
	if len(flagged) > 0 {
		p.flags(c.Flag, flagged, rect{Left: frame.Left, Right: frame.Right, Top: stripTop, Bottom: frame.Top - 6})
	}
	if c.Vertical != nil {
		p.line(guideStyle, at(p.x.at(c.Vertical.X), stripTop), at(p.x.at(c.Vertical.X), frame.Bottom))
	}
	for kind, moments := range slices.Backward(c.Moments[:]) {
		p.moments(moments.X, momentStyles[kind], frame)
	}
	if c.Level != "" {
		p.line(levelStyle, at(frame.Left, p.y.at(1)), at(frame.Right, p.y.at(1)))
	}
	if c.Diagonal != "" {
		p.diagonal()
	}
	for i, series := range c.Series {
		switch c.Form {
		case Curves:
			for _, stretch := range split(series.Data, series.flaggedBetween) {
				p.curve(Series{Key: series.Key, Data: stretch})
			}
		case Steps:
			p.steps(series, (float64(i)+0.5)/float64(len(c.Series)))
		default:
			p.dots(series)
		}
	}
}

func (c XY) entries(s *sheet) []entry {
	var entries []entry
	for _, series := range c.Series {
		if c.Form == Dots {
			entries = append(entries, s.markEntry(series.Key))
		} else {
			entries = append(entries, s.lineEntry(series.Key))
		}
	}
	if c.Diagonal != "" {
		entries = append(entries, s.strokeEntry(c.Diagonal, guideStyle))
	}
	if c.Level != "" {
		entries = append(entries, s.strokeEntry(c.Level, levelStyle))
	}
	if c.Vertical != nil {
		entries = append(entries, s.strokeEntry(c.Vertical.Name, guideStyle))
	}
	for kind, moments := range c.Moments {
		if len(moments.X) > 0 {
			entries = append(entries, s.strokeEntry(moments.Name, momentStyles[kind]))
		}
	}
	return entries
}

func (c XY) scales() (x, y *scale) {
	var xs, ys []Estimate
	for _, series := range c.Series {
		for _, d := range series.Data {
			xs, ys = append(xs, Estimate{Value: d.X}), append(ys, d.Estimate)
		}
		for _, x := range series.Flagged {
			xs = append(xs, Estimate{Value: x})
		}
	}
	if c.Vertical != nil {
		xs = append(xs, Estimate{Value: c.Vertical.X})
	}
	if c.SameScale {
		both, label := slices.Concat(xs, ys), c.Y.Label
		xs, ys, c.Y = both, both, c.X
		c.Y.Label = label
	}
	return newScale(c.X, xs), newScale(c.Y, ys)
}

// diagonal is drawn in pieces, since it bends if only one axis is logarithmic.
func (p plot) diagonal() {
	const pieces = 24
	low, high := max(p.x.low, p.y.low), min(p.x.high, p.y.high)
	var line []point
	for i := 0.0; i <= pieces && low < high; i++ {
		value := low + (high-low)*i/pieces
		line = append(line, p.place(Datum{value, Estimate{Value: value}}))
	}
	p.line(guideStyle, line...)
}

func (p plot) curve(series Series) {
	// Past this many estimates, whiskers and markers would hide the line.
	const sparse = 16
	var marked []point
	line := p.places(series.Data)
	if len(line) > sparse {
		p.band(series)
		for _, i := range show.Spread(len(line), sparse/2) {
			marked = append(marked, line[i])
		}
	} else {
		marked = line
		for _, d := range series.Data {
			if d.Bounds != nil {
				p.whisker(series.Style, p.y, *d.Bounds, func(y, across float64) point { return at(p.x.at(d.X)+across, y) })
			}
		}
	}
	p.line(series.Style.line(), line...)
	p.add(series.Style.marks(markRadius, marked...))
}

// band shades the intervals, and leaves a gap where an estimate has none.
func (p plot) band(series Series) {
	shade := pathShape{Closed: true, paint: paint{Fill: series.Style.colour(), Opacity: 0.18}}
	var lower, upper []point
	for i, d := range series.Data {
		if d.Bounds != nil {
			lower = append(lower, at(p.x.at(d.X), p.y.at(d.Bounds[0])))
			upper = append(upper, at(p.x.at(d.X), p.y.at(d.Bounds[1])))
		}
		if len(lower) > 0 && (d.Bounds == nil || i == len(series.Data)-1) {
			slices.Reverse(upper)
			shade.Lines = append(shade.Lines, slices.Concat(lower, upper))
			lower, upper = nil, nil
		}
	}
	p.add(shade)
}

// steps staggers its markers by phase, so that curves which coincide all show.
func (p plot) steps(series Series, phase float64) {
	const marks = 4
	line := []point{at(p.x.at(series.Data[0].X), p.y.at(0))}
	var marked []point
	for _, d := range series.Data {
		top := p.place(d)
		line = append(line, at(top.X, line[len(line)-1].Y), top)
		for len(marked) < marks && (float64(len(marked))+phase)/marks <= d.Value {
			marked = append(marked, at(top.X, p.y.at((float64(len(marked))+phase)/marks)))
		}
	}
	p.line(series.Style.line(), line...)
	p.add(series.Style.marks(markRadius, marked...))
}

func (p plot) dots(series Series) {
	centres := p.places(series.Data)
	radius, style := markRadius, paint{Stroke: series.Style.colour(), Fill: series.Style.colour(), Width: 0.8, Opacity: 0.35}
	if len(centres) > 120 {
		radius, style.Width = 1.8, 0.5
	}
	p.add(series.Style.marker().around(radius, style, centres...))
}

const flagPitch = 8

// flags gives each series a lane in a strip that has no scale, so that no height reads as a value.
func (p plot) flags(name string, flagged []Series, strip rect) {
	p.add(strip.path(paint{Fill: "#f1efe8"}))
	p.small(at(strip.Left-6, (strip.Top+strip.Bottom)/2+drop), name, anchorEnd, ink)
	for lane, series := range flagged {
		var centres []point
		for _, x := range series.Flagged {
			centres = append(centres, at(p.x.at(x), strip.Top+flagPitch*float64(lane+1)))
		}
		p.add(series.Style.marks(markRadius, centres...))
	}
}

// split cuts data, whose X ascend, between the neighbours that are apart.
func split(data []Datum, apart func(from, to float64) bool) (stretches [][]Datum) {
	start := 0
	for i := range data {
		if i == len(data)-1 || apart(data[i].X, data[i+1].X) {
			stretches, start = append(stretches, data[start:i+1]), i+1
		}
	}
	return stretches
}

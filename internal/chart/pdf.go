package chart

import (
	"bytes"
	"fmt"
	"strings"
	"time"

	"codeberg.org/go-fonts/liberation/liberationsansbold"
	"codeberg.org/go-fonts/liberation/liberationsansregular"
	"codeberg.org/go-pdf/fpdf"

	"github.com/overhear-testbed/overhear/internal/show"
)

// Liberation Sans has Helvetica's widths. Unlike that it may be embedded, which publishers require.
var fonts = map[string][]byte{"": liberationsansregular.TTF, "B": liberationsansbold.TTF}

// PDF draws a chart for a paper, as one page so many points wide. The paper's caption takes the
// place of the title, and the subtitle stays. The same chart gives the same bytes.
func PDF(c Chart, widthPoints float64) ([]byte, error) {
	s := render(c, false)
	scale := widthPoints / s.width
	p := &pdf{fpdf.NewCustom(&fpdf.InitType{UnitStr: "pt", Size: fpdf.SizeType{Wd: widthPoints, Ht: s.height * scale}})}
	p.SetCatalogSort(true)
	p.SetCreationDate(time.Unix(0, 0).UTC())
	p.SetModificationDate(time.Unix(0, 0).UTC())
	p.SetAutoPageBreak(false, 0)
	p.AddPage()
	p.SetLineJoinStyle("round")
	p.TransformBegin()
	p.TransformScale(100*scale, 100*scale, 0, 0)
	for _, shape := range s.shapes {
		shape.writePDF(p)
	}
	p.TransformEnd()
	var out bytes.Buffer
	err := p.Output(&out)
	return out.Bytes(), err
}

type pdf struct{ *fpdf.Fpdf }

func rgb(colour string) (r, g, b int) {
	_, _ = fmt.Sscanf(colour, "#%02x%02x%02x", &r, &g, &b) // anything else is black
	return r, g, b
}

// paint fills and then strokes what trace draws. They are apart, since only the fill may be translucent.
func (p *pdf) paint(style paint, trace func(operation string)) {
	if style.Fill != "" {
		p.SetFillColor(rgb(style.Fill))
		if style.Opacity > 0 {
			p.SetAlpha(style.Opacity, "Normal")
		}
		if trace("F"); style.Opacity > 0 {
			p.SetAlpha(1, "Normal")
		}
	}
	if style.Stroke != "" {
		p.SetDrawColor(rgb(style.Stroke))
		p.SetLineWidth(style.Width)
		p.SetDashPattern(style.Dash, 0)
		trace("D")
	}
}

func (path pathShape) writePDF(p *pdf) {
	for _, line := range path.Lines {
		if len(line) == 0 {
			continue
		}
		p.paint(path.paint, func(operation string) {
			p.MoveTo(tenths(line[0].X), tenths(line[0].Y))
			for _, point := range line[1:] {
				p.LineTo(tenths(point.X), tenths(point.Y))
			}
			if path.Closed {
				p.ClosePath()
			}
			p.DrawPath(operation)
		})
	}
}

func (d discShape) writePDF(p *pdf) {
	for _, centre := range d.Centres {
		p.paint(d.paint, func(operation string) { p.Circle(tenths(centre.X), tenths(centre.Y), d.Radius, operation) })
	}
}

func (t textShape) writePDF(p *pdf) {
	const filled, stroked, haloWidth = 0, 1, 2.6
	// The font has Latin, Greek and Cyrillic letters, and symbols up to here.
	const lastGlyph = 0x2e00
	text := strings.Map(func(r rune) rune {
		if r >= lastGlyph {
			return '?'
		}
		return r
	}, show.Text(t.Text))
	if text == "" {
		return
	}
	weight := map[bool]string{true: "B"}[t.Bold]
	p.AddUTF8FontFromBytes("sans", weight, fonts[weight])
	p.SetFont("sans", weight, t.Size)
	x, y := tenths(t.At.X), tenths(t.At.Y)
	p.TransformBegin()
	if t.Angle != 0 {
		p.TransformRotate(t.Angle, x, y)
	}
	x -= p.GetStringWidth(text) * float64(t.Anchor) / 2
	if t.Halo {
		p.paint(paint{Stroke: white, Width: haloWidth}, func(string) {
			p.SetTextRenderingMode(stroked)
			p.Text(x, y, text)
			p.SetTextRenderingMode(filled)
		})
	}
	p.SetFillColor(rgb(t.Colour))
	p.SetTextColor(rgb(t.Colour))
	p.Text(x, y, text)
	p.TransformEnd()
}

package chart

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/overhear-testbed/overhear/internal/show"
)

// SVG draws a chart as an element that is right both inside HTML and as a file. It has
// no ids, style sheets or references, which pages and editors treat differently.
func SVG(c Chart) []byte { return render(c, true).svg() }

func (s *sheet) svg() []byte {
	var out svg
	fmt.Fprintf(&out, `<svg xmlns="http://www.w3.org/2000/svg" width="%s" height="%s" viewBox="0 0 %[1]s %[2]s" role="img" `+
		`font-family="Helvetica, Arial, 'Liberation Sans', sans-serif" stroke-linejoin="round"><title>%s</title>`,
		number(s.width), number(s.height), escaped(s.title))
	rect{0, 0, s.width, s.height}.path(paint{Fill: white}).writeSVG(&out)
	for _, shape := range s.shapes {
		shape.writeSVG(&out)
	}
	out.WriteString("</svg>")
	return out.Bytes()
}

type svg struct{ bytes.Buffer }

func (s *svg) attribute(name, value string) { fmt.Fprintf(s, ` %s="%s"`, name, escaped(value)) }

func (s *svg) style(style paint) {
	if style.Fill == "" {
		style.Fill = "none"
	}
	s.attribute("fill", style.Fill)
	if style.Opacity > 0 {
		s.attribute("fill-opacity", strconv.FormatFloat(style.Opacity, 'g', 2, 64))
	}
	if style.Stroke != "" {
		s.attribute("stroke", style.Stroke)
		s.attribute("stroke-width", number(style.Width))
	}
	if len(style.Dash) > 0 {
		var lengths []string
		for _, length := range style.Dash {
			lengths = append(lengths, number(length))
		}
		s.attribute("stroke-dasharray", strings.Join(lengths, " "))
	}
}

func (p pathShape) writeSVG(s *svg) {
	if len(p.Lines) == 0 {
		return
	}
	s.WriteString(`<path d="`)
	for _, line := range p.Lines {
		for i, point := range line {
			// Steps are shorter to write than places. Rounding first keeps errors from adding up.
			if i == 0 {
				s.WriteString("M" + pair(point.X, point.Y))
			} else {
				s.WriteString("l" + pair(tenths(point.X)-tenths(line[i-1].X), tenths(point.Y)-tenths(line[i-1].Y)))
			}
		}
		if p.Closed && len(line) > 0 {
			s.WriteByte('z')
		}
	}
	s.WriteByte('"')
	s.style(p.paint)
	if p.Tooltip == "" {
		s.WriteString("/>")
	} else {
		s.WriteString("><title>" + escaped(p.Tooltip) + "</title></path>")
	}
}

func (d discShape) writeSVG(s *svg) {
	if len(d.Centres) == 0 {
		return
	}
	s.WriteString("<g")
	s.style(d.paint)
	s.WriteByte('>')
	for _, centre := range d.Centres {
		fmt.Fprintf(s, `<circle cx="%s" cy="%s" r="%s"/>`, number(centre.X), number(centre.Y), number(d.Radius))
	}
	s.WriteString("</g>")
}

func (t textShape) writeSVG(s *svg) {
	if t.Text == "" {
		return
	}
	// A second copy makes the halo, since not every editor knows paint-order.
	if t.Halo {
		t.element(s, paint{Fill: white, Stroke: white, Width: 2.6})
	}
	t.element(s, paint{Fill: t.Colour})
}

func (t textShape) element(s *svg, style paint) {
	s.WriteString("<text")
	if t.Angle != 0 {
		s.attribute("transform", "translate("+pair(t.At.X, t.At.Y)+") rotate("+number(-t.Angle)+")")
	} else {
		s.attribute("x", number(t.At.X))
		s.attribute("y", number(t.At.Y))
	}
	s.attribute("font-size", number(t.Size))
	if t.Anchor != anchorStart {
		s.attribute("text-anchor", [...]string{anchorMiddle: "middle", anchorEnd: "end"}[t.Anchor])
	}
	if t.Bold {
		s.attribute("font-weight", "bold")
	}
	if t.Overlay {
		s.attribute("pointer-events", "none")
	}
	s.style(style)
	s.WriteString(">" + escaped(t.Text) + "</text>")
}

func escaped(text string) string {
	var out strings.Builder
	_ = xml.EscapeText(&out, []byte(show.Text(text))) // a Builder never fails
	return out.String()
}

// tenths rounds a coordinate, and makes 0 of what no file can hold, such as -0.
func tenths(x float64) float64 {
	if x = math.Round(x*10) / 10; x == 0 || math.IsNaN(x) || math.IsInf(x, 0) {
		return 0
	}
	return x
}

func number(x float64) string { return strconv.FormatFloat(tenths(x), 'f', -1, 64) }

func pair(x, y float64) string { return number(x) + " " + number(y) }

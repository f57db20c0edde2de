package chart

import (
	"encoding/xml"
	"strings"
	"testing"

	"github.com/overhear-testbed/overhear/internal/show"
)

func TestRoundingDoesNotAddUp(t *testing.T) {
	var d sheet
	d.line(paint{}, point{0, 0}, point{0.04, 1}, point{0.08, 2}, point{0.12, 1.5})
	if want := `d="M0 0l0 1l0.1 1l0 -0.5"`; !strings.Contains(string(d.svg()), want) {
		t.Errorf("%s lacks %s", d.svg(), want)
	}
}

func FuzzTextStaysText(f *testing.F) {
	f.Add("</text><script>alert(1)</script>&\"'\x00\xff\uffff]]>")
	f.Fuzz(func(t *testing.T, text string) {
		d := sheet{title: text, shapes: []shape{textShape{Text: text}}}
		var parsed struct {
			Title string `xml:"title"`
			Text  string `xml:"text"`
		}
		if err := xml.Unmarshal(d.svg(), &parsed); err != nil || parsed.Title != show.Text(text) || parsed.Text != parsed.Title {
			t.Errorf("%q came back as %q: %v", text, parsed, err)
		}
		for _, line := range wrapText(text, 10, 80, 2) {
			if textWidth(line, 10) > 80 {
				t.Errorf("%q is too wide", line)
			}
		}
	})
}

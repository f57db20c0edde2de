package report

import (
	"cmp"
	_ "embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"slices"

	"github.com/overhear-testbed/overhear/internal/chart"
)

var (
	//go:embed page.html
	pageText string
	//go:embed page.css
	styleSheet string

	pageTemplate = template.Must(template.New("page").Parse(pageText))
)

type page struct {
	Name, Tier, Extent, Notice string
	Best, Verdicts, Warnings   []string
	Sections                   []section
	Method                     method
	Style                      template.CSS
}

type section struct {
	// Lead stands before the title.
	Lead, Title string
	Text        []string
	Table       *table
	Figures     []figure
	Parts       []section
	order       int
}

func sortSections(sections []section) {
	slices.SortFunc(sections, func(a, b section) int { return cmp.Compare(a.order, b.order) })
}

// size is about the bytes that the section's figures take.
func (s section) size() (bytes int) {
	for _, f := range s.Figures {
		bytes += len(f.SVG) + len(f.Link)
	}
	for _, part := range s.Parts {
		bytes += part.size()
	}
	return bytes
}

type table struct {
	Head []string
	Rows []tableRow
	// Prose is for cells that hold words rather than figures.
	Prose bool
	// Folded, unless empty, is the line that opens a table too long to show at once.
	Folded string
	Notes  []string
}

// Stacks reports whether a narrow screen shows each row as a block. The style sheet has names for 12 columns.
func (t *table) Stacks() bool {
	return len(t.Head) > 3 && len(t.Head) <= 13 && (t.Prose || t.HasVerdicts())
}

// HasVerdicts reports whether the last column has them.
func (t *table) HasVerdicts() bool { return t.Head[len(t.Head)-1] == "Verdict" }

// foldIfCut says so if the table shows only the first of some things.
func (t *table) foldIfCut(shown, all int) {
	if all > shown {
		t.Folded = fmt.Sprintf("The first %d of %d (summary.json has all)", shown, all)
	}
}

// tableRow is a name and its cells, under a heading if Group is set.
type tableRow struct {
	Group, Name string
	Cells       []cell
}

// cell is a figure, and something to say about it in small print.
type cell struct{ Text, Aside string }

func newCell(text, aside string) cell { return cell{text, aside} }

type figure struct {
	// Number and File are set once the page is complete.
	Number  int
	File    string
	Caption string
	SVG     template.HTML
	Link    template.URL
	name    string
	chart   chart.Chart
}

// newFigure draws a chart. name, of the program's own words, goes into the saved file's name.
func newFigure(name string, c chart.Chart, caption string) figure {
	svg := chart.SVG(c)
	// The SVG writer escapes all text, and base64 holds nothing that ends an attribute.
	return figure{
		name: name, chart: c, Caption: caption, SVG: template.HTML(svg),
		Link: template.URL("data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString(svg)),
	}
}

// numberFigures goes on from the earlier ones, and returns all in order.
func numberFigures(sections []section, earlier []*figure) []*figure {
	for _, s := range sections {
		for i := range s.Figures {
			f := &s.Figures[i]
			earlier = append(earlier, f)
			f.Number, f.File = len(earlier), fmt.Sprintf("figure-%02d-%s.svg", len(earlier), f.name)
		}
		earlier = numberFigures(s.Parts, earlier)
	}
	return earlier
}

// Package sheet reads link tables from CSV as people and spreadsheets save it:
// a list of links, a square matrix or positions, under any title, with any separator.
// Where a file could mean two things it refuses and names the line. It takes
// decoded text, and knows nothing of encodings or graphs.
package sheet

import (
	"slices"
	"strings"

	"github.com/overhear-testbed/overhear/mesh/internal/draft"
	"github.com/overhear-testbed/overhear/mesh/internal/field"
)

// Read adds the links in text to d.
func Read(d *draft.Draft, text string) error {
	candidates := headerCandidates(text)
	// From the surest sign of a header to the least sure: a title or comment
	// can hold the words "from" and "to" too.
	for _, h := range candidates {
		if h.plain() && readColumns(h).complete() {
			return readList(d, h)
		}
	}
	for _, h := range candidates {
		if h.fitsNextRow() && readColumns(h).complete() {
			return readList(d, h)
		}
	}
	for _, h := range candidates {
		if shape, found := findMatrix(h); found {
			return readMatrix(d, h, shape)
		}
		// Further down, a row of positions with an empty first cell could pass for a matrix's header.
		if h.plain() && readColumns(h).holdPositions() {
			return readPositions(d, h)
		}
	}
	for _, h := range candidates {
		if h.fitsNextRow() && readColumns(h).holdPositions() {
			return readPositions(d, h)
		}
	}
	return explainNoHeader(d, candidates)
}

func explainNoHeader(d *draft.Draft, candidates []header) error {
	for _, h := range candidates {
		if !h.comment && (h.below.separator != spaces || h.fitsNextRow()) && !slices.ContainsFunc(h.cells, isNumber) {
			if c := readColumns(h); c.found() >= 2 {
				return c.explainMissing(d, h)
			}
		}
	}
	// A header helps only where the file is nothing but rows of two names and a probability.
	isLink := func(r row) bool {
		p, ok := field.Decimal(r.cell(2))
		return r.width() == 3 && ok && p >= 0 && p <= 1
	}
	for _, h := range candidates {
		if !h.comment && isLink(h.row) && !h.hasTextAbove() && !slices.ContainsFunc(h.sample, func(r row) bool { return !isLink(r) }) {
			return d.Errorf(h.line, "there is no header above this row, so it is ambiguous which column is the sender and whether the values are delivery or loss; "+
				"add a line such as %q, or for a matrix the nodes' names along the top and down the side", strings.Join([]string{"from", "to", "p"}, string(h.below.separator)))
		}
	}
	return d.Errorf(0, "%w", draft.ErrFormat)
}

func showAll(cells []string) string {
	const most = 8
	var shown []string
	for _, cell := range cells {
		if len(shown) == most {
			return strings.Join(shown, ", ") + " and more"
		}
		if cell != "" {
			shown = append(shown, field.Show(cell))
		}
	}
	return strings.Join(shown, ", ")
}

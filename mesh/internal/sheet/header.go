package sheet

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/overhear-testbed/overhear/mesh/internal/draft"
)

// A header is looked for in this many lines, blank ones aside, and this many bytes.
const (
	headerSearchLines = 500
	headerSearchBytes = 2 << 20
)

// A header is a row that may name the columns, split at one of the separators.
type header struct {
	row
	above  string  // titles and comments
	below  scanner // at the next row
	sample []row   // the first few rows below, without comments
}

var separatorLine = regexp.MustCompile(`^(?i)"?sep=([[:punct:]\t ])"?[,;\t ]*(\n|$)`)

// headerCandidates splits the first lines at each separator, and returns them in the file's order.
func headerCandidates(text string) []header {
	separators, start := []byte{',', ';', '\t', '|', spaces}, scanner{rest: text, line: 1, splitter: newSplitter()}
	if match := separatorLine.FindStringSubmatch(text); match != nil {
		// The others stay, because the line outlives a change of separator.
		separators = append([]byte{match[1][0]}, separators...)
		start.takeLine()
	}
	var lines []scanner
	for at := start; at.rest != "" && len(lines) < headerSearchLines && len(text)-len(at.rest) < headerSearchBytes; {
		if here := at; trim(at.takeLine()) != "" {
			lines = append(lines, here)
		}
	}
	var candidates []header
	for _, separator := range separators {
		var sample []row
		all := text
		if separator == spaces {
			all = strings.ReplaceAll(text, "\t", " ")
		}
		for _, line := range slices.Backward(lines) {
			line.separator, line.rest = separator, all[len(all)-len(line.rest):]
			h, ok := splitHeader(line)
			h.above, h.sample = start.rest[:len(start.rest)-len(line.rest)], sample
			if ok && h.width() >= 2 {
				candidates = append(candidates, h)
			}
			if ok && !h.comment && !isDecoration(h.cells) {
				sample = append([]row{h.row}, sample[:min(len(sample), 2)]...)
			}
		}
	}
	slices.SortStableFunc(candidates, func(a, b header) int { return a.line - b.line })
	return candidates
}

// splitHeader reads a comment as a row too, as NumPy writes its header in one.
func splitHeader(s scanner) (header, bool) {
	h := header{row: row{line: s.line, comment: isComment(s.rest)}}
	if h.comment {
		s.rest = strings.TrimLeft(s.rest, " #/")
	}
	err := s.split(&h.row)
	h.below = s
	// A row that is too wide may head a matrix, which then names the limit on nodes.
	return h, err == nil || len(h.cells) > maxCells
}

// plain tells a row that is neither a comment nor, as a title would be, split at spaces.
func (h header) plain() bool { return !h.comment && h.below.separator != spaces }

func (h header) fitsNextRow() bool {
	return len(h.sample) > 0 && slices.ContainsFunc(h.sample[0].cells, isNumber) &&
		(len(h.sample[0].cells) == len(h.cells) || h.lacksIndexCell())
}

// lacksIndexCell recognises R's write.table, which numbers the rows but gives
// that column no header cell. Between commas, the extra cell could as well
// come from a decimal comma.
func (h header) lacksIndexCell() bool {
	for i, r := range h.sample {
		if r.width() != len(h.cells)+1 || r.cells[0] != strconv.Itoa(i+1) {
			return false
		}
	}
	return len(h.sample) >= 2 && h.below.separator != ','
}

func (h header) withIndexCell() header {
	if h.lacksIndexCell() {
		h.cells = append([]string{""}, h.cells...)
	}
	return h
}

// eachRow visits the rows below the header, without its repeats, which are
// left when files are joined.
func (h header) eachRow(d *draft.Draft, visit func(row) error) error {
	var r row
	for {
		found, err := h.below.next(&r)
		if err != nil {
			return d.Errorf(r.line, "%w", err)
		}
		if !found {
			return nil
		}
		if !slices.Equal(r.cells, h.cells) {
			if err := visit(r); err != nil {
				return err
			}
		}
	}
}

// checkWidth refuses cells that the header has no place for. They mostly come
// from a decimal comma between commas, which would turn 0,8 into 0.
func (h header) checkWidth(d *draft.Draft, r row, named int) error {
	for column := named; column < len(r.cells); column++ {
		cell := r.cells[column]
		if remark := column < len(h.cells) && !isNumber(cell); cell == "" || remark {
			continue
		}
		advice := "name every column, and quote cells that contain the separator"
		if h.below.separator == ',' && slices.ContainsFunc(r.cells[named-1:], isNumber) {
			advice = "if it has a decimal comma, write a point or put the number in quotes"
		}
		return d.Errorf(r.line, "the row has %d cells, but the header names %d columns; %s", r.width(), named, advice)
	}
	return nil
}

// hasTextAbove does not count comments.
func (h header) hasTextAbove() bool {
	for line := range strings.Lines(h.above) {
		if !isComment(line) && !strings.HasPrefix(line, "```") && strings.Trim(line, ",;\t \n\"") != "" {
			return true
		}
	}
	return false
}

func (h header) noteAbove(d *draft.Draft) {
	if h.hasTextAbove() {
		d.Notef(h.line, "took this line as the header, and skipped the text above it")
	}
}

// titleLine returns the first line above the header that matches, or 0.
func (h header) titleLine(pattern *regexp.Regexp) int {
	at := pattern.FindStringIndex(h.above)
	if at == nil {
		return 0
	}
	return h.line - strings.Count(h.above[at[0]:], "\n")
}

var (
	lossWords     = regexp.MustCompile(`(?i:(\b|_)(loss|losses|lost|plr|erasures?|(error|drop)[ _](rate|ratio|prob)\w*)(\b|_))|\b(PER|FER)\b`)
	deliveryWords = regexp.MustCompile(`(?i)(\b|_)(deliver|recept|success|pdr|prr)`)
	percentWords  = regexp.MustCompile(`(?i)[(\[]%[)\]]|\bin %|\bper ?cent(ages?)?\b`)
	totalWords    = regexp.MustCompile(`(?i)^((grand )?totals?|sum|mean|average|avg):?$`)
)

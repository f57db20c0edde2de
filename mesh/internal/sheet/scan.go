package sheet

import (
	"bufio"
	"encoding/csv"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode"

	"github.com/overhear-testbed/overhear/mesh/internal/valid"
)

const (
	// spaces, as a separator, stands for any run of spaces and tabs.
	spaces = ' '
	// maxCells bounds the memory of a row. It leaves room for a matrix to pass the limit on nodes.
	maxCells = 2 * valid.MaxNodes
)

var (
	errOpenQuote  = errors.New(`a quote (") opens here and never closes`)
	errAfterQuote = errors.New(`text follows a closing quote; write a quote inside a cell as ""`)
	errTooWide    = errors.New("the row has more cells than any link table: " + valid.ErrTooManyNodes.Error())
)

// A scanner splits text into rows of trimmed cells. Copying one saves its place.
// It hands encoding/csv one row at a time, so that a stray quote in a title or
// a comment cannot swallow the rows below.
type scanner struct {
	rest      string
	line      int // of the start of rest
	separator byte
	*splitter
}

type row struct {
	cells   []string
	line    int
	comment bool // then the cells are those of the whole line, marker included
}

func (r row) cell(column int) string {
	if column < 0 || column >= len(r.cells) {
		return ""
	}
	return r.cells[column]
}

// width is the number of cells up to the last that holds anything.
func (r row) width() int {
	width := len(r.cells)
	for width > 0 && r.cells[width-1] == "" {
		width--
	}
	return width
}

// next reads the next row that holds anything into r, reusing its cells.
func (s *scanner) next(r *row) (found bool, err error) {
	for s.rest != "" {
		r.line, r.comment = s.line, isComment(s.rest)
		if r.comment {
			// A comment's quotes need not match, and never reach the next line.
			comment := scanner{rest: s.takeLine(), separator: s.separator, splitter: s.splitter}
			_ = comment.split(r)
			if r.width() > 1 && formulaError.MatchString(r.cells[0]) {
				return false, fmt.Errorf("the row begins with the spreadsheet error %s; correct its formula, or delete the row", r.cells[0])
			}
		} else if err := s.split(r); err != nil {
			return false, err
		}
		if !isDecoration(r.cells) {
			return true, nil
		}
	}
	return false, nil
}

func (s *scanner) takeLine() (line string) {
	line, s.rest, _ = strings.Cut(s.rest, "\n")
	s.line++
	return line
}

// formulaError is what spreadsheets save for a formula that failed. First in a row, it looks like a comment.
var formulaError = regexp.MustCompile(`^#(N/A|NAME\?|(DIV/0|NULL|NUM|REF|VALUE|SPILL|CALC|ERROR)!)$`)

func isComment(line string) bool {
	line = strings.TrimLeft(line, " ")
	return strings.HasPrefix(line, "#") || strings.HasPrefix(line, "//")
}

// isDecoration matches blank rows, and the rules and fences of Markdown.
func isDecoration(cells []string) bool {
	if len(cells) == 1 && strings.HasPrefix(cells[0], "```") {
		return true
	}
	for _, cell := range cells {
		if strings.Trim(cell, "-=:") != "" {
			return false
		}
	}
	return true
}

// Typists put spaces between a quote and its separator, which CSV does not allow.
var quotePadding = regexp.MustCompile(`(")[ \t]+([,;|]|$)|(") +(\t)|(^|\t) +(")`)

func (s *scanner) split(r *row) error {
	r.cells = r.cells[:0]
	line, _, _ := strings.Cut(s.rest, "\n")
	if len(line) > headerSearchBytes {
		return errTooWide
	} else if line == "" {
		r.cells = append(r.cells, s.takeLine())
		return nil
	}
	cells, used, err := s.record(s.rest, false)
	if err != nil {
		used, line = min(len(line)+1, len(s.rest)), quotePadding.ReplaceAllString(line, "$1$2$3$4$5$6")
		if cells, _, err = s.record(line, false); errors.Is(err, csv.ErrBareQuote) {
			cells, _, err = s.record(line, true)
		}
	}
	if err != nil && strings.Count(line, `"`)%2 == 1 {
		return errOpenQuote
	} else if err != nil {
		return errAfterQuote
	}
	s.line, s.rest = s.line+strings.Count(s.rest[:used], "\n"), s.rest[used:]
	for _, cell := range cells {
		r.cells = append(r.cells, trim(cell))
	}
	if s.separator == spaces {
		r.cells = r.cells[:max(r.width(), 1)]
	}
	if len(r.cells) > maxCells {
		return errTooWide
	}
	return nil
}

// A splitter is one csv.Reader for all rows, which saves allocating its buffers for each.
type splitter struct {
	source strings.Reader
	buffer *bufio.Reader
	csv    *csv.Reader
}

func newSplitter() *splitter {
	buffer := bufio.NewReader(nil)
	reader := csv.NewReader(buffer)
	reader.FieldsPerRecord, reader.ReuseRecord = -1, true
	return &splitter{buffer: buffer, csv: reader}
}

// record returns the first row of text, and its length in bytes.
func (s *scanner) record(text string, bareQuotes bool) ([]string, int, error) {
	s.source.Reset(text)
	s.buffer.Reset(&s.source)
	s.csv.Comma, s.csv.LazyQuotes, s.csv.TrimLeadingSpace = rune(s.separator), bareQuotes, s.separator != '\t'
	before := s.csv.InputOffset()
	cells, err := s.csv.Read()
	return cells, int(s.csv.InputOffset() - before), err
}

// trim also takes off the invisible characters that come with text pasted
// from a web page, and the byte order marks of files joined end to end.
func trim(cell string) string {
	plain := func(b byte) bool { return b > ' ' && b < unicode.MaxASCII }
	if cell == "" || plain(cell[0]) && plain(cell[len(cell)-1]) {
		return cell
	}
	return strings.TrimFunc(cell, func(r rune) bool {
		return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' || unicode.Is(unicode.Bidi_Control, r)
	})
}

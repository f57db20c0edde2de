package sheet

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/overhear-testbed/overhear/internal/textfile"
	"github.com/overhear-testbed/overhear/mesh/internal/draft"
	"github.com/overhear-testbed/overhear/mesh/internal/field"
	"github.com/overhear-testbed/overhear/mesh/internal/valid"
)

const noNode = -1

// A matrix reads a table with a row and a column for each node.
type matrix struct {
	d      *draft.Draft
	header header
	shape
	p          field.Scale
	transposed bool
	nodes      []int32 // by column; noNode for a column of remarks

	unmeasured, diagonal, totals draft.Tally
}

func readMatrix(d *draft.Draft, h header, s shape) error {
	if len(s.names) > valid.MaxNodes {
		return d.Errorf(h.line, "%w", valid.ErrTooManyNodes)
	}
	m := &matrix{d: d, header: h, shape: s}
	h.noteAbove(d)
	if err := cmp.Or(m.readValueKind(), m.readDirection()); err != nil {
		return err
	}
	if err := m.readNodes(); err != nil {
		return err
	}
	if err := h.eachRow(d, m.readRow); err != nil {
		return err
	}
	d.NoteTally(m.diagonal, "ignored a value on the diagonal")
	d.NoteTally(m.unmeasured, "took a cell that holds no number as no link")
	d.NoteTally(m.totals, "skipped a row of totals")
	return m.p.Finish(d, h.line)
}

// readNodes pairs each row with its column, before any value is judged: a
// column that is no node's explains its odd values.
func (m *matrix) readNodes() error {
	columns, repeated := indexColumns(m.names)
	if repeated != "" {
		return m.d.Errorf(m.header.line, "the matrix has two columns for %s", field.Show(repeated))
	}
	m.nodes = slices.Repeat([]int32{noNode}, len(m.names))
	rowLines := make([]int, len(m.names))
	err := m.header.eachRow(m.d, func(r row) (err error) {
		label := r.cell(m.labels)
		column, found := columns.find(label)
		switch {
		case found && rowLines[column] > 0:
			return m.d.Errorf(r.line, "the matrix has a second row for %s; the first is on line %d", field.Show(label), rowLines[column])
		case found:
			rowLines[column] = r.line
			m.nodes[column], err = m.d.Node(r.line, textfile.UnescapeCell(label))
		case r.comment:
		case totalWords.MatchString(label):
			m.totals.Add(r.line)
		default:
			return m.d.Errorf(r.line, "the row's name is %s, but the matrix has no such column; it must be square", field.Show(label))
		}
		return err
	})
	if err != nil || !slices.Contains(m.nodes, noNode) {
		return err
	}
	return m.checkSpareColumns()
}

// checkSpareColumns lets a column do without a row if it holds words and no
// numbers. Otherwise a row is missing, perhaps because the file was cut short.
func (m *matrix) checkSpareColumns() error {
	hasWords, hasNumbers := make([]bool, len(m.nodes)), make([]bool, len(m.nodes))
	err := m.header.eachRow(m.d, func(r row) error {
		for column, node := range m.nodes[:max(0, min(len(m.nodes), len(r.cells)-m.values))] {
			if cell := r.cells[m.values+column]; node == noNode && cell != "" && !r.comment {
				hasNumbers[column] = hasNumbers[column] || isNumber(cell)
				hasWords[column] = hasWords[column] || !slices.Contains(noValue, strings.ToLower(cell))
			}
		}
		return nil
	})
	var ignored []string
	for column, node := range m.nodes {
		if node != noNode {
			continue
		}
		if hasNumbers[column] || !hasWords[column] {
			return m.d.Errorf(m.header.line, "the matrix has a column for %s but no row; it must be square", field.Show(m.names[column]))
		}
		ignored = append(ignored, m.names[column])
	}
	m.d.Notef(m.header.line, "ignored these columns: %s", showAll(ignored))
	return err
}

// readValueKind lets the corner cell decide between delivery and loss. A title
// is prose, and can only raise a doubt.
func (m *matrix) readValueKind() error {
	corner := field.Named(m.corner)
	m.p = field.Scale{Name: "p", PercentAdvice: `write "p (%)" in the corner cell`}
	m.p.Percent = corner.Percent || m.header.titleLine(percentWords) > 0
	switch corner.Role {
	case field.Loss:
		m.p.Role, m.p.Name, m.p.PercentAdvice = field.Loss, "loss", `write "loss (%)" in the corner cell`
	case field.ETX, field.SNR:
		return m.d.Errorf(m.header.line, "a matrix holds p or loss, not %s; give a row for each link, under from,to,etx or from,to,snr", field.Show(m.corner))
	}
	doubt := m.header.titleLine(lossWords)
	if lossWords.MatchString(m.corner) {
		doubt = m.header.line
	}
	if doubt > 0 && corner.Role != field.Loss && corner.Role != field.Delivery {
		return m.d.Errorf(doubt, "this line speaks of loss, so it is ambiguous whether the matrix holds loss or delivery; write loss or p in its corner cell")
	}
	return nil
}

// readDirection reads a corner such as "to\from", which names the rows first.
func (m *matrix) readDirection() error {
	var ends []field.Role
	for _, word := range field.Words(m.corner) {
		if r := field.Named(word).Role; r == field.Sender || r == field.Receiver {
			ends = append(ends, r)
		}
	}
	switch {
	case len(ends) == 0 || ends[0] == field.Sender:
		return nil
	case slices.Contains(ends, field.Sender):
		m.transposed = true
		m.d.Notef(m.header.line, "the corner cell is %s, so rows are taken as receivers and columns as senders", field.Show(m.corner))
		return nil
	}
	return m.d.Errorf(m.header.line, `the corner cell is %s, so it is ambiguous whether rows are senders; write from\to there if they are, or to\from if they are receivers`, field.Show(m.corner))
}

func (m *matrix) readRow(r row) error {
	label := textfile.UnescapeCell(r.cell(m.labels))
	if !m.d.Has(label) {
		return nil // a comment or totals
	}
	node, err := m.d.Node(r.line, label)
	if err != nil {
		return err
	}
	values := r.cells[m.values:]
	if len(values) < len(m.nodes) {
		return m.d.Errorf(r.line, "the row has %d values, but the matrix has %d columns; write 0 or leave the cell empty for no link", len(values), len(m.nodes))
	}
	if err := m.header.checkWidth(m.d, r, max(m.labels+1, m.values+len(m.nodes))); err != nil {
		return err
	}
	for column, other := range m.nodes {
		if err := m.readCell(draft.Link{From: node, To: other, Line: r.line}, values[column]); err != nil {
			return err
		}
	}
	return nil
}

var noValue = []string{"-", "--", "–", "—", "x", "na", "n/a", "#n/a", "nan", "none", "null"}

func (m *matrix) readCell(link draft.Link, cell string) (err error) {
	if link.To == noNode || cell == "" || cell == "0" && m.p.Role != field.Loss {
		return nil
	}
	if link.From == link.To {
		if x, _ := field.Decimal(trim(strings.TrimSuffix(cell, "%"))); x != 0 && x != 1 && x != 100 {
			m.diagonal.Add(link.Line)
		}
		return nil
	}
	if (cell[0] < '0' || cell[0] > '9') && slices.Contains(noValue, strings.ToLower(cell)) {
		m.unmeasured.Add(link.Line)
		return nil
	}
	if link.P, err = m.p.Read(m.d, link.Line, cell); err != nil {
		return fmt.Errorf("%w (in the column of %s)", err, field.Show(m.d.Names[link.To]))
	}
	if link.P == 0 {
		return nil
	}
	if m.transposed {
		link.From, link.To = link.To, link.From
	}
	return m.d.Add(link)
}

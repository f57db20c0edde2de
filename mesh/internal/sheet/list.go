package sheet

import (
	"cmp"
	"slices"
	"strings"

	"github.com/overhear-testbed/overhear/internal/textfile"
	"github.com/overhear-testbed/overhear/mesh/internal/draft"
	"github.com/overhear-testbed/overhear/mesh/internal/field"
	"github.com/overhear-testbed/overhear/mesh/internal/valid"
)

// A list reads a table with one row per link.
type list struct {
	d       *draft.Draft
	header  header
	columns *columns
	named   int // columns up to the last with a name
	p       *field.Scale
	values  field.Values
	// backs holds the reverse links that rows give in passing.
	backs     []draft.Link
	constants []*constants
	clock     clock

	totals, commented draft.Tally
	// hashNames holds the first cells of comments that look like links.
	hashNames []sighting
	// pointGroup is the first capacity such as 1.200.
	pointGroup sighting
}

// A sighting is a cell that can be judged only at the end of the file.
type sighting struct {
	cell string
	line int
}

func readList(d *draft.Draft, h header) error {
	h = h.withIndexCell()
	c := readColumns(h)
	if !c.complete() {
		return c.explainMissing(d, h)
	}
	if err := c.checkRivals(d, h, c.used()); err != nil {
		return err
	}
	h.noteAbove(d)
	c.noteAssumptions(d, h)
	l := &list{d: d, header: h, columns: c, named: h.width(), constants: findConstants(h), clock: findClock(h)}
	for role := range field.Roles {
		l.values[role].Scale = c.scale(h, c.at(role))
	}
	l.p = l.values[l.values.Best()].Scale
	if l.clock.column >= 0 {
		d.Times.Column, d.Times.Line = field.Show(h.cell(l.clock.column)), h.line
	}
	if l.p.NeedsSurvey() {
		// The second pass reports any error.
		_ = h.eachRow(d, func(r row) error {
			if !r.comment && r.cell(c.at(field.Sender)) != "" && r.cell(c.at(field.Receiver)) != "" {
				l.p.Survey(r.cell(c.value()))
			}
			return nil
		})
	}
	if err := h.eachRow(d, l.readRow); err != nil {
		return err
	}
	return l.finish()
}

func (c *columns) scale(h header, column int) *field.Scale {
	if column < 0 {
		return nil
	}
	s := &field.Scale{Heading: c.headings[column], Name: field.Show(h.cell(column)), PercentAdvice: `name the column "p (%)"`}
	switch s.Role {
	case field.Delivery:
		s.Name = "p"
	case field.Loss:
		s.Name, s.PercentAdvice = "loss", `name the column "loss (%)"`
	}
	return s
}

func (l *list) readRow(r row) error {
	from, to := r.cell(l.columns.at(field.Sender)), r.cell(l.columns.at(field.Receiver))
	switch {
	case r.comment:
		if from != "" && to != "" && isNumber(r.cell(l.columns.value())) {
			l.commented.Add(r.line)
			if len(l.hashNames) < valid.MaxNodes {
				l.hashNames = append(l.hashNames, sighting{r.cells[0], r.line})
			}
		}
		return nil
	case (from == "" || to == "") && slices.ContainsFunc(r.cells, totalWords.MatchString):
		l.totals.Add(r.line)
		return nil
	case len(r.cells) == 1:
		return l.d.Errorf(r.line, "the line %s is not a link with the header's separator; if it is a remark, begin it with #", field.Show(r.cells[0]))
	case from == "":
		return l.d.Errorf(r.line, "the sender (%s) is empty; every row needs both nodes", field.Show(l.header.cell(l.columns.at(field.Sender))))
	case to == "":
		return l.d.Errorf(r.line, "the receiver (%s) is empty; every row needs both nodes", field.Show(l.header.cell(l.columns.at(field.Receiver))))
	}
	if err := l.header.checkWidth(l.d, r, l.named); err != nil {
		return err
	}
	link, err := l.d.Ends(r.line, textfile.UnescapeCell(from), textfile.UnescapeCell(to))
	if err != nil {
		return err
	}
	for _, pair := range l.constants {
		pair.read(r)
	}
	link.At = l.clock.read(l.d, r)
	for role := range field.Roles {
		l.values[role].Text = r.cell(l.columns.at(role))
	}
	if link.Capacity, err = l.readCapacity(r); err != nil {
		return err
	}
	there := field.Reading{Link: link}
	if err := there.Read(l.d, &l.values); err != nil {
		return err
	}
	back, kind := there, l.values[field.Kind].Text
	if back.From, back.To = back.To, back.From; there.Paired {
		back.P = there.Back
		l.backs = append(l.backs, back.Link)
	} else if strings.EqualFold(kind, "undirected") || strings.EqualFold(kind, "mutual") { // as Gephi has it
		err = back.Add(l.d)
	}
	return cmp.Or(err, there.Add(l.d))
}

// addBacks adds those that have no row of their own.
func (l *list) addBacks() error {
	own := map[draft.Link]bool{}
	for _, back := range l.backs {
		own[draft.Link{From: back.To, To: back.From, RateMbps: back.RateMbps, At: back.At}] = true
	}
	for _, back := range l.backs {
		if !own[draft.Link{From: back.From, To: back.To, RateMbps: back.RateMbps, At: back.At}] {
			if err := l.d.Add(back); err != nil {
				return err
			}
		}
	}
	return nil
}

func (l *list) readCapacity(r row) (float64, error) {
	cell := r.cell(l.columns.at(field.Capacity))
	if cell == "" {
		return 0, nil
	}
	pps, ok := parseGrouped(cell)
	if !ok {
		return 0, l.d.Errorf(r.line, "capacity is %s, but a capacity is a number of packets per second", field.Show(cell))
	}
	if oneGroup.MatchString(cell) {
		if strings.Contains(cell, ",") {
			return 0, l.ambiguousCapacity(r.line, cell)
		}
		if l.pointGroup.line == 0 {
			l.pointGroup = sighting{cell, r.line}
		}
	}
	return pps, nil
}

func (l *list) ambiguousCapacity(line int, cell string) error {
	asDecimal, _ := field.Decimal(cell)
	return l.d.Errorf(line, "capacity is %s, which is ambiguous: %v or %.0f? Write it without a mark between thousands, or with another number of decimals",
		cell, asDecimal, asDecimal*1000)
}

func (l *list) finish() error {
	if l.pointGroup.line > 0 && (l.p.DecimalComma || l.header.below.separator == ';') {
		return l.ambiguousCapacity(l.pointGroup.line, l.pointGroup.cell)
	}
	for _, name := range l.hashNames {
		if l.d.Has(name.cell) {
			return l.d.Errorf(name.line, "it is ambiguous whether this is a comment or a link of the node %s; put the name in quotes, or remove the line", field.Show(name.cell))
		}
	}
	if len(l.d.Names) == 0 {
		return l.d.Errorf(l.header.line, "there are no links below the header")
	}
	for _, pair := range l.constants {
		pair.finish(l.d)
	}
	l.d.NoteTally(l.commented, "skipped a link that is commented out")
	l.d.NoteTally(l.totals, "skipped a row of totals")
	return cmp.Or(l.addBacks(), l.p.Finish(l.d, l.header.line))
}

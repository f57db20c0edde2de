package sheet

import (
	"slices"
	"strings"

	"github.com/overhear-testbed/overhear/mesh/internal/draft"
	"github.com/overhear-testbed/overhear/mesh/internal/field"
)

// widestList keeps the search for a header quick in a large matrix.
const widestList = 256

// columns says where a list of links keeps what.
type columns struct {
	headings []field.Heading
	// of holds the columns with the best claim to each role. Two are one too many.
	of [field.Roles][]int
}

func readColumns(h header) *columns {
	c := &columns{}
	if h.width() > widestList {
		return c
	}
	for column, cell := range h.cells[:h.width()] {
		this := field.Named(cell)
		c.headings = append(c.headings, this)
		switch rivals := c.of[this.Role]; {
		case len(rivals) == 0 || c.headings[rivals[0]].Weak == this.Weak:
			c.of[this.Role] = append(rivals, column)
		case !this.Weak:
			c.of[this.Role] = []int{column}
		}
	}
	return c
}

// at returns the column with a role, or -1.
func (c *columns) at(r field.Role) int {
	if len(c.of[r]) == 0 {
		return -1
	}
	return c.of[r][0]
}

// value returns the column that gives p, or what it follows from, or -1.
func (c *columns) value() int {
	for role := field.Delivery; role <= field.SNR; role++ {
		// An SNR counts only where nothing may be a measured p.
		if at := c.at(role); at >= 0 && (role != field.SNR || c.at(field.Vague) < 0) {
			return at
		}
	}
	return -1
}

// complete reports whether the columns are enough for a list of links.
func (c *columns) complete() bool {
	return c.at(field.Sender) >= 0 && c.at(field.Receiver) >= 0 && c.value() >= 0
}

// found counts how many of sender, receiver and value have a column.
func (c *columns) found() int {
	count := 0
	for _, at := range []int{c.at(field.Sender), c.at(field.Receiver), max(c.value(), c.at(field.Vague))} {
		if at >= 0 {
			count++
		}
	}
	return count
}

func (c *columns) explainMissing(d *draft.Draft, h header) error {
	missing := "the delivery probability; name one p"
	switch {
	case c.at(field.Sender) < 0:
		missing = "the sender; name one from"
	case c.at(field.Receiver) < 0:
		missing = "the receiver; name one to"
	case c.at(field.Vague) >= 0:
		return d.Errorf(h.line, "the column %s is ambiguous: name it p if it is the chance of delivery, or loss if it is the chance of loss", field.Show(h.cell(c.at(field.Vague))))
	}
	return d.Errorf(h.line, "no column holds %s (the columns are %s)", missing, showAll(h.cells))
}

// used returns the columns that links are made from, with -1 for absent ones.
func (c *columns) used() []int {
	return []int{c.at(field.Sender), c.at(field.Receiver), c.value(), c.at(field.Rate), c.at(field.Capacity)}
}

func (c *columns) checkRivals(d *draft.Draft, h header, used []int) error {
	for _, at := range used {
		if at < 0 {
			continue
		}
		if rivals := c.of[c.headings[at].Role]; len(rivals) > 1 {
			return d.Errorf(h.line, "the columns %s and %s mean the same, so it is ambiguous which counts; remove or rename one", field.Show(h.cell(rivals[0])), field.Show(h.cell(rivals[1])))
		}
	}
	return nil
}

var indexName = field.Whole(`|index|id|no|nr|row|unnamed\d+`)

// surveyColumns are what "overhear survey" writes beside p, for people to read.
var surveyColumns = []string{"p_low", "p_high", "sent", "heard"}

func noteIgnored(d *draft.Draft, h header, used []int) {
	var ignored []string
	for column, cell := range h.cells {
		if !slices.Contains(used, column) && !indexName.MatchString(field.Squeeze(cell)) && !slices.Contains(surveyColumns, cell) {
			ignored = append(ignored, cell)
		}
	}
	if len(ignored) > 0 {
		d.Notef(h.line, "ignored these columns: %s", showAll(ignored))
	}
}

func (c *columns) noteAssumptions(d *draft.Draft, h header) {
	used := append(c.used(), findClock(h).column)
	for _, role := range []field.Role{field.Kind, field.Status, field.TargetTQ, field.LQ, field.SNR, field.Strength, field.Defers, field.Beside, field.Survival} {
		used = append(used, c.at(role))
	}
	for _, pair := range findConstants(h) {
		used = append(used, pair.columns[:]...)
	}
	noteIgnored(d, h, used)
	if from, to := c.at(field.Sender), c.at(field.Receiver); c.headings[from].Weak || c.headings[to].Weak {
		d.Notef(h.line, "took %s as the sender and %s as the receiver", field.Show(h.cell(from)), field.Show(h.cell(to)))
	}
	if line := h.titleLine(lossWords); line > 0 && h.titleLine(deliveryWords) == 0 && strings.EqualFold(h.cell(c.value()), "p") {
		d.Notef(line, "this line speaks of loss, but p is taken as the chance of delivery; if it is the chance of loss, name the column loss")
	}
}

package summary

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/show"
)

const (
	tableWidth = 100
	labelWidth = 36
	gutter     = "  "
	// tableRows bounds what a large sweep prints, and past fullRows it gets only one block.
	tableRows = 60
	fullRows  = 16
)

// WriteTable writes the comparison for a terminal of 100 columns.
func (s *Summary) WriteTable(w io.Writer) error {
	s, _ = s.Shown()
	var page terminal
	page.paragraph("", fmt.Sprintf("%s (%s): %s", s.Name, s.Tier, s.Extent()))
	if s.Tier != drivers.Emulated {
		page.paragraph("", s.TierNotice())
	}
	if assumptions := s.assumptions(); assumptions != "" {
		page.paragraph("", assumptions)
	}
	if s.Totals.OK > 0 {
		points := show.Spread(len(s.campaign.Points), max(tableRows/len(s.campaign.Algorithms), 1))
		if s.Goals != nil {
			s.writeGoals(&page, points)
		}
		complete := s.writeBlocks(&page, points)
		page.WriteString("\n")
		if len(points) < len(s.campaign.Points) {
			page.paragraph("", fmt.Sprintf("These are %d of the %d points; summary.json has every point and metric.", len(points), len(s.campaign.Points)))
		} else if !complete {
			page.paragraph("", "summary.json has the other metrics.")
		}
		page.paragraph("", "Means ± 95% intervals; ratios pair runs by repetition. Cost is data frames per delivered packet.")
		for _, remark := range s.Remarks() {
			page.paragraph("", remark)
		}
		if conditions := s.ConditionsText(); conditions != "" {
			page.paragraph("", conditions)
		}
	}
	page.WriteString("\n")
	for _, verdict := range s.Verdicts() {
		page.paragraph("", verdict)
	}
	for _, warning := range s.Warnings {
		page.paragraph("warning: ", warning)
	}
	s.writeClaims(&page)
	_, err := io.WriteString(w, page.String())
	return err
}

type terminal struct{ strings.Builder }

func (t *terminal) paragraph(lead, text string) {
	for _, line := range show.Wrap(text, tableWidth-len(lead)) {
		t.WriteString(lead + line + "\n")
		lead = strings.Repeat(" ", len(lead))
	}
}

// column is a heading and a cell for each row, all padded to one width.
type column []string

// newColumn aligns figures on the right, and what follows each on the left.
func newColumn(heading string, rows int, cell func(row int) (figure, after string)) column {
	figures, afters := make(column, rows), make(column, rows)
	for row := range rows {
		figures[row], afters[row] = cell(row)
	}
	figures.alignRight()
	afters.alignLeft()
	c := column{heading}
	for row, figure := range figures {
		if afters[row] != "" {
			figure += " " + afters[row]
		}
		c = append(c, figure)
	}
	c.alignRight()
	return c
}

func (c column) width() (width int) {
	for _, cell := range c {
		width = max(width, show.Width(cell))
	}
	return width
}

func (c column) alignLeft() {
	width := c.width()
	for i, cell := range c {
		c[i] = cell + strings.Repeat(" ", width-show.Width(cell))
	}
}

func (c column) alignRight() {
	width := c.width()
	for i, cell := range c {
		c[i] = strings.Repeat(" ", width-show.Width(cell)) + cell
	}
}

// columns returns the figures at some points: those that come first, which the verdict is about, and the rest.
func (s *Summary) columns(points []int) (first, others []column) {
	algorithms := len(s.campaign.Algorithms)
	rows := len(points) * algorithms
	of := func(heading string, metric results.Metric, cell func(*Row) (string, string)) column {
		return newColumn(heading, rows, func(row int) (string, string) { return cell(s.Row(points[row/algorithms], row%algorithms, metric)) })
	}
	lead, versus := s.Lead(), "vs "+show.Short(s.Baseline, 16)
	if lead == results.MeanDelay {
		versus = "delay " + versus
	}
	paired := func(heading string, cell func(*Versus) (string, string)) column {
		return of(heading, lead, func(row *Row) (string, string) {
			switch v := row.Compared(); {
			case row.VersusBaseline.Verdict == IsBaseline:
				return "", ""
			case v == nil || v.N == 0:
				return show.Undefined, ""
			default:
				figure, after := cell(v)
				if row.StablePairs != nil && after != "" {
					after += "*"
				}
				return figure, after
			}
		})
	}
	var ratios []column
	if algorithms > 1 && s.Goals == nil {
		ratios = []column{
			paired(versus, func(v *Versus) (string, string) {
				ratio, bounds := v.RatioText()
				if v.Unbounded() {
					bounds = "(unbounded)"
				} else if bounds != "" {
					bounds = "(" + bounds + ")"
				}
				return ratio, bounds
			}),
		}
		// Beside delay and loss, the room goes to throughput, which is all that an overloaded point has.
		if lead == results.Throughput {
			ratios = append(ratios, paired("median", func(v *Versus) (string, string) { return v.MedianText(), "" }))
		}
		ratios = append(ratios, paired("wins", func(v *Versus) (string, string) { return show.Percent(*v.Wins), "" }))
	}
	mean := func(metric results.Metric) column { return of(metric.Definition().Heading, metric, (*Row).MeanText) }
	first, leading := []column{of("n", results.Throughput, (*Row).SampleText)}, []results.Metric{results.Throughput}
	if s.Loaded() {
		stable := newColumn("stable", rows, func(row int) (string, string) { return s.StableText(points[row/algorithms], row%algorithms), "" })
		first, leading = append(first, stable, mean(results.MeanDelay), mean(results.Loss)), append(leading, results.MeanDelay, results.Loss)
	}
	if lead == results.MeanDelay {
		first = append(append(first, ratios...), mean(results.Throughput))
	} else {
		first = append(append(first, mean(results.Throughput)), ratios...)
	}
	for _, metric := range s.RelevantMetrics() {
		if metric == results.OptimumShare {
			first = append(first, mean(metric))
		} else if !slices.Contains(leading, metric) {
			others = append(others, mean(metric))
		}
	}
	return first, others
}

// writeBlocks writes one table if all columns fit, and otherwise several with the same rows.
// It reports whether every column was written.
func (s *Summary) writeBlocks(page *terminal, points []int) (complete bool) {
	algorithms, indent := len(s.campaign.Algorithms), ""
	if len(s.campaign.Sweep) > 0 {
		indent = gutter
	}
	labels := column{indent + "algorithm"}
	for row := range len(points) * algorithms {
		labels = append(labels, indent+show.Short(s.label(row%algorithms), labelWidth))
	}
	labels.alignLeft()
	room := tableWidth - labels.width()
	first, others := s.columns(points)
	blocks := pack(append(first, others...), room)
	complete = len(blocks) == 1 || len(points) == 1 || len(points)*algorithms <= fullRows
	if !complete {
		blocks = blocks[:1]
	} else if len(blocks) > 1 {
		blocks = append(pack(first, room), pack(others, room)...)
	}
	for _, block := range blocks {
		page.block(labels, block, func(row int) string {
			if row%algorithms > 0 {
				return ""
			}
			return s.PointName(points[row/algorithms])
		})
	}
	return complete
}

// block writes one table. A row may have a title above it.
func (t *terminal) block(labels column, columns []column, title func(row int) string) {
	t.WriteString("\n")
	for line, text := range labels {
		if line > 0 && title(line-1) != "" {
			t.paragraph("", title(line-1))
		}
		for _, c := range columns {
			text += gutter + c[line]
		}
		t.WriteString(strings.TrimRight(text, " ") + "\n")
	}
}

func pack(columns []column, room int) [][]column {
	var blocks [][]column
	left := 0
	for _, c := range columns {
		needs := len(gutter) + c.width()
		if needs > left {
			blocks, left = append(blocks, nil), room
		}
		blocks[len(blocks)-1], left = append(blocks[len(blocks)-1], c), left-needs
	}
	return blocks
}

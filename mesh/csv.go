package mesh

import (
	"bufio"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/overhear-testbed/overhear/internal/textfile"
)

// WriteCSV writes one row for each link, under the header from,to,p, with further columns for
// whatever else the table has. Read gives the same links back; a node without any link has no row.
// A name that a spreadsheet would run as a formula gets an apostrophe in front, which Read takes off.
func (t *Table) WriteCSV(w io.Writer) error {
	type timedRow struct {
		row
		seconds float64
	}
	names := make([]string, t.Len())
	for id, name := range t.names {
		names[id] = textfile.QuoteCell(name)
	}
	same := func(x float64) func(timedRow) string { return func(timedRow) string { return formatNumber(x) } }
	ofOverlap := func(cell func(*Overlap) string) func(timedRow) string {
		return func(r timedRow) string {
			if r.overlap == nil {
				return ""
			}
			return cell(r.overlap)
		}
	}
	type column struct {
		name string
		used bool
		cell func(timedRow) string
	}
	reach := t.reach
	columns := slices.DeleteFunc([]column{
		{"from", true, func(r timedRow) string { return names[r.From] }},
		{"to", true, func(r timedRow) string { return names[r.To] }},
		{"p", true, func(r timedRow) string { return formatNumber(r.P) }},
		{"rate_mbps", len(t.rates) > 0, func(r timedRow) string { return formatOptional(r.RateMbps) }},
		{"capacity", slices.ContainsFunc(t.links, func(link Link) bool { return link.Capacity > 0 }), func(r timedRow) string { return formatOptional(r.Capacity) }},
		{"snr_db", reach.HasSNRs(), func(r timedRow) string { return formatKnown(r.Signal.SNRdB) }},
		{"defers", reach.HasPairs(), func(r timedRow) string { return formatKnown(r.Signal.Defers) }},
		{"beside", len(reach.Overlaps) > 0, ofOverlap(func(o *Overlap) string { return names[o.Beside] })},
		{"survival", len(reach.Overlaps) > 0, ofOverlap(func(o *Overlap) string { return formatNumber(o.Survival) })},
		{"burst_ms", t.fading != Fading{}, same(t.fading.burstMS())},
		{"correlation", t.fading != Fading{}, same(t.fading.Correlation)},
		{"frame_bytes", reach.FrameBytes > 0, same(float64(reach.FrameBytes))},
		{"length_exponent", reach.LengthExponent != nil, func(timedRow) string { return formatKnown(reach.LengthExponent) }},
		{"time_s", len(t.changes) > 0, func(r timedRow) string { return formatNumber(r.seconds) }},
	}, func(c column) bool { return !c.used })

	out, cells := bufio.NewWriter(w), make([]string, len(columns))
	write := func(cell func(column) string) {
		for i, c := range columns {
			cells[i] = cell(c)
		}
		_, _ = out.WriteString(strings.Join(cells, ",") + "\n") // Flush has any error
	}
	writeRow := func(r row, seconds float64) { write(func(c column) string { return c.cell(timedRow{r, seconds}) }) }
	write(func(c column) string { return c.name })
	for _, r := range t.fileRows() {
		writeRow(r, 0)
	}
	for _, link := range t.linksToCome() {
		writeRow(row{Link: link}, 0)
	}
	for _, c := range t.changes {
		writeRow(row{Link: Link{From: c.From, To: c.To, P: c.P, RateMbps: c.RateMbps}}, c.At.Seconds())
	}
	return out.Flush()
}

// linksToCome are those that only changes bring, with p = 0.
func (t *Table) linksToCome() (links []Link) {
	for _, c := range t.changes {
		link := Link{From: c.From, To: c.To, RateMbps: c.RateMbps}
		if _, found := slices.BinarySearchFunc(t.links, link, compareLinks); !found {
			links = append(links, link)
		}
	}
	slices.SortFunc(links, compareLinks)
	return slices.Compact(links)
}

func formatOptional(x float64) string {
	if x == 0 {
		return ""
	}
	return formatNumber(x)
}

func formatKnown(x *float64) string {
	if x == nil {
		return ""
	}
	return strconv.FormatFloat(*x, 'f', -1, 64)
}

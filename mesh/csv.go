package mesh

import (
	"bufio"
	"io"
	"slices"

	"github.com/overhear-testbed/overhear/internal/textfile"
)

// WriteCSV writes one row for each link, under the header from,to,p, with the
// columns rate_mbps, capacity, burst_ms, correlation and time_s if the table has them. Read gives the same
// links back; a node without any link has no row. A name that a spreadsheet
// would run as a formula gets an apostrophe in front, which Read takes off.
func (t *Table) WriteCSV(w io.Writer) error {
	hasRates := len(t.rates) > 0
	hasCapacities := slices.ContainsFunc(t.links, func(link Link) bool { return link.Capacity > 0 })
	cells := make([]string, t.Len())
	for id, name := range t.names {
		cells[id] = textfile.QuoteCell(name)
	}
	out, fading := bufio.NewWriter(w), "burst_ms,correlation"
	writeRow := func(from, to, p, rate, capacity, at string) error {
		row := from + "," + to + "," + p
		if hasRates {
			row += "," + rate
		}
		if hasCapacities {
			row += "," + capacity
		}
		if t.fading != (Fading{}) {
			row += "," + fading
		}
		fading = formatNumber(t.fading.burstMS()) + "," + formatNumber(t.fading.Correlation)
		if len(t.changes) > 0 {
			row += "," + at
		}
		_, err := out.WriteString(row + "\n")
		return err
	}
	if err := writeRow("from", "to", "p", "rate_mbps", "capacity", "time_s"); err != nil {
		return err
	}
	for _, link := range append(t.Links(), t.linksToCome()...) {
		err := writeRow(cells[link.From], cells[link.To], formatNumber(link.P), formatOptional(link.RateMbps), formatOptional(link.Capacity), "0")
		if err != nil {
			return err
		}
	}
	for _, c := range t.changes {
		if err := writeRow(cells[c.From], cells[c.To], formatNumber(c.P), formatOptional(c.RateMbps), "", formatNumber(c.At.Seconds())); err != nil {
			return err
		}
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

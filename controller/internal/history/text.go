package history

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/overhear-testbed/overhear/internal/show"
)

const minute = "2006-01-02 15:04"

// WriteText writes the report for a terminal, with what changed last.
func (r *Report) WriteText(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "Links from %s to %s\n", r.Since.Format(minute), r.Until.Format(minute+" MST"))
	var setting Link
	dead, unmeasured := 0, 0
	for _, b := range r.Links {
		switch {
		case b.Mean == nil:
			unmeasured++
		case *b.Mean == 0:
			dead++
		default:
			if b.setting() != setting {
				setting = b.setting()
				fmt.Fprintf(table, "\n%s, channel %d, %g Mb/s\nfrom\tto\tsamples\tmean p\tspread\tasymmetry\tsignal\tdaily swing\thours 0 to 23\n", show.Text(b.Tier), b.Channel, b.RateMbps)
			}
			swing, shape := b.daily()
			fmt.Fprintf(table, "%s\t%s\t%d\t%s\t%s\t%s\t%s\t%s\t%s\n", show.Text(b.From), show.Text(b.To), b.Samples,
				figure(b.Mean, 2), figure(b.StdDev, 2), figure(b.Asymmetry, 2), figure(b.SignalDBm, 0), figure(swing, 2), shape)
		}
	}
	if len(r.Links) == 0 {
		fmt.Fprintln(table, "\nNo link was measured.")
	} else {
		fmt.Fprintf(table, "\nNot listed: %s on which nothing was ever heard, and %d not measured.\n", show.Count(dead, "link"), unmeasured)
	}
	fmt.Fprintf(table, "\nLinks that changed for good: %d\n", len(r.Shifts))
	for _, s := range r.Shifts {
		fmt.Fprintf(table, "%s\t%s -> %s\tp %.2f -> %.2f\n", s.Time.Format(minute), show.Text(s.From), show.Text(s.To), s.Before, s.After)
	}
	fmt.Fprintf(table, "\nChanges of equipment and settings: %d\n", len(r.Changes))
	for _, c := range r.Changes {
		fmt.Fprintf(table, "%s\t%s\t%s\t%s -> %s\n", c.Time.Format(minute), show.Text(c.Node), show.Text(c.What), show.Text(c.Before), show.Text(c.After))
	}
	const listed = 50
	if fmt.Fprintf(table, "\nEvents: %d\n", len(r.Events)); len(r.Events) > listed {
		fmt.Fprintf(table, "These are the last %d; --json has more.\n", listed)
	}
	for _, e := range slices.Backward(r.Events[:min(len(r.Events), listed)]) {
		fmt.Fprintf(table, "%s\t%s\t%s\n", e.Time.Format(time.DateTime), show.Text(e.Where()), show.Text(e.What))
	}
	return table.Flush()
}

func figure(value *float64, decimals int) string {
	if value == nil {
		return show.Undefined
	}
	return show.Fixed(*value, decimals)
}

// daily returns the best hour's mean less the worst's, if there are two, and a bar for each hour. Noise stays flat.
func (b *Behaviour) daily() (swing *float64, shape string) {
	const smallestScale = 0.2
	low, high := math.Inf(1), math.Inf(-1)
	for _, mean := range b.ByHour {
		if mean != nil {
			if low <= high {
				swing = new(max(high, *mean) - min(low, *mean))
			}
			low, high = min(low, *mean), max(high, *mean)
		}
	}
	bars, scale := []rune("▁▂▃▄▅▆▇█"), max(high-low, smallestScale)
	var line strings.Builder
	for _, mean := range b.ByHour {
		if mean == nil {
			line.WriteRune('·')
		} else {
			line.WriteRune(bars[int(math.Round((0.5+(*mean-(low+high)/2)/scale)*float64(len(bars)-1)))])
		}
	}
	return swing, line.String()
}

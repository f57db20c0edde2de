package twin

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/show"
)

// WriteTable writes the comparison for a terminal.
func (all *Comparison) WriteTable(w io.Writer) error {
	page := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(page, "%s (%s) and its twin (emulated)\n", show.Text(all.Name), show.Text(string(all.Tier)))
	for _, ranking := range all.Rankings {
		fmt.Fprintln(page)
		if name := all.measured.PointName(ranking.PointIndex); name != "" {
			fmt.Fprintln(page, name)
		}
		fmt.Fprintln(page, "algorithm\tn\tpackets/s\ttwin\terror\twith independent loss\terror in delay")
		for _, row := range all.Errors {
			if t := row.Throughput; row.PointIndex == ranking.PointIndex {
				fmt.Fprintf(page, "%s\t%d\t%s\t%s\t%s\t%s\t%s\n", show.Short(row.Algorithm, 36), row.Runs,
					show.Number(*t.Measured), show.Number(*t.Twin), t.errorText()+t.boundsText(), row.Independent.errorText(), row.Delay.errorText())
			}
		}
		if len(ranking.Measured) > 1 {
			fmt.Fprintln(page, ranking.verdict())
		}
	}
	fmt.Fprintln(page, "\nAn error is twin / measured - 1, with its 95% interval.")
	for _, note := range all.Notes {
		fmt.Fprintln(page, "warning: "+show.Text(note))
	}
	return page.Flush()
}

func (g Gap) errorText() string {
	if g.Error == nil {
		return show.Undefined
	}
	return fmt.Sprintf("%+.1f%%", 100**g.Error)
}

func (g Gap) boundsText() string {
	if g.CI95 == nil {
		return ""
	}
	return fmt.Sprintf(" (%+.1f to %+.1f)", 100*g.CI95[0], 100*g.CI95[1])
}

func (r Ranking) verdict() string {
	measured, twin := show.Text(strings.Join(r.Measured, " > ")), show.Text(strings.Join(r.Twin, " > "))
	ranking := "The ranking"
	if r.Metric == results.MeanDelay {
		ranking += " by delay, best first,"
	}
	switch {
	case len(r.Swaps) == 0:
		return ranking + " holds: " + measured + "."
	case !r.Holds:
		return fmt.Sprintf("%s does not hold: the testbed has %s, and the twin %s.", ranking, measured, twin)
	}
	var swaps []string
	for _, swap := range r.Swaps {
		swaps = append(swaps, show.Text(swap.Better+" from "+swap.Worse))
	}
	text := fmt.Sprintf("%s is open: the testbed has %s, and the twin %s, but the testbed cannot tell %s.", ranking, measured, twin, strings.Join(swaps, ", or "))
	if r.ClearPairs > 0 {
		text += fmt.Sprintf(" They agree on the %s that it tells apart.", show.Count(r.ClearPairs, "pair"))
	}
	return text
}

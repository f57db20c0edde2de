package report

import (
	"fmt"
	"slices"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/experiments/internal/summary"
	"github.com/overhear-testbed/overhear/internal/chart"
	"github.com/overhear-testbed/overhear/internal/show"
)

// meanThroughput averages as meanBacklog does.
func meanThroughput(runs []*history) (data []chart.Datum) {
	fromS := 0.0
	for _, s := range joined(runs) {
		if s.toS > fromS {
			data, fromS = append(data, chart.Datum{X: s.toS, Estimate: chart.Estimate{Value: s.delivered / float64(len(runs)) / (s.toS - fromS)}}), s.toS
		}
	}
	return data
}

func (p pointResults) throughputOverTime(curves []chart.Series, sample string) figure {
	xy := chart.XY{
		Heading: p.heading("Throughput over time", sample),
		X:       timeAxis, Y: chart.Axis{Label: "Packets/s, all flows together", Include: fromZero}, Series: curves,
	}
	caption := "Each point covers the time since the one before it."
	if events := p.allRuns()[0].Events; len(events) > 0 {
		xy.Vertical = &chart.Guide{Name: "first event", X: events[0].AtS}
		caption += " At the upright line: " + show.Short(events[0].What, 120) + "."
	}
	return newFigure("throughput-time", xy, caption)
}

// recoveries has a row for each event and algorithm, or is nil.
func (p pointResults) recoveries() *table {
	t := &table{
		Head: []string{"Recovery", "median (s)", "longest (s)", "flows that recovered", "packets/s before", "after"},
		Notes: []string{"A flow has recovered when it stops falling behind a quarter of its earlier rate, before the next event. " +
			"Times are over the flows that did, in all repetitions; rates are means for one flow. With no outage, the time is the wait for the next delivery."},
	}
	for _, event := range p.allRuns()[0].Events {
		if len(t.Rows) > 0 && len(t.Rows)+len(p.campaign.Algorithms) > maxTableRows {
			t.Notes = append(t.Notes, "Later events are in summary.json.")
			break
		}
		group := fmt.Sprintf("At %g s: %s", event.AtS, show.Short(event.What, 120))
		for algorithm, label := range p.campaign.Algorithms {
			if cells := recoveryCells(p.Finished(p.index, algorithm), event.AtS); cells != nil {
				t.Rows, group = append(t.Rows, tableRow{Group: group, Name: show.Text(label), Cells: cells}), ""
			}
		}
	}
	if len(t.Rows) == 0 {
		return nil
	}
	return t
}

func recoveryCells(runs []*results.Run, atS float64) []cell {
	var times []float64
	var flows, before, after float64
	for _, run := range runs {
		for _, flow := range run.Flows {
			if i := slices.IndexFunc(flow.Recoveries, func(r results.Recovery) bool { return r.AtS == atS }); i >= 0 {
				r := flow.Recoveries[i]
				if flows, before, after = flows+1, before+r.BeforePPS, after+r.AfterPPS; r.TookS != nil {
					times = append(times, *r.TookS)
				}
			}
		}
	}
	if flows == 0 {
		return nil
	}
	median, longest := "none", "none"
	if slices.Sort(times); len(times) > 0 {
		median, longest = show.Fixed(summary.Quantile(times, 0.5), 2), show.Fixed(slices.Max(times), 2)
	}
	return []cell{{Text: median}, {Text: longest}, {Text: fmt.Sprintf("%d of %.0f", len(times), flows)}, {Text: show.Number(before / flows)}, {Text: show.Number(after / flows)}}
}

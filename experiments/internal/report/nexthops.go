package report

import (
	"cmp"
	"maps"
	"slices"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/chart"
	"github.com/overhear-testbed/overhear/internal/show"
)

const maxLanes = 24

// nextHops charts the first flow's source, and the other choice that changes most, if any does.
func (p pointResults) nextHops(run *results.Run, histories []history, detail string) (figures []figure) {
	changes := map[choice]int{}
	for _, history := range histories {
		for c, preferred := range history.preferences {
			if preferred.changes > 0 {
				changes[c] += preferred.changes
			}
		}
	}
	add := func(c choice, why string) {
		lanes := chart.Lanes{Heading: p.heading("Next hop of "+show.Short(c.node, 24)+" towards "+show.Short(c.sink, 24), detail), Axis: timeAxis}
		for algorithm, history := range histories {
			if preferred := history.preferences[c]; preferred != nil {
				lanes.Lanes = append(lanes.Lanes, p.lanes(algorithm, preferred, history.samples)...)
			}
		}
		if len(lanes.Lanes) > 0 {
			figures = append(figures, newFigure("next-hop", lanes, why+" A lane is filled while an algorithm prefers that neighbour, sampled each second, "+
				"with its share of the time at the right. Algorithms that name no next hop are left out."))
		}
	}
	if len(run.Flows) > 0 {
		source := choice{run.Flows[0].From, run.Flows[0].To}
		add(source, "The first flow's source.")
		delete(changes, source)
	}
	if len(changes) > 0 {
		add(slices.MinFunc(slices.Collect(maps.Keys(changes)), func(a, b choice) int {
			return cmp.Or(changes[b]-changes[a], cmp.Compare(a.node, b.node), cmp.Compare(a.sink, b.sink))
		}), "Of the other choices that were followed, this one changed most often.")
	}
	return figures
}

// lanes returns those of the neighbours that an algorithm preferred longest.
func (p pointResults) lanes(algorithm int, preferred *preference, samples int) (lanes []chart.Lane) {
	seconds := preferred.seconds
	names := slices.SortedFunc(maps.Keys(seconds), func(a, b string) int { return cmp.Or(seconds[b]-seconds[a], cmp.Compare(a, b)) })
	names = names[:min(len(names), max(maxLanes/len(p.keys), 2))]
	slices.Sort(names)
	for _, name := range names {
		lanes = append(lanes, chart.Lane{
			Key:   chart.Key{Name: p.shortLabel(algorithm) + ": " + show.Text(name), Style: p.keys[algorithm].Style},
			Spans: preferred.spans[name], Text: show.Percent(float64(seconds[name]) / float64(samples)),
		})
	}
	return lanes
}

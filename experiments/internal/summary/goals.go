package summary

import (
	"fmt"
	"slices"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/show"
)

// maxGoals bounds the metrics that groups of flows add to the comparison.
const maxGoals = 32

// findGoals gives each point the metrics that its traffic asks for. A campaign has
// them only if packets per second and their delay would not answer its question.
func (s *Summary) findGoals() {
	var all []results.Metric
	goals, needed := make([][]results.Metric, len(s.campaign.Points)), false
	for point := range goals {
		flows := s.anyRunAt(point).Flows
		mixed := slices.ContainsFunc(flows, func(f results.Flow) bool { return f.Goal != flows[0].Goal })
		for _, goal := range goalsOf(flows, mixed) {
			if !slices.Contains(all, goal) && len(all) < maxGoals {
				all = append(all, goal)
			}
			if slices.Contains(all, goal) {
				goals[point] = append(goals[point], goal)
			}
		}
		needed = needed || slices.ContainsFunc(flows, func(f results.Flow) bool {
			plain := f.Goal == "" || f.Goal == results.Throughput || f.Goal == results.MeanDelay
			return !plain || f.Name != "" && mixed
		})
	}
	if needed {
		s.goals, s.Goals = goals, all
	}
}

// goalsOf begins with the goal of all flows, if they share one.
func goalsOf(flows []results.Flow, mixed bool) (goals []results.Metric) {
	for i := range flows {
		f := &flows[i]
		if goal := f.Goal.In(f.Group()); f.Goal.Definition().Plot.Title != "" && len(goals) < maxGoals && !slices.Contains(goals, goal) {
			goals = append(goals, goal)
		}
	}
	switch {
	case mixed || len(goals) == 0:
		return goals
	case len(goals) == 1:
		return []results.Metric{flows[0].Goal}
	}
	return slices.Insert(goals, 0, flows[0].Goal)
}

// GoalsAt returns the metrics that judge a point's traffic, or nil in a campaign without [Summary.Goals].
func (s *Summary) GoalsAt(point int) []results.Metric {
	if s.goals == nil {
		return nil
	}
	return s.goals[point]
}

func (s *Summary) goalVerdict(point, algorithm int, goal results.Metric) string {
	row, name, baseline, subject := s.Row(point, algorithm, goal), s.label(algorithm), s.label(0), goal.Definition().Phrase
	v, pairs := row.Compared(), s.Pairs(point, algorithm)
	switch {
	case v == nil:
		return fmt.Sprintf("%s cannot be compared with %s in %s: %s.", name, baseline, subject, instabilityText(pairs, name, baseline)) + s.caveats(algorithm, goal, point)
	case v.N == 0:
		return fmt.Sprintf("%s cannot be compared with %s in %s: no repetition has it for both.", name, baseline, subject)
	case row.StablePairs != nil:
		pairs = stablePairs(pairs)
	}
	opening := map[Verdict]string{
		Better: "%s is better than %s in %s", Worse: "%s is worse than %s in %s",
		Unclear: "%s shows no clear difference from %s in %s", Untested: "%s against %s is untested in %s",
	}
	if s.campaign.Algorithms[algorithm] == s.campaign.Control {
		doubt := "The control, %s, differs from the %s that it repeats, so doubt any result of this size in %s"
		opening[Better], opening[Worse], opening[Unclear] = doubt, doubt, "The control, %s against %s, gives the noise floor of %s"
	}
	x, y := observe(goal, pairs).Means()
	difference, bounds := v.DifferenceText()
	return fmt.Sprintf(opening[v.Verdict]+": %s against %s (%s, %s).", name, baseline, subject, show.Number(*y), show.Number(*x), difference, intervalText(bounds)) +
		s.caveats(algorithm, goal, point)
}

// goalVerdicts spell out a goal that few points have, and otherwise count the points.
func (s *Summary) goalVerdicts() (verdicts []string) {
	for _, goal := range s.Goals {
		var points []int
		for point, goals := range s.goals {
			if slices.Contains(goals, goal) {
				points = append(points, point)
			}
		}
		for algorithm := 1; algorithm < len(s.campaign.Algorithms); algorithm++ {
			switch {
			case len(s.campaign.Points) == 1:
				verdicts = append(verdicts, s.goalVerdict(0, algorithm, goal))
			case len(points) == 1:
				verdicts = append(verdicts, "At "+s.PointName(points[0])+": "+s.goalVerdict(points[0], algorithm, goal))
			default:
				verdicts = append(verdicts, s.goalOverSweep(points, algorithm, goal))
			}
		}
	}
	return verdicts
}

func (s *Summary) goalOverSweep(points []int, algorithm int, goal results.Metric) string {
	counts := map[Verdict]int{}
	for _, point := range points {
		if v := s.Row(point, algorithm, goal).Compared(); v != nil && v.N > 1 {
			counts[v.Verdict]++
		} else {
			counts[Untested]++
		}
	}
	words := map[Verdict]string{Better: "better", Worse: "worse", Unclear: "no clear difference", Untested: "no interval"}
	return fmt.Sprintf("%s against %s in %s: %s.", s.label(algorithm), s.label(0), goal.Definition().Phrase, countsText(counts, words, show.Count(len(points), "point"))) +
		s.caveats(algorithm, goal, points...)
}

// GoalRows lists the rows that the verdicts are about, by point, goal and algorithm, at some points.
func (s *Summary) GoalRows(points []int) (rows []*Row) {
	for _, point := range points {
		for _, goal := range s.GoalsAt(point) {
			for algorithm := range s.campaign.Algorithms {
				rows = append(rows, s.Row(point, algorithm, goal))
			}
		}
	}
	return rows
}

// GoalTitle heads the rows of one goal at one point.
func (s *Summary) GoalTitle(row *Row) string {
	title := row.Metric.Definition().Label
	if row.Metric.Definition().LowerIsBetter {
		title += "; lower is better"
	}
	if name := s.PointName(row.PointIndex); name != "" {
		return name + ": " + title
	}
	return title
}

// writeGoals compares by differences, since a ratio of scores or shares says little.
func (s *Summary) writeGoals(page *terminal, points []int) {
	rows := s.GoalRows(points)
	of := func(heading string, cell func(*Row) (string, string)) column {
		return newColumn(heading, len(rows), func(i int) (string, string) { return cell(rows[i]) })
	}
	labels := column{gutter + "algorithm"}
	for _, row := range rows {
		labels = append(labels, gutter+show.Short(row.Algorithm, labelWidth))
	}
	labels.alignLeft()
	columns := []column{of("n", (*Row).SampleText), of("result", (*Row).MeanText)}
	if len(s.campaign.Algorithms) > 1 {
		columns = append(columns, of("difference from "+show.Short(s.Baseline, 16), differenceCell))
	}
	page.block(labels, columns, func(row int) string {
		if row%len(s.campaign.Algorithms) > 0 {
			return ""
		}
		return s.GoalTitle(rows[row])
	})
}

func differenceCell(row *Row) (difference, bounds string) {
	switch v := row.Compared(); {
	case row.VersusBaseline.Verdict == IsBaseline:
		return "", ""
	case v == nil:
		return show.Undefined, ""
	default:
		if difference, bounds = v.DifferenceText(); bounds != "" {
			bounds = "(" + bounds + ")"
		}
		return difference, bounds
	}
}

func (s *Summary) goalRemarks() (remarks []string) {
	var transfers, unfinished int64
	for i := range s.Runs {
		for _, f := range s.Runs[i].Flows {
			transfers, unfinished = transfers+f.Transfers, unfinished+f.Unfinished
		}
	}
	if unfinished > 0 {
		remarks = append(remarks, fmt.Sprintf("%d of %s did not finish. They count with their age at the end, so the true completion times are longer.", unfinished, show.Count(transfers, "transfer")))
	}
	return remarks
}

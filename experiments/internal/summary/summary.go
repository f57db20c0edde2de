// Package summary compares a campaign's algorithms: means, paired intervals,
// verdicts and warnings, as JSON, as a table for the terminal and as CSV. It
// knows only the stored record, and nothing of how runs are made or charts are
// drawn. docs/report.md describes the statistics.
package summary

import (
	"slices"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
)

// Summary is summary.json. Outside scripts read it, so a field may be added but
// never renamed or given a new meaning.
type Summary struct {
	Format   int          `json:"format"`
	Name     string       `json:"name"`
	Tier     drivers.Tier `json:"tier"`
	Baseline string       `json:"baseline"`
	// Runs are ordered by point, repetition and algorithm.
	Runs []results.Run `json:"runs"`
	// Comparison is ordered by point, algorithm and metric, and has a row for each.
	Comparison []Row `json:"comparison"`
	// BestRate is there if the rate is swept. It is ordered by the other swept values and algorithm.
	BestRate []BestRate `json:"best_rate,omitempty"`
	// Goals is there if the traffic asks for other metrics than packets per second and delay. The verdicts are then about these.
	Goals []results.Metric `json:"goals,omitempty"`
	// CallCapacity is there if the number of calls is swept.
	CallCapacity []CallCapacity `json:"call_capacity,omitempty"`
	// Claims is there if the spec has any. It is ordered by claim and point.
	Claims []Finding `json:"claims,omitempty"`
	// Trend is there if a testbed's runs span several sittings.
	Trend *Trend `json:"trend,omitempty"`
	// Totals adds up Health, which is ordered by point and algorithm.
	Totals   Counts   `json:"totals"`
	Health   []Health `json:"health"`
	Warnings []string `json:"warnings"`
	// ByAlgorithm adds up each one's Health over the points.
	ByAlgorithm []Counts `json:"-"`

	campaign *results.Campaign
	// metrics are the table's, and then those of programs and of groups of flows.
	metrics []results.Metric
	// goals are by point.
	goals [][]results.Metric
	// groups holds the runs that count, in the order of Health and then of repetitions.
	groups [][]*results.Run
	// repeated is set by [Summary.Shown], if that leaves out points.
	repeated bool
}

// Row is one metric of one algorithm at one point. Nil is undefined.
type Row struct {
	Point      map[string]any `json:"point"`
	PointIndex int            `json:"point_index"`
	Algorithm  string         `json:"algorithm"`
	Metric     results.Metric `json:"metric"`
	// N counts the repetitions in which the metric is defined.
	N int `json:"n"`
	// Sittings counts those that they span, if several. Each then weighs the same, here and in VersusBaseline.
	Sittings int       `json:"sittings,omitempty"`
	Mean     *float64  `json:"mean"`
	CI95     *Interval `json:"ci95"`
	Paired
	Robustness
	// Stable is set on a delay if some runs were unstable, and covers the others.
	Stable *Subset `json:"stable_only,omitempty"`
	// Starved is set on utility, and counts the flows that enter it at the floor.
	Starved int `json:"flows_starved,omitempty"`
}

// Paired compares an algorithm with the baseline.
type Paired struct {
	VersusBaseline Versus `json:"versus_baseline"`
	// StablePairs is set on a delay if some pair has an unstable run, and compares over the others.
	StablePairs   *Versus `json:"stable_pairs,omitempty"`
	UnstablePairs int     `json:"unstable_pairs,omitempty"`
}

// Subset is a metric over some of a row's runs.
type Subset struct {
	N    int       `json:"n"`
	Mean *float64  `json:"mean"`
	CI95 *Interval `json:"ci95"`
	// Unstable counts the runs that are left out, even those that delivered nothing and so have no delay.
	Unstable int `json:"unstable"`
}

// Compared returns the comparison to print or plot. That of a delay needs most pairs to be stable, as Shown does.
func (r *Paired) Compared() *Versus {
	switch {
	case r.StablePairs == nil:
		return &r.VersusBaseline
	case r.StablePairs.N > r.UnstablePairs:
		return r.StablePairs
	}
	return nil
}

// Shown returns the figure to print or plot. Unstable runs have no part in a delay, and
// unless most runs were stable there is none: the lucky ones would flatter the algorithm.
// Nor is there a utility if a flow starved.
func (r *Row) Shown() (mean *float64, ci95 *Interval) {
	switch {
	case r.Starved > 0:
	case r.Stable == nil:
		return r.Mean, r.CI95
	case r.Stable.N > r.Stable.Unstable:
		return r.Stable.Mean, r.Stable.CI95
	}
	return nil, nil
}

// Versus compares an algorithm with the baseline, over the repetitions that both
// have. The baseline's own rows compare it with itself.
type Versus struct {
	N int `json:"n"`
	// Ratio is the ratio of the means, and CI95 is Fieller's interval for it.
	Ratio *float64  `json:"ratio"`
	CI95  *Interval `json:"ci95"`
	// Reach stands in for CI95 in a chart, if the ratio is unbounded. It may end at infinity.
	Reach *Interval `json:"-"`
	// Wins and Ties are shares of the repetitions. A tie is not a win.
	Wins           *float64  `json:"wins"`
	Ties           *float64  `json:"ties"`
	MedianRatio    *float64  `json:"median_ratio"`
	Difference     *float64  `json:"difference"`
	DifferenceCI95 *Interval `json:"difference_ci95"`
	Verdict        Verdict   `json:"verdict"`
	// Needed is the number of repetitions that would probably settle an unclear verdict.
	Needed int `json:"repetitions_needed,omitempty"`
	// BySitting is there if the pairs span several.
	BySitting []SittingRatio `json:"by_sitting,omitempty"`
	// Starved is set on utility if any flow of the pairs starved. There is then no difference, and the wins give the verdict.
	Starved *Starvation `json:"starved,omitempty"`
}

// Build summarises the runs, which may come in any order and be incomplete.
// It changes neither argument.
func Build(c *results.Campaign, runs []results.Run) *Summary {
	s := &Summary{
		Format: results.Format, Name: c.Name, Tier: c.Tier,
		Runs: arrange(c, runs), Comparison: []Row{}, Health: []Health{},
		campaign: c, groups: make([][]*results.Run, len(c.Points)*len(c.Algorithms)),
	}
	if len(c.Algorithms) > 0 {
		s.Baseline = c.Algorithms[0]
	}
	planned := func(groups int) Counts {
		return Counts{Planned: groups * c.Repetitions, Missing: groups * c.Repetitions}
	}
	s.Totals, s.ByAlgorithm = planned(len(s.groups)), slices.Repeat([]Counts{planned(len(c.Points))}, len(c.Algorithms))
	for index, point := range c.Points {
		for _, label := range c.Algorithms {
			s.Health = append(s.Health, Health{orEmpty(point.Values), index, label, planned(1)})
		}
	}
	for i := range s.Runs {
		run := &s.Runs[i]
		algorithm := slices.Index(c.Algorithms, run.Algorithm)
		group := s.group(run.PointIndex, algorithm)
		for _, counts := range []*Counts{&s.Health[group].Counts, &s.ByAlgorithm[algorithm], &s.Totals} {
			counts.count(run, c.Points[run.PointIndex].DurationS)
		}
		if run.Counts() {
			s.groups[group] = append(s.groups[group], run)
		}
	}
	s.metrics = slices.Concat(results.Compared, results.ProgramMetrics(s.Runs))
	s.findGoals()
	s.metrics = append(s.metrics, slices.DeleteFunc(slices.Clone(s.Goals), func(goal results.Metric) bool { return slices.Contains(s.metrics, goal) })...)
	for group, health := range s.Health {
		for _, metric := range s.metrics {
			s.Comparison = append(s.Comparison, s.compare(health, group%len(c.Algorithms), metric))
		}
	}
	s.judgeRobustness()
	shown, _ := s.Shown()
	s.BestRate, s.CallCapacity, s.Claims = shown.bestRates(), shown.callCapacities(), s.findings()
	s.Warnings = s.warn(len(runs) - len(s.Runs))
	return s
}

func (s *Summary) group(point, algorithm int) int {
	return point*len(s.campaign.Algorithms) + algorithm
}

// Row finds a row of the comparison. Here and below, a point and an algorithm
// are indices into the campaign's lists.
func (s *Summary) Row(point, algorithm int, metric results.Metric) *Row {
	return &s.Comparison[s.group(point, algorithm)*len(s.metrics)+slices.Index(s.metrics, metric)]
}

// Finished returns the runs that count, by repetition.
func (s *Summary) Finished(point, algorithm int) []*results.Run {
	return s.groups[s.group(point, algorithm)]
}

// anyRunAt tells of a point's traffic, which all its runs share. It is empty if none has finished.
func (s *Summary) anyRunAt(point int) *results.Run {
	for algorithm := range s.campaign.Algorithms {
		if runs := s.Finished(point, algorithm); len(runs) > 0 {
			return runs[0]
		}
	}
	return &results.Run{}
}

// Pair is one repetition of an algorithm and of the baseline.
type Pair struct{ Baseline, Other *results.Run }

// Pairs returns the repetitions that both an algorithm and the baseline finished.
func (s *Summary) Pairs(point, algorithm int) []Pair {
	return pairUp(s.Finished(point, 0), s.Finished(point, algorithm))
}

// pairUp never pairs across sittings, which merged folders could otherwise bring about.
func pairUp(baseline, others []*results.Run) (pairs []Pair) {
	for _, run := range others {
		for len(baseline) > 0 && baseline[0].Repetition < run.Repetition {
			baseline = baseline[1:]
		}
		if len(baseline) > 0 && baseline[0].Repetition == run.Repetition && baseline[0].Sitting == run.Sitting {
			pairs = append(pairs, Pair{baseline[0], run})
		}
	}
	return pairs
}

// Between compares any algorithm with any other as its baseline.
func (s *Summary) Between(point, baseline, algorithm int, metric results.Metric) Paired {
	pairs := pairUp(s.Finished(point, baseline), s.Finished(point, algorithm))
	paired := Paired{VersusBaseline: comparePairs(metric, pairs)}
	if stable := stablePairs(pairs); metric.Definition().StableOnly && len(stable) < len(pairs) {
		paired.StablePairs, paired.UnstablePairs = new(comparePairs(metric, stable)), len(pairs)-len(stable)
		paired.StablePairs.setNeeded(len(pairs))
	}
	paired.VersusBaseline.setNeeded(len(pairs))
	return paired
}

func comparePairs(metric results.Metric, pairs []Pair) Versus {
	if metric == results.Utility && anyStarved(pairs) {
		return compareStarved(pairs)
	}
	return observe(metric, pairs).Versus(metric)
}

func (s *Summary) compare(at Health, algorithm int, metric results.Metric) Row {
	var all, stable Observations
	starved := 0
	for _, run := range s.Finished(at.PointIndex, algorithm) {
		if value := metric.Of(run); value != nil {
			if metric == results.Utility {
				starved += starvedFlows(run)
			}
			if all = append(all, Observation{Sitting: run.Sitting, Y: *value}); !run.Unstable() {
				stable = append(stable, all[len(all)-1])
			}
		}
	}
	row := Row{Point: at.Point, PointIndex: at.PointIndex, Algorithm: at.Algorithm, Metric: metric, N: len(all), Sittings: len(all.bySitting()), Starved: starved}
	row.Mean, row.CI95 = all.meanInterval()
	if metric.Definition().StableOnly && at.Unstable > 0 {
		row.Stable = &Subset{N: len(stable), Unstable: at.Unstable}
		row.Stable.Mean, row.Stable.CI95 = stable.meanInterval()
	}
	row.Paired = s.Between(at.PointIndex, 0, algorithm, metric)
	if algorithm == 0 {
		row.StablePairs, row.UnstablePairs = nil, 0
		row.VersusBaseline.Verdict, row.VersusBaseline.BySitting, row.VersusBaseline.Needed = IsBaseline, nil, 0
		if row.VersusBaseline.Ratio != nil && row.N > 1 {
			// Anything is exactly once itself, however noisy.
			row.VersusBaseline.CI95 = &Interval{1, 1}
		}
	}
	return row
}

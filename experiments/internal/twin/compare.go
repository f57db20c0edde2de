package twin

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/experiments/internal/summary"
	"github.com/overhear-testbed/overhear/internal/show"
)

// Comparison is "overhear twin --json". Outside scripts read it.
type Comparison struct {
	Format int    `json:"format"`
	Name   string `json:"name"`
	// Tier is that of the measured runs. The twin is always emulated.
	Tier     drivers.Tier `json:"tier"`
	Errors   []Row        `json:"errors"`
	Rankings []Ranking    `json:"rankings"`
	Notes    []string     `json:"notes"`

	measured *summary.Summary
}

// Row is one algorithm at one point.
type Row struct {
	Point      map[string]any `json:"point"`
	PointIndex int            `json:"point_index"`
	Algorithm  string         `json:"algorithm"`
	Runs       int            `json:"runs"`
	Throughput Gap            `json:"throughput_pps"`
	Delay      Gap            `json:"delay_mean_ms"`
	// Independent is the throughput of a twin that takes every loss to be independent.
	Independent Gap `json:"independent_throughput_pps"`
}

// Gap is a metric's mean on the testbed and in the twin. Nil is undefined.
type Gap struct {
	Measured *float64 `json:"measured"`
	Twin     *float64 `json:"twin"`
	// Error is twin / measured − 1.
	Error *float64          `json:"error"`
	CI95  *summary.Interval `json:"ci95"`
}

// Ranking orders the algorithms at one point, best first.
type Ranking struct {
	Point      map[string]any `json:"point"`
	PointIndex int            `json:"point_index"`
	// Metric is the mean delay if the traffic is paced and every run stable, and otherwise throughput.
	Metric   results.Metric `json:"metric"`
	Measured []string       `json:"measured"`
	Twin     []string       `json:"twin"`
	// Holds is false if the twin reverses two algorithms that the testbed told clearly apart.
	Holds bool `json:"holds"`
	// ClearPairs counts those that it told apart. Without any, nothing was tested.
	ClearPairs int    `json:"clear_pairs"`
	Swaps      []Swap `json:"swaps"`
}

// Swap is two algorithms whose order the twin reverses.
type Swap struct {
	// Better was so on the testbed.
	Better string `json:"better"`
	Worse  string `json:"worse"`
	Clear  bool   `json:"clear"`
}

// Compare fails only if no run could be replayed.
func Compare(c *results.Campaign, replays []*Replay) (*Comparison, error) {
	var runs []results.Run
	var failures []string
	byID := map[string]*Replay{}
	for _, r := range replays {
		if r.Failure != nil {
			failures = append(failures, fmt.Sprintf("%s: %v", r.Measured.ID, r.Failure))
		} else {
			runs, byID[r.Measured.ID] = append(runs, r.Measured), r
		}
	}
	if len(replays) == 0 {
		return nil, errors.New("no run has finished and is kept, so there is nothing to replay")
	} else if len(runs) == 0 {
		return nil, fmt.Errorf("no run can be replayed; the first is %s", failures[0])
	}
	all := &Comparison{Format: results.Format, Name: c.Name, Tier: c.Tier, Notes: []string{}, measured: summary.Build(c, runs)}
	if len(failures) > 0 {
		all.Notes = append(all.Notes, fmt.Sprintf("%s could not be replayed; the first is %s", show.Count(len(failures), "run"), failures[0]))
	}
	for point := range c.Points {
		first := len(all.Errors)
		for algorithm, label := range c.Algorithms {
			var own []*Replay
			for _, run := range all.measured.Finished(point, algorithm) {
				own = append(own, byID[run.ID])
			}
			if len(own) > 0 {
				all.Errors = append(all.Errors, newRow(all.measured.Row(point, algorithm, results.Throughput).Point, point, label, own))
			}
		}
		if rows := all.Errors[first:]; len(rows) > 0 {
			all.Rankings = append(all.Rankings, all.rank(c, rows))
		}
	}
	return all, nil
}

func newRow(values map[string]any, point int, label string, replays []*Replay) Row {
	fading := func(r *Replay) []results.Run { return r.fading }
	return Row{
		Point: values, PointIndex: point, Algorithm: label, Runs: len(replays),
		Throughput: gapOf(results.Throughput, replays, fading), Delay: gapOf(results.MeanDelay, replays, fading),
		Independent: gapOf(results.Throughput, replays, func(r *Replay) []results.Run { return r.independent }),
	}
}

func gapOf(metric results.Metric, replays []*Replay, twins func(*Replay) []results.Run) (gap Gap) {
	var pairs summary.Observations
	for _, r := range replays {
		if measured, twin := metric.Of(&r.Measured), meanOf(metric, twins(r)); measured != nil && twin != nil {
			pairs = append(pairs, summary.Observation{Sitting: r.Measured.Sitting, X: *measured, Y: *twin})
		}
	}
	gap.Measured, gap.Twin = pairs.Means()
	v := pairs.Versus(metric)
	if v.Ratio != nil {
		gap.Error = new(*v.Ratio - 1)
	}
	if v.CI95 != nil {
		gap.CI95 = &summary.Interval{v.CI95[0] - 1, v.CI95[1] - 1}
	}
	return gap
}

func (all *Comparison) rank(c *results.Campaign, rows []Row) Ranking {
	r := Ranking{Point: rows[0].Point, PointIndex: rows[0].PointIndex, Metric: results.Throughput, Holds: true, Swaps: []Swap{}}
	gap, sign := func(row Row) Gap { return row.Throughput }, -1
	// Stable algorithms all deliver what they are offered, so their order in throughput is chance.
	if all.measured.Paced(r.PointIndex) && !slices.ContainsFunc(rows, func(row Row) bool {
		delay := all.measured.Row(r.PointIndex, slices.Index(c.Algorithms, row.Algorithm), results.MeanDelay)
		return row.Delay.Measured == nil || delay.Stable != nil
	}) {
		r.Metric, gap, sign = results.MeanDelay, func(row Row) Gap { return row.Delay }, 1
	}
	// The twin's ties keep the testbed's order.
	rows = slices.Clone(rows)
	ordered := func(by func(Gap) *float64) (labels []string) {
		slices.SortStableFunc(rows, func(a, b Row) int { return sign * cmp.Compare(*by(gap(a)), *by(gap(b))) })
		for _, row := range rows {
			labels = append(labels, row.Algorithm)
		}
		return labels
	}
	r.Measured = ordered(func(g Gap) *float64 { return g.Measured })
	r.Twin = ordered(func(g Gap) *float64 { return g.Twin })
	for i, better := range r.Measured {
		for _, worse := range r.Measured[i+1:] {
			paired := all.measured.Between(r.PointIndex, slices.Index(c.Algorithms, worse), slices.Index(c.Algorithms, better), r.Metric)
			apart := paired.VersusBaseline.Verdict == summary.Better
			if apart {
				r.ClearPairs++
			}
			if slices.Index(r.Twin, worse) < slices.Index(r.Twin, better) {
				r.Swaps, r.Holds = append(r.Swaps, Swap{better, worse, apart}), r.Holds && !apart
			}
		}
	}
	return r
}

package summary

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/show"
)

func (s *Summary) label(algorithm int) string { return show.Text(s.campaign.Algorithms[algorithm]) }

// PointName lists a point's swept values in the spec's order. It is empty without a sweep.
func (s *Summary) PointName(point int) string {
	var settings []string
	for _, swept := range s.campaign.Sweep {
		value := s.campaign.Points[point].Values[swept.Key]
		settings = append(settings, show.Text(swept.Key)+" = "+show.Short(show.Value(value), 60))
	}
	if p := s.campaign.Points[point]; p.Repeats != nil {
		settings = append(settings, results.SensingKey+" = "+show.Text(p.Sensing))
	}
	return strings.Join(settings, ", ")
}

// Extent says how much was planned, and how much of it is there.
func (s *Summary) Extent() string {
	text := show.Count(s.campaign.Repetitions, "repetition")
	if points := len(s.campaign.Points); points > 1 {
		text += fmt.Sprintf(" at each of %d points", points)
	}
	if s.repeated {
		text += ", under three ranges of sensing"
	}
	if sittings := len(s.Sittings()); sittings > 1 {
		text += fmt.Sprintf(" in %d sittings", sittings)
	}
	text += fmt.Sprintf(", %d of %s ok", s.Totals.OK, show.Count(s.Totals.Planned, "run"))
	if s.Totals.Failed > 0 {
		text += fmt.Sprintf(", %d failed", s.Totals.Failed)
	}
	if s.Totals.Excluded > 0 {
		text += fmt.Sprintf(", %d excluded", s.Totals.Excluded)
	}
	if s.Totals.Missing > 0 {
		text += fmt.Sprintf(", %d missing", s.Totals.Missing)
	}
	return text
}

// SampleText is the number of repetitions and, if fewer could be paired, that number.
func (r *Row) SampleText() (n, pairs string) {
	if r.VersusBaseline.N < r.N {
		pairs = "(" + show.Count(r.VersusBaseline.N, "pair") + ")"
	}
	return strconv.Itoa(r.N), pairs
}

// MeanText is the mean and, if there is an interval, its half width.
func (r *Row) MeanText() (mean, margin string) {
	value, ci95 := r.Shown()
	switch {
	case value == nil && r.Stable != nil:
		return "unstable", ""
	case r.Starved > 0:
		return strconv.Itoa(r.Starved), "starved"
	case value == nil:
		return show.Undefined, ""
	}
	decimals := show.Decimals(*value)
	if ci95 != nil {
		margin = "± " + show.Fixed(ci95[1]-*value, decimals)
	}
	if r.Stable != nil {
		margin += "*"
	}
	return show.Fixed(*value, decimals), margin
}

// RatioText is the ratio and its interval, with the places that it takes to tell them from 1.
func (v *Versus) RatioText() (ratio, bounds string) {
	if v.Ratio == nil {
		return show.Undefined, ""
	}
	decimals := 2
	if v.CI95 != nil {
		decided := v.Verdict == Better || v.Verdict == Worse
		nearest := min(math.Abs(v.CI95[0]-1), math.Abs(v.CI95[1]-1))
		for decided && decimals < 4 && nearest < math.Pow10(-decimals)/2 {
			decimals++
		}
		bounds = show.Fixed(v.CI95[0], decimals) + " to " + show.Fixed(v.CI95[1], decimals)
	}
	return show.Fixed(*v.Ratio, decimals) + "x", bounds
}

// Unbounded reports whether there are pairs enough for an interval, but the ratio has none.
func (v *Versus) Unbounded() bool { return v.Ratio != nil && v.N > 1 && v.CI95 == nil }

// MedianText is the median of the repetitions' ratios.
func (v *Versus) MedianText() string {
	if v.MedianRatio == nil {
		return show.Undefined
	}
	return show.Fixed(*v.MedianRatio, 2) + "x"
}

// DifferenceText is the paired difference and its interval.
func (v *Versus) DifferenceText() (difference, bounds string) {
	if v.Starved != nil {
		return show.Undefined, v.Starved.Text()
	} else if v.Difference == nil {
		return show.Undefined, ""
	}
	decimals := show.Decimals(*v.Difference)
	if ci := v.DifferenceCI95; ci != nil {
		decimals = show.Decimals(max(-ci[0], ci[1]))
		bounds = show.Fixed(ci[0], decimals) + " to " + show.Fixed(ci[1], decimals)
	}
	difference = show.Fixed(*v.Difference, decimals)
	if *v.Difference > 0 {
		difference = "+" + difference
	}
	return difference, bounds
}

// Verdicts says in plain words how each algorithm compares with the baseline: in the goals of its
// applications, or else under a given load in stability, delay and loss, and otherwise in throughput.
func (s *Summary) Verdicts() []string {
	if s.Goals != nil && s.Totals.OK > 0 {
		return slices.Concat(s.capacityVerdicts(), s.lifetimeVerdicts(), s.goalVerdicts(), s.stabilityVerdicts())
	}
	return slices.Concat(s.lifetimeVerdicts(), s.stabilityVerdicts(), s.pairedVerdicts(), s.utilityVerdicts(), s.bestRateVerdicts())
}

// lifetimeVerdicts lead, since a spec with batteries asks about them.
func (s *Summary) lifetimeVerdicts() (verdicts []string) {
	for algorithm := 1; algorithm < len(s.campaign.Algorithms); algorithm++ {
		var ratios []float64
		for point := range s.campaign.Points {
			if ratio := s.Row(point, algorithm, results.Lifetime).VersusBaseline.Ratio; ratio != nil {
				ratios = append(ratios, *ratio)
			}
		}
		if len(ratios) == 0 {
			continue
		}
		amount := show.Number(slices.Min(ratios)) + "x"
		if most := show.Number(slices.Max(ratios)) + "x"; most != amount {
			amount += " to " + most
		}
		verdicts = append(verdicts, fmt.Sprintf("With %s, the first battery lasts %s as long as with %s, by the radio model.", s.label(algorithm), amount, s.label(0)))
	}
	return verdicts
}

func (s *Summary) pairedVerdicts() []string {
	// Past this many sentences, a sweep is better told by counting.
	const spelledOut = 4
	points, algorithms := len(s.campaign.Points), len(s.campaign.Algorithms)
	switch {
	case s.Totals.OK == 0 && s.Totals.Excluded > 0:
		return []string{"The spec's rules exclude every finished run, so there is nothing to compare."}
	case s.Totals.OK == 0:
		return []string{"No run has finished, so there is nothing to compare."}
	case algorithms == 1:
		return []string{s.label(0) + " is the only algorithm, so there is nothing to compare it with."}
	}
	var verdicts []string
	for algorithm := 1; algorithm < algorithms; algorithm++ {
		switch {
		case points == 1:
			verdicts = append(verdicts, s.VerdictAt(0, algorithm))
		case points*(algorithms-1) <= spelledOut:
			for point := range points {
				verdicts = append(verdicts, "At "+s.PointName(point)+": "+s.VerdictAt(point, algorithm))
			}
		default:
			verdicts = append(verdicts, s.verdictsOverSweep(algorithm)...)
		}
	}
	return verdicts
}

// VerdictAt is the verdict on one algorithm at one point.
func (s *Summary) VerdictAt(point, algorithm int) string {
	var sentences []string
	for _, goal := range s.GoalsAt(point) {
		sentences = append(sentences, s.goalVerdict(point, algorithm, goal))
	}
	if sentences != nil {
		return strings.Join(sentences, " ")
	} else if !s.Paced(point) || len(s.Pairs(point, algorithm)) == 0 {
		return s.throughputVerdict(point, algorithm)
	}
	return s.pacedVerdict(point, algorithm)
}

func (s *Summary) throughputVerdict(point, algorithm int) string {
	return s.throughputSentence(point, algorithm) + s.caveats(algorithm, results.Throughput, point)
}

func (s *Summary) throughputSentence(point, algorithm int) string {
	v := &s.Row(point, algorithm, results.Throughput).VersusBaseline
	name, baseline := s.label(algorithm), s.label(0)
	switch {
	case v.N == 0:
		return fmt.Sprintf("%s cannot be compared with %s: no repetition finished for both.", name, baseline)
	case *v.Ties == 1 && v.Ratio == nil:
		return fmt.Sprintf("Neither %s nor %s delivers anything.", name, baseline)
	case *v.Ties == 1 && v.N > 1:
		return fmt.Sprintf("%s delivers the same as %s in every repetition.", name, baseline)
	}
	amount, bounds := v.RatioText()
	amount += " " + baseline
	if v.Ratio == nil || v.Unbounded() {
		amount, bounds = v.DifferenceText()
		amount += " packets/s against " + baseline
	}
	switch control := s.campaign.Algorithms[algorithm] == s.campaign.Control; {
	case control && v.Verdict == Unclear:
		return fmt.Sprintf("The control, %s against itself, gives the noise floor: %s, 95%% CI %s.", baseline, amount, bounds)
	case control && v.Verdict != Untested:
		return fmt.Sprintf("The control differs from the %s that it repeats, so doubt any result of this size: %s, 95%% CI %s.", baseline, amount, bounds)
	}
	switch v.Verdict {
	case Untested:
		return fmt.Sprintf("%s delivers %s in one repetition, which gives no interval.", name, amount)
	case Unclear:
		return fmt.Sprintf("%s shows no clear difference: %s, 95%% CI %s.", name, amount, bounds)
	}
	return fmt.Sprintf("%s delivers %s, 95%% CI %s.", name, amount, bounds)
}

// Extremes returns the rows with an algorithm's lowest and highest ratio, or nil. The ratio is of the [Summary.Lead].
func (s *Summary) Extremes(algorithm int) (lowest, highest *Row) {
	return s.extremes(show.Spread(len(s.campaign.Points), len(s.campaign.Points)), algorithm, s.Lead())
}

func (s *Summary) extremes(points []int, algorithm int, metric results.Metric) (lowest, highest *Row) {
	for _, point := range points {
		row := s.Row(point, algorithm, metric)
		if v := row.Compared(); v != nil && v.Ratio != nil {
			if lowest == nil || *v.Ratio < *lowest.Compared().Ratio {
				lowest = row
			}
			if highest == nil || *v.Ratio > *highest.Compared().Ratio {
				highest = row
			}
		}
	}
	return lowest, highest
}

// verdictsOverSweep judges paced points by delay and loss. The others, and those where a delay is unstable, it judges by throughput.
func (s *Summary) verdictsOverSweep(algorithm int) (verdicts []string) {
	points, loaded := map[results.Metric][]int{}, s.Loaded()
	for point := range s.campaign.Points {
		metric := results.Throughput
		if s.Paced(point) {
			points[results.Loss] = append(points[results.Loss], point)
			if s.Row(point, algorithm, results.MeanDelay).Compared() != nil {
				metric = results.MeanDelay
			}
		}
		points[metric] = append(points[metric], point)
	}
	for _, kind := range []struct {
		metric               results.Metric
		better, worse, which string
	}{
		{results.MeanDelay, "lower delay", "higher delay", "stable paced "},
		{results.Loss, "lower loss", "higher loss", "paced "},
		{results.Throughput, "higher throughput", "lower throughput", "saturated or unstable "},
	} {
		judged, tally := points[kind.metric], map[Verdict]int{}
		for _, point := range judged {
			tally[s.Row(point, algorithm, kind.metric).Compared().Verdict]++
		}
		_, subject, _ := strings.Cut(kind.better, " ")
		words := map[Verdict]string{Better: kind.better, Worse: kind.worse, Unclear: "no clear difference", Untested: "no interval"}
		if loaded {
			words[Unclear], words[Untested] = words[Unclear]+" in "+subject, words[Untested]+" for "+subject
		}
		if len(judged) == len(s.campaign.Points) {
			kind.which = ""
		}
		counts := countsText(tally, words, show.Count(len(judged), kind.which+"point"))
		if counts == "" {
			continue
		}
		text := fmt.Sprintf("%s against %s: %s.", s.label(algorithm), s.label(0), counts)
		if lowest, highest := s.extremes(judged, algorithm, kind.metric); lowest != highest && kind.metric != results.Loss {
			low, _ := lowest.Compared().RatioText()
			high, _ := highest.Compared().RatioText()
			text += fmt.Sprintf(" From %s (%s) to %s (%s).", low, s.PointName(lowest.PointIndex), high, s.PointName(highest.PointIndex))
		}
		verdicts = append(verdicts, text+s.caveats(algorithm, kind.metric, judged...))
	}
	return verdicts
}

// countsText says at how many of some points each verdict holds. It is empty if none does.
func countsText(counts map[Verdict]int, words map[Verdict]string, points string) string {
	var parts []string
	for _, verdict := range []Verdict{Better, Worse, Unclear, Untested} {
		if n := counts[verdict]; n > 0 {
			parts = append(parts, fmt.Sprintf("%s at %d", words[verdict], n))
		}
	}
	if len(parts) > 0 {
		parts[0] += " of " + points
	}
	return strings.Join(parts, ", ")
}

// Remarks says what a reader of the comparison could get wrong.
func (s *Summary) Remarks() []string {
	if s.Totals.OK == 0 {
		return nil
	}
	var remarks []string
	if s.repeated {
		remarks = append(remarks, "The figures are under the spec's own sensing. summary.json also has those under the other two.")
	}
	anyRow := func(is func(Row) bool) bool {
		return slices.ContainsFunc(s.Comparison, func(row Row) bool { return row.Metric == results.Throughput && is(row) })
	}
	if anyRow(func(row Row) bool { return row.N == 1 }) {
		remarks = append(remarks, "One repetition shows no spread, so it gives no interval: that takes two or more.")
	}
	if anyRow(func(row Row) bool { return row.VersusBaseline.Unbounded() }) {
		remarks = append(remarks, "A ratio is unbounded where the baseline's mean cannot be told from zero.")
	}
	if anyRow(func(row Row) bool {
		pairs := row.VersusBaseline.N
		return pairs > 0 && pairs < max(row.N, s.Row(row.PointIndex, 0, results.Throughput).N)
	}) {
		remarks = append(remarks, "Ratios use only repetitions that both algorithms finished, so they can differ from the means shown.")
	}
	if s.anyFlow((*results.Run).Saturated) {
		remarks = append(remarks, "A saturated flow's delay mostly measures queues; compare delay under poisson or cbr traffic.")
	}
	if slices.Contains(s.RelevantMetrics(), results.Utility) && s.Totals.Starved > 0 {
		remarks = append(remarks, "Utility has no size where a flow starves, so the starved flows are counted in its place.")
	}
	return slices.Concat(s.sittingRemarks(), s.goalRemarks(), remarks, s.loadRemarks(), s.optimumRemarks())
}

package summary

import (
	"fmt"
	"slices"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/show"
)

// Loaded reports whether some run gives every flow a rate. Stable algorithms
// then all deliver the same, and differ in delay.
func (s *Summary) Loaded() bool {
	return slices.ContainsFunc(s.Runs, func(run results.Run) bool { return run.LoadPPS != nil })
}

// Paced reports whether every flow has a rate at a point, which is then judged by delay and loss.
func (s *Summary) Paced(point int) bool { return s.anyRunAt(point).LoadPPS != nil }

// allPaced reports whether that is so at every point that has runs.
func (s *Summary) allPaced() bool {
	return s.Totals.OK > 0 && !slices.ContainsFunc(s.groups, func(runs []*results.Run) bool { return len(runs) > 0 && runs[0].LoadPPS == nil })
}

// StableText is how many of an algorithm's runs at a point were stable, of those that could be judged.
func (s *Summary) StableText(point, algorithm int) string {
	stable, judged := s.stableRuns(point, algorithm)
	if judged == 0 {
		return show.Undefined
	}
	return fmt.Sprintf("%d/%d", stable, judged)
}

func (s *Summary) stableRuns(point, algorithm int) (stable, judged int) {
	for _, run := range s.Finished(point, algorithm) {
		if run.Stable != nil {
			judged++
			if *run.Stable {
				stable++
			}
		}
	}
	return stable, judged
}

// stabilityVerdicts say where each algorithm is stable.
func (s *Summary) stabilityVerdicts() (verdicts []string) {
	for algorithm := range s.campaign.Algorithms {
		var stablePoints, judgedPoints int
		for point := range s.campaign.Points {
			stable, judged := s.stableRuns(point, algorithm)
			if judgedPoints += min(judged, 1); 2*stable > judged {
				stablePoints++
			}
		}
		text := fmt.Sprintf("%s is stable in most runs at %d of %s.", s.label(algorithm), stablePoints, show.Count(judgedPoints, "point"))
		if judgedPoints == 0 {
			continue
		} else if len(s.campaign.Points) == 1 {
			stable, judged := s.stableRuns(0, algorithm)
			text = fmt.Sprintf("%s is stable in %d of %s.", s.label(algorithm), stable, show.Count(judged, "run"))
		}
		verdicts = append(verdicts, text)
	}
	return verdicts
}

func stablePairs(pairs []Pair) []Pair {
	return slices.DeleteFunc(slices.Clone(pairs), func(pair Pair) bool { return pair.Baseline.Unstable() || pair.Other.Unstable() })
}

// pacedVerdict compares delay and loss. Throughput tells something only where queues grow.
func (s *Summary) pacedVerdict(point, algorithm int) string {
	row, pairs := s.Row(point, algorithm, results.MeanDelay), s.Pairs(point, algorithm)
	name, baseline := s.label(algorithm), s.label(0)
	delay, rest := row.Compared(), s.caveats(algorithm, results.MeanDelay, point)+lossSentence(pairs)+s.caveats(algorithm, results.Loss, point)
	if delay == nil {
		text := fmt.Sprintf("%s cannot be compared with %s in delay: %s.%s", name, baseline, instabilityText(pairs, name, baseline), rest)
		if s.Row(point, algorithm, results.Throughput).VersusBaseline.Verdict != Unclear {
			text += " " + s.throughputVerdict(point, algorithm)
		}
		return text
	} else if delay.N == 0 {
		return fmt.Sprintf("%s cannot be compared with %s in delay: in no repetition did both deliver a packet.%s", name, baseline, rest)
	}
	x, y := observe(results.MeanDelay, stablePairs(pairs)).Means()
	difference, bounds := delay.DifferenceText()
	figures := fmt.Sprintf("%s ms against %s (%s ms, %s)", show.Number(*y), show.Number(*x), difference, intervalText(bounds))
	if delay.N < len(pairs) {
		figures += fmt.Sprintf(", over the %d of %d pairs in which both are stable and deliver", delay.N, len(pairs))
	}
	opening := map[Verdict]string{
		Better: "%s has less delay than %s", Worse: "%s has more delay than %s",
		Unclear: "%s shows no clear difference from %s in delay", Untested: "The delay of %s against %s is untested",
	}
	if s.campaign.Algorithms[algorithm] == s.campaign.Control {
		doubt := "The control, %s, differs in delay from the %s that it repeats, so doubt any result of this size"
		opening[Better], opening[Worse], opening[Unclear] = doubt, doubt, "The control, %s against %s, gives the noise floor of delay"
	}
	return fmt.Sprintf(opening[delay.Verdict], name, baseline) + ": " + figures + "." + rest
}

func instabilityText(pairs []Pair, name, baseline string) string {
	counts := map[[2]bool]int{}
	for _, pair := range pairs {
		counts[[2]bool{pair.Other.Unstable(), pair.Baseline.Unstable()}]++
	}
	return fmt.Sprintf("of %s, only %s is unstable in %d, only %s in %d, and both in %d", show.Count(len(pairs), "pair"),
		name, counts[[2]bool{true, false}], baseline, counts[[2]bool{false, true}], counts[[2]bool{true, true}])
}

// lossSentence takes unstable runs too, since their loss is real. It begins with a space.
func lossSentence(pairs []Pair) string {
	o := observe(results.Loss, pairs)
	for i := range o {
		o[i].X, o[i].Y = 100*o[i].X, 100*o[i].Y
	}
	x, y := o.Means()
	if x == nil {
		return ""
	} else if *x == 0 && *y == 0 {
		return " Neither loses a packet."
	}
	v := o.Versus(results.Loss)
	difference, bounds := v.DifferenceText()
	opening := map[Verdict]string{Better: "It loses less", Worse: "It loses more", Unclear: "Loss shows no clear difference", Untested: "Loss is untested"}[v.Verdict]
	return fmt.Sprintf(" %s: %s%% against %s%% (%s points, %s).", opening, show.Number(*y), show.Number(*x), difference, intervalText(bounds))
}

func intervalText(bounds string) string {
	if bounds == "" {
		return "no interval"
	}
	return "95% CI " + bounds
}

func (s *Summary) loadRemarks() (remarks []string) {
	if s.Totals.Unstable > 0 {
		remarks = append(remarks, "A figure marked * leaves out unstable runs. If half or more are unstable, none is shown. "+
			"Delays are compared over the pairs in which both runs are stable.")
	}
	if slices.ContainsFunc(s.Runs, func(run results.Run) bool {
		return run.LoadPPS != nil && len(run.Flows) > 1 && *run.LoadPPS*s.campaign.Points[run.PointIndex].DurationS < float64(results.FewPackets*len(run.Flows))
	}) {
		remarks = append(remarks, fmt.Sprintf("Some runs offer under %d packets a flow, which makes p95, utility and Jain's index too low; mean delay is not affected.", results.FewPackets))
	}
	return remarks
}

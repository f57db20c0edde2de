package summary

import (
	"fmt"
	"slices"
	"strings"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/show"
)

// phraseOf names a metric as the subject of a sentence.
func phraseOf(metric results.Metric) string {
	if metric == results.Throughput {
		return "throughput (packets/s)"
	}
	return metric.Definition().Phrase
}

// Best names the best algorithm in each metric that the verdicts are about. One is clearly best only if it beats every other, pair by pair.
func (s *Summary) Best() (sentences []string) {
	var metrics []results.Metric
	points := map[results.Metric][]int{}
	for point := range s.campaign.Points {
		for _, metric := range s.judgedBy(point) {
			if len(s.contenders(point)) < 2 {
				continue
			}
			if points[metric] = append(points[metric], point); len(points[metric]) == 1 {
				metrics = append(metrics, metric)
			}
		}
	}
	for _, metric := range metrics {
		if len(s.campaign.Points) > 1 {
			sentences = append(sentences, s.bestOverSweep(points[metric], metric))
		} else if sentence := s.bestAt(0, metric); sentence != "" {
			sentences = append(sentences, sentence)
		}
	}
	for i := 0; s.repeated && i < len(sentences); i++ {
		sentences[i] = strings.TrimSuffix(sentences[i], ".") + ", under the spec's own sensing."
	}
	return sentences
}

// contenders leaves out the control, which is the baseline again.
func (s *Summary) contenders(point int) (algorithms []int) {
	for algorithm, label := range s.campaign.Algorithms {
		if label != s.campaign.Control && len(s.Finished(point, algorithm)) > 0 {
			algorithms = append(algorithms, algorithm)
		}
	}
	return algorithms
}

// leader returns the algorithm with the best mean, or -1, and those that it does not clearly beat. One without a figure, as when it is unstable, is beaten.
func (s *Summary) leader(point int, metric results.Metric) (best int, mean float64, rivals []int) {
	best = -1
	var running []int
	for _, algorithm := range s.contenders(point) {
		if value, _ := s.Row(point, algorithm, metric).Shown(); value != nil {
			running = append(running, algorithm)
			if best < 0 || *value != mean && (*value < mean) == metric.Definition().LowerIsBetter {
				best, mean = algorithm, *value
			}
		}
	}
	return best, mean, slices.DeleteFunc(running, func(other int) bool {
		paired := s.Between(point, other, best, metric)
		return other == best || paired.Compared() != nil && paired.Compared().Verdict == Better
	})
}

func (s *Summary) bestAt(point int, metric results.Metric) string {
	const named = 4
	best, mean, rivals := s.leader(point, metric)
	if best < 0 {
		return ""
	} else if len(rivals) == 0 {
		return fmt.Sprintf("%s is best in %s, with a mean of %s.", s.label(best), phraseOf(metric), show.Number(mean))
	}
	var names []string
	for _, rival := range rivals[:min(len(rivals), named)] {
		names = append(names, s.label(rival))
	}
	if len(rivals) > named {
		names = append(names, show.Count(len(rivals)-named, "other"))
	}
	return fmt.Sprintf("No algorithm is clearly best in %s: %s has %s, but is not clearly ahead of %s.", phraseOf(metric), s.label(best), show.Number(mean), strings.Join(names, " or "))
}

func (s *Summary) bestOverSweep(points []int, metric results.Metric) string {
	wins, open := make([]int, len(s.campaign.Algorithms)), 0
	for _, point := range points {
		if best, _, rivals := s.leader(point, metric); best >= 0 && len(rivals) == 0 {
			wins[best]++
		} else {
			open++
		}
	}
	order := show.Spread(len(wins), len(wins))
	slices.SortStableFunc(order, func(a, b int) int { return wins[b] - wins[a] })
	if open == len(points) {
		return fmt.Sprintf("No algorithm is clearly best in %s at any of %s.", phraseOf(metric), show.Count(open, "point"))
	}
	text := fmt.Sprintf("%s is best in %s at %d of %s", s.label(order[0]), phraseOf(metric), wins[order[0]], show.Count(len(points), "point"))
	for _, algorithm := range order[1:] {
		if wins[algorithm] > 0 {
			text += fmt.Sprintf(", %s at %d", s.label(algorithm), wins[algorithm])
		}
	}
	if open > 0 {
		text += fmt.Sprintf(", and none clearly at %d", open)
	}
	return text + "."
}

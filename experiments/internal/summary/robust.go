package summary

import (
	"fmt"
	"slices"
	"strings"

	"github.com/overhear-testbed/overhear/drivers/medium/phy"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/show"
)

// DependsOnMedium stands in words for a verdict that is not robust.
const DependsOnMedium = "depends on the medium"

// Robustness is a verdict under each range of sensing. It is empty unless the spec asks for it.
type Robustness struct {
	// Robust says whether they are all the same. It is nil while runs are missing for one.
	Robust    *bool              `json:"robust,omitempty"`
	BySensing map[string]Verdict `json:"by_sensing,omitempty"`
}

// Depends reports whether the verdicts differ.
func (r Robustness) Depends() bool { return r.Robust != nil && !*r.Robust }

// SensingText is short enough for a table.
func (r Robustness) SensingText() string {
	switch {
	case r.Robust == nil:
		return ""
	case *r.Robust:
		return "holds on all"
	}
	return DependsOnMedium
}

// BySensingText is such as "near: better, typical: better, far: unclear".
func (r Robustness) BySensingText() string {
	var parts []string
	for _, sensing := range phy.Sensings() {
		parts = append(parts, fmt.Sprintf("%s: %s", sensing, r.BySensing[string(sensing)]))
	}
	return strings.Join(parts, ", ")
}

// sensings lists, for each of the spec's own points, itself and those that repeat it. That is nil if none does.
func sensings(c *results.Campaign) [][]int {
	points := make([][]int, c.OwnPoints())
	for index, point := range c.Points {
		if own := point.Repeats; own != nil && points[*own] == nil {
			points[*own] = []int{*own, index}
		} else if own != nil {
			points[*own] = append(points[*own], index)
		}
	}
	return points
}

// across gathers the verdicts at some points on two algorithms.
func (s *Summary) across(points []int, one, other int, verdictAt func(point int) Verdict) (r Robustness) {
	if points == nil {
		return r
	}
	r.Robust, r.BySensing = new(true), map[string]Verdict{}
	complete := true
	for _, point := range points {
		verdict := verdictAt(point)
		if r.BySensing[s.campaign.Points[point].Sensing] = verdict; verdict != r.BySensing[s.campaign.Points[points[0]].Sensing] {
			*r.Robust = false
		}
		complete = complete && len(pairUp(s.Finished(point, one), s.Finished(point, other))) > 1
	}
	if !complete {
		r.Robust = nil
	}
	return r
}

func (s *Summary) judgeRobustness() {
	for own, points := range sensings(s.campaign) {
		for algorithm := 1; algorithm < len(s.campaign.Algorithms) && points != nil; algorithm++ {
			for _, metric := range s.metrics {
				tested := false
				r := s.across(points, 0, algorithm, func(point int) Verdict {
					v := s.Row(point, algorithm, metric).Compared()
					if v == nil {
						return unstable
					}
					tested = tested || v.Verdict != Untested
					return v.Verdict
				})
				if tested {
					s.Row(own, algorithm, metric).Robustness = r
				}
			}
		}
	}
}

// unstable is the verdict on a delay under a sensing at which most pairs have an unstable run.
const unstable Verdict = "unstable"

// Shown returns the summary as tables and charts show it: without the points that only repeat others under another sensing.
// Its totals and warnings still cover those.
func (s *Summary) Shown() (*Summary, *results.Campaign) {
	own := s.campaign.OwnPoints()
	if own == len(s.campaign.Points) {
		return s, s.campaign
	}
	shown, groups := *s, s.group(own, 0)
	shown.campaign, shown.repeated = new(*s.campaign), true
	shown.campaign.Points = s.campaign.Points[:own]
	shown.Health, shown.groups, shown.Comparison = s.Health[:groups], s.groups[:groups], s.Comparison[:groups*len(s.metrics)]
	if end := slices.IndexFunc(s.Runs, func(run results.Run) bool { return run.PointIndex >= own }); end >= 0 {
		shown.Runs = s.Runs[:end]
	}
	if s.goals != nil {
		shown.goals = s.goals[:own]
	}
	return &shown, shown.campaign
}

// sensingText says whether the verdicts on a metric at some points are robust. It is empty, or begins with a space.
func (s *Summary) sensingText(algorithm int, metric results.Metric, points ...int) string {
	const mostNamed = 4
	var holds int
	var depends []string
	for _, point := range points {
		switch row := s.Row(point, algorithm, metric); {
		case row.Robust == nil:
		case len(points) == 1 && *row.Robust:
			return " This holds under near, typical and far sensing."
		case len(points) == 1:
			return fmt.Sprintf(" This %s (%s).", DependsOnMedium, row.BySensingText())
		case *row.Robust:
			holds++
		default:
			depends = append(depends, fmt.Sprintf("%s (%s)", s.PointName(point), row.BySensingText()))
		}
	}
	if holds+len(depends) == 0 {
		return ""
	}
	text := fmt.Sprintf(" The verdict holds under near, typical and far sensing at %d of %s", holds, show.Count(holds+len(depends), "repeated point"))
	if len(depends) > mostNamed {
		depends = append(depends[:mostNamed], fmt.Sprintf("%d more", len(depends)-mostNamed))
	}
	if depends != nil {
		text += ", and " + DependsOnMedium + " at " + strings.Join(depends, "; ")
	}
	return text + "."
}

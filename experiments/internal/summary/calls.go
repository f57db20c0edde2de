package summary

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/show"
)

// carriedShare of the calls must be usable for their number to count as carried.
const carriedShare = 0.95

// CallCapacity is how many calls an algorithm carries, among the numbers that a sweep has tried.
type CallCapacity struct {
	// Point has the values of the other swept keys.
	Point     map[string]any `json:"point"`
	Algorithm string         `json:"algorithm"`
	// Calls is the largest number that it carries, along with all smaller ones. FailsAt is the next, or nil if there is none.
	Calls   int  `json:"calls"`
	FailsAt *int `json:"fails_at"`
}

// callCapacities follows each swept key that changes the number of calls.
func (s *Summary) callCapacities() (capacities []CallCapacity) {
	calls := make([]int, len(s.campaign.Points))
	for point := range calls {
		calls[point], _ = s.anyRunAt(point).Calls()
	}
	for _, swept := range s.campaign.Sweep {
		others := func(point int) map[string]any {
			values := maps.Clone(s.campaign.Points[point].Values)
			delete(values, swept.Key)
			return values
		}
		var order []string
		along := map[string][]int{}
		for point := range s.campaign.Points {
			if calls[point] == 0 {
				continue
			}
			id := results.PointID(others(point))
			if along[id] = append(along[id], point); len(along[id]) == 1 {
				order = append(order, id)
			}
		}
		for _, id := range order {
			points := along[id]
			slices.SortFunc(points, func(a, b int) int { return cmp.Compare(calls[a], calls[b]) })
			// Points with as many calls differ in something else.
			if distinct := slices.CompactFunc(slices.Clone(points), func(a, b int) bool { return calls[a] == calls[b] }); len(points) < 2 || len(distinct) < len(points) || swept.Key == "case" {
				continue
			}
			for algorithm := range s.campaign.Algorithms {
				if c, known := s.callCapacity(points, calls, algorithm); known {
					c.Point = others(points[0])
					capacities = append(capacities, c)
				}
			}
		}
	}
	return capacities
}

// callCapacity takes some points in order of their calls, and the calls at every point.
func (s *Summary) callCapacity(points, calls []int, algorithm int) (c CallCapacity, known bool) {
	c.Algorithm = s.campaign.Algorithms[algorithm]
	for _, point := range points {
		switch usable := s.Row(point, algorithm, results.UsableCalls).Mean; {
		case usable == nil:
			return c, known
		case *usable < carriedShare-1e-9:
			c.FailsAt = new(calls[point])
			return c, true
		}
		c.Calls, known = calls[point], true
	}
	return c, known
}

func (s *Summary) capacityVerdicts() (verdicts []string) {
	const most = 24
	for _, c := range s.CallCapacity[:min(len(s.CallCapacity), most)] {
		text := fmt.Sprintf("%s carries %s, the most that were tried.", show.Text(c.Algorithm), show.Count(c.Calls, "call"))
		if c.FailsAt != nil && c.Calls == 0 {
			text = fmt.Sprintf("%s does not carry %s, the fewest that were tried.", show.Text(c.Algorithm), show.Count(*c.FailsAt, "call"))
		} else if c.FailsAt != nil {
			text = fmt.Sprintf("%s carries %s, but not %d.", show.Text(c.Algorithm), show.Count(c.Calls, "call"), *c.FailsAt)
		}
		if len(c.Point) > 0 {
			text = "At " + show.Text(strings.TrimSpace(results.DescribePoint(c.Point))) + ": " + text
		}
		verdicts = append(verdicts, text)
	}
	if len(verdicts) > 0 {
		verdicts = append(verdicts, fmt.Sprintf("Calls are carried if %s of them have a MOS of %g or more both ways.", show.Percent(carriedShare), results.UsableMOS))
	}
	return verdicts
}

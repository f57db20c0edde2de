package summary

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/mesh"
)

// Trend follows a testbed's results from one sitting to the next.
type Trend struct {
	// Sittings are in order of time, and each of the Results has a value for each.
	Sittings []Sitting `json:"sittings"`
	Results  []Course  `json:"results"`
	Shifts   []Shift   `json:"shifts"`
	Changes  []Change  `json:"changes"`
}

// Sitting is a stretch of work, such as a night.
type Sitting struct {
	Number  int       `json:"sitting"`
	Started time.Time `json:"started"`
	// MeanP is that of its surveys, over the links that any sitting's survey heard.
	MeanP *float64 `json:"mean_p"`

	runs []*results.Run
}

// Subject is what is followed: an algorithm's metric at a point, or else [LinkQuality].
type Subject struct {
	PointIndex int            `json:"point_index"`
	Algorithm  string         `json:"algorithm"`
	Metric     results.Metric `json:"metric"`
}

// LinkQuality is the subject of [Sitting.MeanP].
var LinkQuality = Subject{Metric: "mean_p"}

// Course is a subject's mean in each sitting.
type Course struct {
	Subject
	Means []*float64 `json:"means"`
}

// Change is a difference in a node's equipment or settings, at the time when it was first seen.
type Change struct {
	Time   time.Time `json:"time"`
	Node   string    `json:"node"`
	What   string    `json:"what"`
	Before string    `json:"before"`
	After  string    `json:"after"`
}

// FindTrend adds one, if there are sittings to compare, and warns of its shifts. survey returns nil for one that is gone.
func (s *Summary) FindTrend(survey func(id string) *mesh.Table) {
	t := &Trend{Sittings: s.datedSittings()}
	if len(t.Sittings) < 2 {
		return
	}
	s.measureLinks(t.Sittings, survey)
	places := map[int]int{}
	for i, sitting := range t.Sittings {
		places[sitting.Number] = i
	}
	for point := range s.campaign.Points {
		metrics := s.judgedBy(point)
		// Under a given load throughput decides nothing, but a fall in it is still news.
		if !slices.Contains(metrics, results.Throughput) {
			metrics = append(metrics, results.Throughput)
		}
		for _, metric := range metrics {
			for algorithm, label := range s.campaign.Algorithms {
				t.Results = append(t.Results, Course{Subject{point, label, metric}, sittingMeans(metric, s.Finished(point, algorithm), places)})
			}
		}
	}
	s.Trend, t.Changes = t, s.changes(t.Sittings)
	t.Shifts = t.findShifts(len(s.campaign.Algorithms))
	s.Warnings = append(s.Warnings, s.shiftWarnings()...)
}

// judgedBy lists the metrics that a point's verdicts are about.
func (s *Summary) judgedBy(point int) []results.Metric {
	if goals := s.GoalsAt(point); len(goals) > 0 {
		return slices.Clone(goals)
	}
	return []results.Metric{s.LeadAt(point)}
}

func (s *Summary) datedSittings() (sittings []Sitting) {
	byNumber := map[int]Sitting{}
	for i := range s.Runs {
		if run := &s.Runs[i]; run.Counts() && run.Sitting > 0 && !run.Ended.IsZero() {
			sitting, known := byNumber[run.Sitting]
			if began := cmp.Or(run.MeasuredFrom, run.Ended).UTC().Truncate(time.Second); !known || began.Before(sitting.Started) {
				sitting.Number, sitting.Started = run.Sitting, began
			}
			sitting.runs = append(sitting.runs, run)
			byNumber[run.Sitting] = sitting
		}
	}
	return slices.SortedFunc(maps.Values(byNumber), func(a, b Sitting) int { return cmp.Or(a.Started.Compare(b.Started), a.Number-b.Number) })
}

func sittingMeans(metric results.Metric, runs []*results.Run, places map[int]int) []*float64 {
	values, means := make([][]float64, len(places)), make([]*float64, len(places))
	for _, run := range runs {
		place, dated := places[run.Sitting]
		if value := metric.Of(run); dated && value != nil && (!metric.Definition().StableOnly || !run.Unstable()) {
			values[place] = append(values[place], *value)
		}
	}
	for i := range values {
		if len(values[i]) > 0 {
			means[i] = results.Finite(mean(values[i]))
		}
	}
	return means
}

// measureLinks uses one point's surveys, since others may be of other nodes or rates. A link that has died counts as 0.
func (s *Summary) measureLinks(sittings []Sitting, survey func(id string) *mesh.Table) {
	first := slices.IndexFunc(s.Runs, func(run results.Run) bool { return run.Survey != "" })
	if first < 0 {
		return
	}
	point := s.Runs[first].PointIndex
	heard, sums := map[[2]string]bool{}, make([][]float64, len(sittings))
	for i, sitting := range sittings {
		read := map[string]bool{"": true}
		for _, run := range sitting.runs {
			if read[run.Survey] || run.PointIndex != point {
				continue
			}
			read[run.Survey] = true
			if table := survey(run.Survey); table != nil {
				sums[i] = append(sums[i], sumLinks(table, s.campaign.Points[point].RateMbps, heard))
			}
		}
	}
	for i := range sittings {
		if len(sums[i]) > 0 {
			sittings[i].MeanP = results.Finite(mean(sums[i]) / float64(len(heard)))
		}
	}
}

func sumLinks(table *mesh.Table, rateMbps float64, heard map[[2]string]bool) (sum float64) {
	for _, link := range table.Links() {
		if link.RateMbps == 0 || link.RateMbps == rateMbps {
			sum, heard[[2]string{table.Name(link.From), table.Name(link.To)}] = sum+link.P, true
		}
	}
	return sum
}

// changes compares what each node had with what it had when it was last seen.
func (s *Summary) changes(sittings []Sitting) []Change {
	var facts []Change
	for _, e := range s.campaign.Inventory() {
		for what, value := range map[string]string{"adapter": strings.TrimSpace(e.Driver + " " + e.Address), "firmware": e.Firmware, "kernel": e.Kernel, "agent": e.Version} {
			for _, seen := range e.Seen {
				facts = append(facts, Change{Time: seen.UTC(), Node: e.Node, What: what, After: value})
			}
		}
	}
	for _, sitting := range sittings {
		// A sweep's points may differ in these by design.
		if i := slices.IndexFunc(sitting.runs, func(run *results.Run) bool { return run.PointIndex == 0 }); i >= 0 {
			for _, agent := range sitting.runs[i].Agents {
				facts = append(facts, Change{Time: sitting.Started, Node: agent.Node, What: "channel", After: strconv.Itoa(agent.Channel)})
				if agent.TxPowerDBm != nil {
					facts = append(facts, Change{Time: sitting.Started, Node: agent.Node, What: "power", After: strconv.Itoa(*agent.TxPowerDBm) + " dBm"})
				}
			}
		}
	}
	slices.SortFunc(facts, func(a, b Change) int {
		return cmp.Or(a.Time.Compare(b.Time), cmp.Compare(a.Node, b.Node), cmp.Compare(a.What, b.What), cmp.Compare(a.After, b.After))
	})
	changes, last := []Change{}, map[[2]string]string{}
	for _, fact := range facts {
		if key := [2]string{fact.Node, fact.What}; fact.After != "" {
			if fact.Before, last[key] = last[key], fact.After; fact.Before != "" && fact.Before != fact.After {
				changes = append(changes, fact)
			}
		}
	}
	return changes
}

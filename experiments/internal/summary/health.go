package summary

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/show"
)

// probeBudget is the share of the duration that probes may take.
const probeBudget = 0.03

// Health says what went wrong for one algorithm at one point.
type Health struct {
	Point      map[string]any `json:"point"`
	PointIndex int            `json:"point_index"`
	Algorithm  string         `json:"algorithm"`
	Counts
}

// Counts says what became of the planned runs, and what is amiss in those that finished.
type Counts struct {
	Planned int `json:"runs_planned"`
	OK      int `json:"runs_ok"`
	Failed  int `json:"runs_failed"`
	Missing int `json:"runs_missing"`
	// Excluded runs broke a rule of the spec, and are not among those that are OK.
	Excluded int `json:"runs_excluded"`
	// Unstable and Unsettled runs are among those that are OK.
	Unstable  int `json:"runs_unstable"`
	Unsettled int `json:"runs_unsettled"`
	// So are those that began without all of the kernel's routes.
	Unconverged int `json:"runs_unconverged,omitempty"`

	Flows   int `json:"flows"`
	Starved int `json:"flows_starved"`
	Stalled int `json:"flows_stalled"`

	Corrupt     int64 `json:"corrupt"`
	Duplicates  int64 `json:"duplicates"`
	Unaccounted int64 `json:"unaccounted"`

	OverProbeBudget int   `json:"runs_over_probe_budget"`
	InexactSlots    int64 `json:"inexact_slots"`

	FailedAttempts int `json:"failed_attempts"`
	Warned         int `json:"runs_warned"`
}

func (c *Counts) count(run *results.Run, durationS float64) {
	c.Missing--
	c.FailedAttempts += len(run.FailedAttempts)
	c.Warned += min(len(run.Warnings), 1)
	if run.Status != results.OK {
		c.Failed++
		return
	}
	if !run.Counts() {
		c.Excluded++
		return
	}
	c.OK++
	if run.Unstable() {
		c.Unstable++
	}
	if run.Unsettled() {
		c.Unsettled++
	}
	c.InexactSlots += run.InexactSlots
	if run.Unconverged() {
		c.Unconverged++
	}
	if probes := run.AirtimeS.Probe; probes != nil && *probes > probeBudget*durationS {
		c.OverProbeBudget++
	}
	for _, flow := range run.Flows {
		c.Flows++
		c.Corrupt += flow.Corrupt
		c.Duplicates += flow.Duplicates
		c.Unaccounted += flow.Fates.Unaccounted
		if flow.Starved {
			c.Starved++
		} else if flow.Stalled {
			c.Stalled++
		}
	}
}

// troubles gives each warning its text, and the count and total that it quotes for an algorithm.
var troubles = []struct {
	text  string
	count func(Counts) (n, of int)
}{
	{"Failed runs, which enter no average", func(c Counts) (int, int) { return c.Failed, c.Planned }},
	{"Missing runs, which running the campaign again will add", func(c Counts) (int, int) { return c.Missing, c.Planned }},
	{"Unstable runs, whose queues grew or overflowed", func(c Counts) (int, int) { return c.Unstable, c.OK }},
	{"Runs that began before the kernel's routes had converged, which enter the averages", func(c Counts) (int, int) { return c.Unconverged, c.OK }},
	{"Starved flows, which delivered nothing and so have no delay", func(c Counts) (int, int) { return c.Starved, c.Flows }},
	{
		fmt.Sprintf("Stalled flows, with a gap of %d s or more and far beyond their usual spacing", results.StallSeconds),
		func(c Counts) (int, int) { return c.Stalled, c.Flows },
	},
	{"Corrupt packets at a sink, a fault of the algorithm", func(c Counts) (int, int) { return int(c.Corrupt), 0 }},
	{"Duplicate packets at a sink, a fault of the algorithm", func(c Counts) (int, int) { return int(c.Duplicates), 0 }},
	{"Unaccounted packets, neither delivered, held nor dropped", func(c Counts) (int, int) { return int(c.Unaccounted), 0 }},
	{
		"Runs in which probe airtime, summed over nodes, is over " + show.Percent(probeBudget) + " of the duration",
		func(c Counts) (int, int) { return c.OverProbeBudget, c.OK },
	},
	{"Inexact slots, in which maxweight gave up its search for the best schedule", func(c Counts) (int, int) { return int(c.InexactSlots), 0 }},
}

// Tally writes "2 of 5 for etx; 1 of 5 for more" for the first so many algorithms. It leaves out those
// whose count is 0, and a total that is. The counts show whether a trouble falls on one side of the comparison.
func (s *Summary) Tally(algorithms int, count func(algorithm int) (n, of int)) string {
	var cases []string
	for algorithm := range algorithms {
		if n, of := count(algorithm); n != 0 && of > 0 {
			cases = append(cases, fmt.Sprintf("%d of %d for %s", n, of, s.label(algorithm)))
		} else if n != 0 {
			cases = append(cases, fmt.Sprintf("%d for %s", n, s.label(algorithm)))
		}
	}
	return strings.Join(cases, "; ")
}

// TallyCounts is a [Summary.Tally] of every algorithm's counts over all points.
func (s *Summary) TallyCounts(count func(Counts) (n, of int)) string {
	return s.Tally(len(s.ByAlgorithm), func(algorithm int) (int, int) { return count(s.ByAlgorithm[algorithm]) })
}

// quote counts each algorithm's runs that have one kind of remark, and gives the first.
func (s *Summary) quote(subject string, remarks func(*results.Run) []string) []string {
	var first string
	runs, marked := map[string]int{}, map[string]int{}
	for i := range s.Runs {
		run := &s.Runs[i]
		runs[run.Algorithm]++
		if found := remarks(run); len(found) > 0 {
			marked[run.Algorithm]++
			first = cmp.Or(first, show.Short(run.ID, 90)+": "+show.Short(found[0], 300))
		}
	}
	if first == "" {
		return nil
	}
	labels := s.campaign.Algorithms
	cases := s.Tally(len(labels), func(i int) (int, int) { return marked[labels[i]], runs[labels[i]] })
	return []string{fmt.Sprintf("%s: %s. The first is %s", subject, cases, first)}
}

// unsettledWarnings name, for each point that has such runs, the one that needs the longest warmup.
func (s *Summary) unsettledWarnings() (warnings []string) {
	const most = 10
	for point, settings := range s.campaign.Points {
		worst := &results.Run{}
		cases := s.Tally(len(s.campaign.Algorithms), func(algorithm int) (n, of int) {
			for _, run := range s.Finished(point, algorithm) {
				if run.Unsettled() && run.WarmupNeededS > worst.WarmupNeededS {
					worst = run
				}
			}
			health := s.Health[s.group(point, algorithm)]
			return health.Unsettled, health.OK
		})
		if cases == "" {
			continue
		} else if len(warnings) == most {
			return append(warnings, "More points have runs that had not settled; summary.json has them.")
		}
		where := ""
		if name := s.PointName(point); name != "" {
			where = " at " + name
		}
		warnings = append(warnings, fmt.Sprintf("Runs that had not settled after the warmup of %gs%s, and enter the averages: %s. The slowest, %s, needs about warmup: %gs.",
			settings.WarmupS, where, cases, show.Short(worst.ID, 90), worst.WarmupNeededS))
	}
	return warnings
}

// KeptWarnings are a run's, unless it is excluded anyway.
func KeptWarnings(run *results.Run) []string {
	if len(run.Excluded) > 0 {
		return nil
	}
	return run.Warnings
}

func (s *Summary) warn(strays int) []string {
	warnings := []string{}
	for _, trouble := range troubles {
		if cases := s.TallyCounts(trouble.count); cases != "" {
			warnings = append(warnings, trouble.text+": "+cases+".")
		}
	}
	if first := slices.IndexFunc(s.Runs, func(run results.Run) bool { return run.Status != results.OK }); first >= 0 {
		run := s.Runs[first]
		warnings[0] += fmt.Sprintf(" The first is %s: %s", show.Short(run.ID, 90), show.Short(run.Cause, 300))
	}
	warnings = append(warnings, s.unsettledWarnings()...)
	warnings = append(warnings, s.quote("Runs that the spec's rules exclude, which enter no average", func(run *results.Run) []string { return run.Excluded })...)
	warnings = append(warnings, s.quote("Runs in which the algorithm raised an alarm", func(run *results.Run) []string { return run.Alarms })...)
	warnings = append(warnings, s.quote("Runs that were tried more than once", func(run *results.Run) []string { return run.FailedAttempts })...)
	warnings = append(warnings, s.quote("Runs made in poor conditions, which still enter the averages", KeptWarnings)...)
	warnings = append(warnings, s.quote("Runs in which clock error may be over "+show.Percent(tolerableClockShare)+" of a mean delay", doubtfulDelays)...)
	if strays > 0 {
		warnings = append(warnings, "Left out, as repeated or not of this campaign: "+show.Count(strays, "run")+".")
	}
	return warnings
}

package summary

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/show"
	"github.com/overhear-testbed/overhear/mesh"
)

// The verdicts on a claim: its interval lies within the bounds, outside them, or neither.
const (
	Reproduced    Verdict = "reproduced"
	NotReproduced Verdict = "not reproduced"
	Inconclusive  Verdict = "inconclusive"
)

// Finding is a claim, tested at one point.
type Finding struct {
	results.Claim
	Point      map[string]any `json:"point"`
	PointIndex int            `json:"point_index"`
	// N counts repetitions. For a delay or a backlog, Unstable counts those in which either run was, and Stable covers the others.
	N        int       `json:"n"`
	Unstable int       `json:"unstable,omitempty"`
	Value    *float64  `json:"value"`
	CI95     *Interval `json:"ci95"`
	Stable   *Estimate `json:"stable_only,omitempty"`
	// Starved is set on utility if any flow starved. Only a share of wins then has a value.
	Starved *Starvation `json:"starved,omitempty"`
	Verdict Verdict     `json:"verdict"`
	// Needed is the number of repetitions that would probably settle an inconclusive one.
	Needed int `json:"repetitions_needed,omitempty"`
	Robustness
}

// Estimate is a claim's statistic over some of the repetitions.
type Estimate struct {
	N     int       `json:"n"`
	Value *float64  `json:"value"`
	CI95  *Interval `json:"ci95"`
}

func (s *Summary) findings() (findings []Finding) {
	repeats := sensings(s.campaign)
	for _, claim := range s.campaign.Claims {
		of, against := slices.Index(s.campaign.Algorithms, claim.Of), slices.Index(s.campaign.Algorithms, claim.Against)
		if claim.Statistic == results.Mean {
			against = of
		}
		for _, point := range claim.Points {
			if min(of, against, point) < 0 || point >= len(repeats) {
				continue // campaign.json was edited
			}
			f := Finding{Claim: claim, Point: orEmpty(s.campaign.Points[point].Values), PointIndex: point}
			f.Points = nil
			pairs := pairUp(s.Finished(point, against), s.Finished(point, of))
			f.judge(pairs)
			f.setNeeded(pairs)
			f.Robustness = s.across(repeats[point], against, of, func(point int) Verdict {
				again := Finding{Claim: claim}
				again.judge(pairUp(s.Finished(point, against), s.Finished(point, of)))
				return again.Verdict
			})
			findings = append(findings, f)
		}
	}
	return findings
}

func (f *Finding) judge(pairs []Pair) {
	metric, all := f.Metric, f.estimate(pairs)
	f.N, f.Value, f.CI95, f.Verdict = all.N, all.Value, all.CI95, f.within(all.CI95)
	if metric == results.Utility && anyStarved(pairs) {
		f.judgeStarved(pairs)
	}
	kept := stablePairs(pairs)
	if !metric.Definition().StableOnly && metric != results.MeanBacklog || len(kept) == len(pairs) {
		return
	}
	stable := f.estimate(kept)
	f.Unstable = len(pairs) - len(kept)
	// The stable pairs decide, unless they are the lucky few, or the others would turn the result round.
	f.Stable, f.Verdict = &stable, f.within(stable.CI95)
	if f.mostlyUnstable() || all.Value == nil || f.within(&Interval{*all.Value, *all.Value}) != f.Verdict {
		f.Verdict = Inconclusive
	}
}

func (f *Finding) mostlyUnstable() bool { return f.Stable != nil && f.Unstable >= f.Stable.N }

// judgeStarved can tell which utility is the higher, but not by how much.
func (f *Finding) judgeStarved(pairs []Pair) {
	v := compareStarved(pairs)
	if f.Starved = v.Starved; f.Statistic == results.Wins {
		f.Value, f.CI95 = winShare(results.Utility, utilityOrder(pairs))
		f.Verdict = f.within(f.CI95)
		return
	}
	f.Value, f.CI95, f.Verdict = nil, nil, Inconclusive
	if f.Statistic == results.Difference && v.Verdict == Better {
		f.Verdict = f.within(&Interval{math.SmallestNonzeroFloat64, math.MaxFloat64})
	} else if f.Statistic == results.Difference && v.Verdict == Worse {
		f.Verdict = f.within(&Interval{-math.MaxFloat64, -math.SmallestNonzeroFloat64})
	}
}

func (f *Finding) estimate(pairs []Pair) Estimate {
	metric := f.Metric
	o := observe(metric, pairs)
	e := Estimate{N: len(o)}
	switch v := o.Versus(metric); f.Statistic {
	case results.Mean:
		e.Value, e.CI95 = o.meanInterval()
	case results.Ratio:
		e.Value, e.CI95 = v.Ratio, v.CI95
	case results.Difference:
		e.Value, e.CI95 = v.Difference, v.DifferenceCI95
	case results.Wins:
		e.Value, e.CI95 = winShare(metric, o)
	case results.FlowWins:
		e.Value, e.CI95 = flowWinShare(pairs)
	}
	return e
}

// within holds an interval against the claim's bounds.
func (f *Finding) within(ci95 *Interval) Verdict {
	above, below := math.Inf(-1), math.Inf(1)
	if f.Above != nil {
		above = *f.Above
	}
	if f.Below != nil {
		below = *f.Below
	}
	switch {
	case ci95 != nil && ci95[0] > above && ci95[1] < below:
		return Reproduced
	case ci95 != nil && (ci95[1] <= above || ci95[0] >= below):
		return NotReproduced
	}
	return Inconclusive
}

func winShare(metric results.Metric, o Observations) (*float64, *Interval) {
	won := make(Observations, len(o))
	for i, pair := range o {
		won[i] = Observation{Sitting: pair.Sitting, Y: *versus(metric, []float64{pair.X}, []float64{pair.Y}).Wins}
	}
	return won.shareInterval(len(won), won.bySitting() != nil)
}

func flowWinShare(pairs []Pair) (*float64, *Interval) {
	var shares Observations
	all := 0
	for _, pair := range pairs {
		wins, flows := 0.0, min(len(pair.Baseline.Flows), len(pair.Other.Flows))
		for i := range flows {
			if pair.Other.Flows[i].ThroughputPPS > pair.Baseline.Flows[i].ThroughputPPS {
				wins++
			}
		}
		shares, all = append(shares, Observation{Sitting: pair.Other.Sitting, Y: wins / float64(flows)}), all+flows
	}
	return shares.shareInterval(all, true)
}

// shareInterval is Wilson's for so many trials. If they come in clusters it also
// covers the t interval over those, which alone would have no width when all agree.
func (o Observations) shareInterval(trials int, clustered bool) (*float64, *Interval) {
	share, between := o.meanInterval()
	if share == nil || clustered && between == nil {
		return share, nil
	}
	low, high := mesh.Wilson(*share*float64(trials), float64(trials))
	if clustered {
		low, high = max(min(low, between[0]), 0), min(max(high, between[1]), 1)
	}
	return share, &Interval{low, high}
}

// Test says what must hold, such as "ratio of cost, more against etx, below 1".
func (f *Finding) Test() string {
	text := fmt.Sprintf("%s of %s, %s", f.Statistic, f.Metric, f.Of)
	if f.Against != "" {
		text += " against " + f.Against
	}
	if text += ","; f.Above != nil {
		text += fmt.Sprintf(" above %g", *f.Above)
	}
	if f.Above != nil && f.Below != nil {
		text += " and"
	}
	if f.Below != nil {
		text += fmt.Sprintf(" below %g", *f.Below)
	}
	return show.Text(text)
}

// EstimateText is the value, and its interval with what qualifies it.
func (f *Finding) EstimateText() (value, aside string) {
	share := f.Statistic == results.Wins || f.Statistic == results.FlowWins
	switch {
	case f.mostlyUnstable():
		return "unstable", fmt.Sprintf("in %d of %s", f.Unstable, show.Count(f.Unstable+f.Stable.N, "repetition"))
	case f.Stable != nil:
		value, aside = estimateText(f.Stable.Value, f.Stable.CI95, share)
		withAll, _ := estimateText(f.Value, nil, share)
		return value, aside + fmt.Sprintf("; %s with the %d of %d that are unstable", withAll, f.Unstable, f.Unstable+f.Stable.N)
	case f.Starved == nil:
		return estimateText(f.Value, f.CI95, share)
	case f.Statistic == results.Mean:
		return show.Undefined, show.Count(f.Starved.Flows, "starved flow")
	}
	value, aside = estimateText(&f.Starved.Wins, f.Starved.WinsCI95, true)
	return "wins " + value, aside + "; " + f.Starved.Text()
}

func estimateText(estimate *float64, ci95 *Interval, share bool) (value, bounds string) {
	if estimate == nil {
		return show.Undefined, "no runs"
	}
	decimals := min(show.Decimals(*estimate), 3)
	if *estimate == 0 || share {
		decimals = 2
	}
	if bounds = "no interval"; ci95 != nil {
		bounds = show.Fixed(ci95[0], decimals) + " to " + show.Fixed(ci95[1], decimals)
	}
	return show.Fixed(*estimate, decimals), bounds
}

// VerdictText is the verdict on all the media that were tried, and what there is to add.
func (f *Finding) VerdictText() (verdict, caveats string) {
	var parts []string
	if verdict = string(f.Verdict); f.Depends() {
		verdict, parts = DependsOnMedium, []string{f.BySensingText()}
	} else if f.Robust != nil {
		parts = []string{"the verdict holds under near, typical and far sensing"}
	}
	if f.Needed > 0 {
		parts = append(parts, NeededText(f.Needed))
	}
	return verdict, strings.Join(parts, "; ")
}

// MultiplicityText warns of what chance does among many claims. It is empty if they are few.
func (s *Summary) MultiplicityText() string {
	const many = 10
	if len(s.Claims) < many {
		return ""
	}
	return fmt.Sprintf("These %d tests are not adjusted for their number. If each truth lay just at its bound, chance would decide about %s of them, "+
		"so confirm a narrow verdict with another seed.", len(s.Claims), show.Fixed(float64(len(s.Claims))/20, 1))
}

// StartsClaim reports whether a finding is the first of its claim.
func (s *Summary) StartsClaim(finding int) bool {
	return finding == 0 || s.Claims[finding].Says != s.Claims[finding-1].Says || s.Claims[finding].Test() != s.Claims[finding-1].Test()
}

func (s *Summary) writeClaims(page *terminal) {
	const mostShown = 100
	for i, f := range s.Claims[:min(len(s.Claims), mostShown)] {
		if s.StartsClaim(i) {
			page.WriteString("\n")
			page.paragraph("claim: ", fmt.Sprintf("%s (%s)", show.Text(f.Says), f.Test()))
		}
		value, aside := f.EstimateText()
		text := fmt.Sprintf("%s (%s)", value, aside)
		if name := s.PointName(f.PointIndex); name != "" {
			text += " at " + name
		}
		verdict, caveats := f.VerdictText()
		if caveats != "" {
			text += "; " + caveats
		}
		page.paragraph(fmt.Sprintf("  %-15s ", verdict), text)
	}
	if len(s.Claims) > mostShown {
		page.paragraph("", "summary.json has the other claims.")
	}
	if text := s.MultiplicityText(); text != "" {
		page.WriteString("\n")
		page.paragraph("", text)
	}
}

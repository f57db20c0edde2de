package report

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/experiments/internal/summary"
	"github.com/overhear-testbed/overhear/internal/chart"
	"github.com/overhear-testbed/overhear/internal/show"
)

// columnPoints is 3.3 inches, one column of an IEEE or ACM paper.
const columnPoints = 3.3 * 72

// ForPaper returns files by name: the report's figures as PDF and CSV, their captions, and a methods paragraph.
func (r *Report) ForPaper() (map[string][]byte, error) {
	files := map[string][]byte{"methods.txt": []byte(strings.Join(show.Wrap(r.source.methodsParagraph(), 100), "\n") + "\n")}
	var captions bytes.Buffer
	for _, f := range r.figures {
		stem := strings.TrimSuffix(f.File, ".svg")
		var table bytes.Buffer
		pdf, err := chart.PDF(f.chart, columnPoints)
		if err == nil {
			err = csv.NewWriter(&table).WriteAll(chart.Table(f.chart))
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", stem, err)
		}
		files[stem+".pdf"], files[stem+".csv"] = pdf, table.Bytes()
		fmt.Fprintf(&captions, "%s: %s. %s\n\n", stem, f.chart.Name(), f.Caption)
	}
	files["captions.txt"] = captions.Bytes()
	return files, nil
}

// methodsParagraph says only what the record does.
func (r *campaignResults) methodsParagraph() string {
	c := r.campaign
	sentences := []string{
		fmt.Sprintf("We compared %s, using %s", show.Text(strings.Join(c.Algorithms, ", ")), r.programText()),
		r.TierNotice(), r.variants(inSentence("The network had ", r.topologyText)), r.networkText(), r.equipmentText(),
		r.variants(inSentence("The medium was ", r.mediumText)), r.variants(r.signallingText),
		linkLayerText, r.parametersText(), r.trafficText(), r.variants(runsText), r.sweepText(),
		r.sampleText(), r.surveysText(), r.exclusionText(), r.stabilityText(), r.ConditionsText(),
		"Intervals are at 95%, " + r.UnitText() + ": Student's t for means and paired differences, and Fieller's for ratios of means. None is adjusted for multiple comparisons.",
	}
	return strings.Join(strings.Fields(strings.Join(sentences, " ")), " ")
}

// inSentence completes a sentence with the first one of a fact in the report.
func inSentence(start string, describe func(results.Point) string) func(results.Point) string {
	return func(p results.Point) string {
		first, _, _ := strings.Cut(describe(p), ". ")
		return start + strings.ToLower(first[:1]) + strings.TrimSuffix(first[1:], ".") + "."
	}
}

func (r *campaignResults) equipmentText() string {
	var radios, kernels []string
	var channels, powers []int
	for _, radio := range r.campaign.Radios {
		radios = append(radios, joinDistinct(" ", radio.Driver, radio.Firmware))
	}
	for _, machine := range r.campaign.Machines {
		kernels = append(kernels, machine.Kernel)
	}
	for _, node := range r.NodeConditions() {
		channels, powers = append(channels, node.Channels...), append(powers, node.TxPowersDBm...)
	}
	if r.Tier != drivers.Hardware || len(channels) == 0 {
		return ""
	}
	text := fmt.Sprintf("The radios were %s, under Linux %s, on channel %s", joinDistinct(", ", radios...), joinDistinct(", ", kernels...), joinNumbers(channels))
	if len(powers) > 0 {
		text += ", at " + joinNumbers(powers) + " dBm"
	}
	return show.Text(text) + "."
}

func (r *campaignResults) surveysText() string {
	if !r.surveyed() {
		return ""
	}
	return "The links were surveyed in each repetition."
}

// exclusionText gives the spec's rules, and what they and failures took from each algorithm.
func (r *campaignResults) exclusionText() string {
	var spec struct{ Exclude map[string]any }
	_ = json.Unmarshal(r.campaign.Spec, &spec) // a spec without them has no rules
	var rules, losses []string
	for _, key := range slices.Sorted(maps.Keys(spec.Exclude)) {
		if limit, isLimit := spec.Exclude[key].(float64); isLimit {
			key += fmt.Sprintf(" above %g", limit)
		}
		rules = append(rules, key)
	}
	text := "No rule excluded runs."
	if len(rules) > 0 {
		text = "By rules fixed beforehand, a run was excluded if any node had " + show.Text(strings.Join(rules, " or ")) + "."
	}
	for algorithm, counts := range r.ByAlgorithm {
		if counts.OK == counts.Planned {
			continue
		}
		loss := fmt.Sprintf("%s had %d excluded and %d failed of %s", show.Text(r.campaign.Algorithms[algorithm]), counts.Excluded, counts.Failed, show.Count(counts.Planned, "run"))
		if counts.Missing > 0 {
			loss += fmt.Sprintf(", with %d missing", counts.Missing)
		}
		losses = append(losses, loss)
	}
	return text + sentence(" In all, ", strings.Join(losses, "; "), ".")
}

// stabilityText says which finished runs and flows the delays lack.
func (r *campaignResults) stabilityText() string {
	unstable := r.TallyCounts(func(c summary.Counts) (int, int) { return c.Unstable, c.OK })
	starved := r.TallyCounts(func(c summary.Counts) (int, int) { return c.Starved, c.Flows })
	return strings.TrimSpace(sentence("Runs whose queues grew or overflowed are unstable: ", unstable,
		". Mean delays leave them out, and are compared over the pairs in which both runs are stable. Where half or more are unstable, none is given. ") +
		sentence("Starved flows delivered nothing, and have no delay: ", starved, "."))
}

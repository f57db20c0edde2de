package report

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/show"
)

const (
	maxNotes     = 40
	maxVariants  = 6
	maxSpecLines = 200
	maxSpecLine  = 1000
)

type method struct {
	Facts []fact
	Notes []string
	Spec  string
}

type fact struct{ Name, Text string }

func (r *campaignResults) method() method {
	c := r.campaign
	m := method{Spec: specText(c.Spec), Facts: []fact{
		{"Tier", r.TierNotice() + tierMethods[r.Tier]},
		{"Topology", r.variants(r.topologyText) + " " + r.networkText() + r.tableCaveat()},
		{"Medium", r.variants(r.mediumText)},
		{"Signalling", r.variants(r.signallingText)},
		{"Link layer", linkLayerText},
		{"Runs", r.variants(runsText)},
		{"Sample", r.sampleText() + " " + r.exclusionText() + " " + r.stabilityText()},
		{"Intervals", "All are at 95%, " + r.UnitText() + ". Means and paired differences have Student's t intervals; " +
			"ratios of means have Fieller's interval for paired data. A verdict is clear when the interval of the difference excludes zero. " +
			"On strongly skewed figures, such as delay over random pairs, the t intervals are somewhat too narrow. " +
			"None is adjusted for the number of comparisons, so about 1 in 20 between equal algorithms will look clear."},
		{"Program", r.programText()},
	}}
	for _, note := range c.Notes[:min(len(c.Notes), maxNotes)] {
		m.Notes = append(m.Notes, show.Short(note, 1000))
	}
	if len(c.Notes) > maxNotes {
		m.Notes = append(m.Notes, fmt.Sprintf("campaign.json has %d more.", len(c.Notes)-maxNotes))
	}
	return m
}

const linkLayerText = "Unless an algorithm asks for the MAC's own ACKs and retries, as etx-unicast and srcr do, it sends broadcasts and " +
	"acknowledges in software. So etx is not stock 802.11 unicast. Every transmission is counted."

func runsText(p results.Point) string {
	size := fmt.Sprint(p.PacketBytes)
	if p.SizesVary {
		size = "up to " + size
	}
	return fmt.Sprintf("Packets of %s bytes were measured for %g s after a warmup of %g s.", size, p.DurationS, p.WarmupS)
}

func (r *campaignResults) sampleText() string {
	text := "The sample is " + r.Extent() + ". Within a repetition, every algorithm has the same topology, flows and arrivals."
	if r.Tier != drivers.Emulated {
		text += " Its runs were made one after another, in shuffled order."
	}
	if text += " The baseline is " + show.Text(r.Baseline); r.campaign.Control != "" {
		text += ", which " + show.Text(r.campaign.Control) + " repeats with another seed"
	}
	return text + "."
}

func (r *campaignResults) surveyed() bool {
	return slices.ContainsFunc(r.Runs, func(run results.Run) bool { return run.Survey != "" })
}

// variants lists the different things that describe says of the points.
func (r *campaignResults) variants(describe func(results.Point) string) string {
	var texts []string
	for _, point := range r.campaign.Points {
		text := show.Text(describe(point))
		if slices.Contains(texts, text) {
			continue
		}
		if len(texts) == maxVariants {
			return "Varies with the sweep; see the spec. At the first point: " + texts[0]
		}
		texts = append(texts, text)
	}
	if len(texts) > 1 {
		return "By point, one of these. " + strings.Join(texts, " ")
	}
	return strings.Join(texts, "")
}

func (r *campaignResults) topologyText(p results.Point) string {
	if p.Topology < 0 || p.Topology >= len(r.campaign.Topologies) || r.campaign.Topologies[p.Topology] == nil {
		return "Not stored."
	}
	text := show.Count(r.campaign.Topologies[p.Topology].Len(), "node")
	if r.Tier == drivers.Hardware {
		return text + "."
	}
	if p.TopologyVaries {
		return text + ", drawn anew for each repetition."
	}
	return text + ", the same in every repetition."
}

func (r *campaignResults) mediumText(p results.Point) string {
	if r.Tier == drivers.Hardware {
		return fmt.Sprintf("802.%s at %g Mb/s, on the air. The spec's settings for loss and sensing have no effect.", p.PHY, p.RateMbps)
	}
	if p.MAC == "slotted" && p.Interference == "" {
		return fmt.Sprintf("Slots of 1 ms, with the %s scheduler and the spec's profiles of who may send together.", p.Scheduler)
	}
	if p.MAC == "slotted" {
		return fmt.Sprintf("Slots of 1 ms, with the %s scheduler and the interference rule %q.", p.Scheduler, p.Interference)
	}
	text := fmt.Sprintf("A model of 802.%s at %g Mb/s, with %s channel access.", p.PHY, p.RateMbps, strings.ToUpper(p.MAC))
	if p.Model == "" {
		return text + " Reception follows the protocol model, in which any overlap with a sensed frame destroys a frame."
	}
	return text + " Reception follows SINR, with capture and EIFS. " + r.campaign.Assumptions(p)
}

func (r *campaignResults) signallingText(p results.Point) string {
	control, links := "Control frames take airtime and can be lost", "nodes learn their links by probing."
	if p.Signalling == "ideal" {
		control = "Control frames are free, instant and never lost"
	}
	switch {
	case p.LinkState != "known":
	case r.surveyed():
		links = "nodes are given the links that were surveyed in each repetition."
	case r.Tier == drivers.Hardware:
		links = "nodes are given the spec's link table, which the air may not match."
	default:
		links = "nodes are given the true link table."
	}
	return control + ", and " + links
}

func (r *campaignResults) programText() string {
	text := "overhear " + r.campaign.Version
	if started := r.campaign.Started; !started.IsZero() {
		text += ", started on " + started.UTC().Format("2 January 2006")
	}
	var platforms []string
	for _, machine := range r.campaign.Machines {
		platforms = append(platforms, machine.OS+"/"+machine.Arch)
	}
	if slices.Sort(platforms); len(platforms) > 0 {
		text += ", on " + strings.Join(slices.Compact(platforms), " and ")
	}
	return show.Text(text) + "."
}

// specText is the spec as JSON with a line for each top key, and for each item of its lists.
func specText(spec json.RawMessage) string {
	var indented bytes.Buffer
	if json.Indent(&indented, spec, "", "  ") != nil {
		return show.Short(string(spec), maxSpecLine)
	}
	var lines []*strings.Builder
	inList := false
	for line := range strings.Lines(indented.String()) {
		text := strings.TrimSpace(line)
		depth := (len(line) - len(strings.TrimLeft(line, " "))) / 2
		closes := strings.HasPrefix(text, "}") || strings.HasPrefix(text, "]")
		if depth == 1 && !closes {
			inList = strings.HasSuffix(text, "[")
		}
		if depth == 0 || depth == 1 && (inList || !closes) || depth == 2 && inList && !closes {
			lines = append(lines, &strings.Builder{})
			text = strings.Repeat("  ", depth) + text
		} else if strings.HasSuffix(lines[len(lines)-1].String(), ",") {
			text = " " + text
		}
		lines[len(lines)-1].WriteString(text)
	}
	var texts []string
	cut := len(lines) > maxSpecLines
	for _, line := range lines[:min(len(lines), maxSpecLines)] {
		cut = cut || show.Width(line.String()) > maxSpecLine
		texts = append(texts, show.Short(line.String(), maxSpecLine))
	}
	if cut {
		texts = append(texts, "", "Shortened; campaign.json has the whole spec.")
	}
	return strings.Join(texts, "\n")
}

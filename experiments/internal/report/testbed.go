package report

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/experiments/internal/summary"
	"github.com/overhear-testbed/overhear/internal/show"
)

// tierLabel goes wherever the tier's name stands alone. "lab" could be taken for a room with radios.
func tierLabel(tier drivers.Tier) string {
	if tier == drivers.Lab || tier == drivers.VM {
		return string(tier) + ", no radio"
	}
	return show.Text(string(tier))
}

// tierMethods follow the tier's notice.
var tierMethods = map[drivers.Tier]string{
	drivers.Emulated: " The nodes are objects in one process, on a modelled medium, in virtual time. " +
		"The same spec and version give the same figures; real radios may rank the algorithms differently.",
	drivers.Lab: " The nodes are processes on one computer, in real time, and the emulator's model decides who hears a frame. " +
		"Figures depend on that computer's load and do not repeat exactly; real radios may rank the algorithms differently.",
	drivers.VM: " The nodes use Linux's 802.11 stack on mac80211_hwsim, in real time, and the emulator's model decides who hears a frame. " +
		"Figures depend on the guest's speed and do not repeat exactly; real radios may rank the algorithms differently.",
	drivers.Hardware: " They hold for this site at the time of the runs, with whatever else was on the channel.",
}

// tableCaveat follows whatever is drawn from the link table, which real radios do not obey.
func (r *campaignResults) tableCaveat() string {
	if r.Tier != drivers.Hardware {
		return ""
	}
	if r.surveyed() {
		return " Hops, ETX and the optimum come from each repetition's survey, and the links in maps from the spec's table."
	}
	return " Links, hops and ETX are those of the spec's link table, and were not measured during these runs."
}

// testbed says what the nodes were and how they fared. The emulator has no such section.
func (r *campaignResults) testbed() []section {
	nodes := r.NodeConditions()
	if len(nodes) == 0 {
		return nil
	}
	s := section{Title: "Testbed", Text: []string{r.TierNotice()}, Table: r.equipment(nodes)}
	if worst := r.ConditionsText(); worst != "" {
		s.Parts = append(s.Parts, section{Title: "Conditions", Text: []string{worst}, Table: conditions(nodes)})
	}
	s.Parts = append(s.Parts, r.runRemarks("Excluded runs", r.exclusionText(), func(run *results.Run) []string { return run.Excluded })...)
	s.Parts = append(s.Parts, r.runRemarks("Warnings", "These runs enter the averages. A slow host lowers throughput, and may not do so equally for all algorithms.",
		summary.KeptWarnings)...)
	s.Parts = append(s.Parts, r.runRemarks("Failed tries", "These tries were thrown away. Only the last try of a run counts.",
		func(run *results.Run) []string { return run.FailedAttempts })...)
	return []section{s}
}

func nodeTable(nodes []*summary.Conditions, head []string, cells func(*summary.Conditions) []string) *table {
	const unfolded = 16
	t := &table{Head: append([]string{"Node"}, head...)}
	for _, node := range nodes[:min(len(nodes), maxTableRows)] {
		row := tableRow{Name: show.Text(node.Node)}
		for _, text := range cells(node) {
			row.Cells = append(row.Cells, cell{Text: cmp.Or(show.Short(text, 200), show.Undefined)})
		}
		t.Rows = append(t.Rows, row)
	}
	if len(nodes) > len(t.Rows) {
		t.Folded = fmt.Sprintf("The first %d of the %d nodes (campaign.json and summary.json have all)", len(t.Rows), len(nodes))
	} else if len(nodes) > unfolded {
		t.Folded = fmt.Sprintf("All %d nodes", len(nodes))
	}
	return t
}

// equipment may have several entries in a cell: a resumed campaign can meet changed nodes.
func (r *campaignResults) equipment(nodes []*summary.Conditions) *table {
	radioHead := "Simulated radio"
	if r.Tier == drivers.Hardware {
		radioHead = "Radio"
	}
	t := nodeTable(nodes, []string{radioHead, "Channel", "Power (dBm)", "Machine", "Agent"}, func(node *summary.Conditions) []string {
		var radios, machines, versions []string
		for _, radio := range r.campaign.Radios {
			if radio.Node == node.Node {
				radios = append(radios, joinDistinct(", ", radio.Driver, radio.Firmware, radio.Address, radio.Country))
			}
		}
		for _, machine := range r.campaign.Machines {
			if machine.Node == node.Node {
				machines = append(machines, joinDistinct(", ", machine.Host, machine.OS+"/"+machine.Arch+" "+machine.Kernel, show.Count(machine.CPUs, "CPU")))
				versions = append(versions, machine.Version)
			}
		}
		return []string{joinDistinct("; ", radios...), joinNumbers(node.Channels), joinNumbers(node.TxPowersDBm), joinDistinct("; ", machines...), joinDistinct("; ", versions...)}
	})
	t.Prose = true
	if r.Tier != drivers.Hardware {
		t.Notes = []string{"Channel and power are only settings here: the link table decides who hears a frame."}
	}
	return t
}

func conditions(nodes []*summary.Conditions) *table {
	head := []string{"Late", "Clock error (ms)", "Channel busy", "Others' frames", "CPU", "Throttled", "Under voltage", "Kernel drops", "Unconfirmed", "Ignored"}
	t := nodeTable(nodes, head, func(node *summary.Conditions) []string {
		if node.Runs == 0 {
			return make([]string, len(head))
		}
		percent := func(share *float64) string {
			if share == nil {
				return ""
			}
			return show.Percent(*share)
		}
		return []string{
			show.Percent(node.LateShare), show.Number(node.ClockErrorMS), percent(node.BusyShare), percent(node.ForeignShare), percent(node.CPUShare),
			strconv.Itoa(node.Throttled), strconv.Itoa(node.UnderVoltage),
			strconv.FormatInt(node.KernelDrops, 10), strconv.FormatInt(node.LostEchoes, 10), strconv.FormatInt(node.Ignored, 10),
		}
	})
	t.Notes = []string{
		"Late is the share of a run in which the host could not keep up. A delay may be off by the clock errors of its two ends. The first five columns give the worst run, and the next two count the runs in which a board said so.",
		"The last three count frames over all finished runs and their warmups: heard but lost in the kernel; never reported as sent; damaged or of another run.",
	}
	return t
}

func (r *campaignResults) runRemarks(title, text string, remarks func(*results.Run) []string) []section {
	const listed, unfolded = 40, 6
	t, total := &table{Head: []string{"Run", "What happened"}, Prose: true}, 0
	for i := range r.Runs {
		name := show.Short(r.Runs[i].ID, 100)
		for _, remark := range remarks(&r.Runs[i]) {
			if total++; total <= listed {
				t.Rows, name = append(t.Rows, tableRow{Name: name, Cells: []cell{{Text: show.Short(remark, 400)}}}), ""
			}
		}
	}
	if total == 0 {
		return nil
	} else if total > unfolded {
		t.Folded = fmt.Sprintf("All %d", total)
	}
	t.foldIfCut(listed, total)
	return []section{{Title: title, Text: []string{text}, Table: t}}
}

func joinDistinct(separator string, texts ...string) string {
	var distinct []string
	for _, text := range texts {
		if text != "" && !slices.Contains(distinct, text) {
			distinct = append(distinct, text)
		}
	}
	return strings.Join(distinct, separator)
}

func joinNumbers(numbers []int) string {
	var texts []string
	for _, number := range slices.Compact(slices.Sorted(slices.Values(numbers))) {
		texts = append(texts, strconv.Itoa(number))
	}
	return strings.Join(texts, ", ")
}

package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/experiments/internal/summary"
	"github.com/overhear-testbed/overhear/internal/chart"
	"github.com/overhear-testbed/overhear/internal/show"
)

// scene is the runs of each algorithm that one row of maps shows. They share flows and topology.
type scene struct {
	name, why string
	runs      [][]*results.Run
}

func (p pointResults) forwarding() section {
	s := section{Title: "Who forwarded how much", Text: []string{
		"A disc's area follows the data frames that the node sent, on one scale for the algorithms side by side. " +
			"Distance follows ETX, not geography, and a link's p is the mean of its two directions." + p.tableCaveat(),
	}}
	for _, scene := range p.scenes() {
		figures, err := p.panels(scene)
		if err != nil {
			s.Text = []string{"The topology cannot be drawn: " + show.Text(err.Error()) + "."}
			break
		}
		s.Figures = append(s.Figures, figures...)
	}
	if len(s.Figures) == 0 && p.settings().TopologyVaries {
		s.Text = []string{"Only the topology of repetition 0 is stored, and no run of it has finished."}
	}
	return s
}

func (p pointResults) repetition(number int, why string) scene {
	s := scene{name: fmt.Sprintf("repetition %d", number), why: why, runs: make([][]*results.Run, len(p.keys))}
	for algorithm := range p.keys {
		runs := p.Finished(p.index, algorithm)
		if i := slices.IndexFunc(runs, func(run *results.Run) bool { return run.Repetition == number }); i >= 0 {
			s.runs[algorithm] = runs[i : i+1]
		}
	}
	return s
}

// scenes averages over repetitions if they are alike, and otherwise picks some by a stated rule.
func (p pointResults) scenes() []scene {
	if p.settings().TopologyVaries {
		return []scene{p.repetition(0, "Each repetition draws another topology; this is the first.")}
	}
	all := scene{name: "mean over repetitions"}
	for algorithm := range p.keys {
		all.runs = append(all.runs, p.Finished(p.index, algorithm))
	}
	runs := slices.Concat(all.runs...)
	if p.campaign.Repetitions == 1 {
		all.name = "one repetition"
	}
	if !slices.ContainsFunc(runs, func(run *results.Run) bool { return !slices.EqualFunc(run.Flows, runs[0].Flows, sameEnds) }) {
		return []scene{all}
	}
	var pairs []summary.Pair
	if len(p.keys) > 1 {
		pairs = slices.DeleteFunc(p.Pairs(p.index, 1), func(pair summary.Pair) bool { return pair.Baseline.ThroughputPPS <= 0 })
	}
	if len(pairs) == 0 {
		return []scene{p.repetition(runs[0].Repetition, "Flows differ between repetitions; this is the first that finished.")}
	}
	ratio := func(pair summary.Pair) float64 { return pair.Other.ThroughputPPS / pair.Baseline.ThroughputPPS }
	slices.SortStableFunc(pairs, func(a, b summary.Pair) int { return cmp.Compare(ratio(a), ratio(b)) })
	pick := func(rank int, word string) scene {
		return p.repetition(pairs[rank].Other.Repetition, fmt.Sprintf("Flows differ between repetitions; this one has the %s ratio of %s to %s, %sx.",
			word, p.shortLabel(1), p.shortLabel(0), show.Fixed(ratio(pairs[rank]), 2)))
	}
	scenes := []scene{pick((len(pairs)-1)/2, "middle")}
	// With more panels than these, the extremes would bury the typical case.
	if len(p.campaign.Points) == 1 && len(p.keys) == 2 && len(pairs) > 2 {
		scenes = append(scenes, pick(len(pairs)-1, "highest"), pick(0, "lowest"))
	}
	return scenes
}

// loads returns each algorithm's data frames per second by node, and each node's largest.
func (p pointResults) loads(s scene) (loads []map[string]float64, peaks map[string]float64) {
	peaks = map[string]float64{}
	for _, runs := range s.runs {
		load := map[string]float64{}
		for _, run := range runs {
			for _, node := range run.Nodes {
				load[node.Name] += p.perSecond(float64(node.Transmissions.Data), runs)
				peaks[node.Name] = max(peaks[node.Name], load[node.Name])
			}
		}
		loads = append(loads, load)
	}
	return loads, peaks
}

func (p pointResults) panels(s scene) ([]figure, error) {
	runs := slices.Concat(s.runs...)
	if len(runs) == 0 {
		return nil, nil
	}
	flows, sources, sinks := runs[0].Flows, map[string]bool{}, map[string]bool{}
	var ends []string
	for _, flow := range flows {
		sources[flow.From], sinks[flow.To], ends = true, true, append(ends, flow.From, flow.To)
	}
	loads, peaks := p.loads(s)
	busiest := slices.SortedFunc(maps.Keys(peaks), func(a, b string) int { return cmp.Or(cmp.Compare(peaks[b], peaks[a]), cmp.Compare(a, b)) })
	net, err := p.netMap(append(ends, busiest...))
	if err != nil {
		return nil, err
	}
	why := s.why
	if len(flows) > len(net.nodes) && len(sources) >= len(net.nodes) && len(sinks) >= len(net.nodes) {
		// Marks that every node has would only hide the discs.
		sources, sinks, why = nil, nil, strings.TrimSpace(why+" Every node is a source and a sink.")
	}
	var figures []figure
	for algorithm, key := range p.keys {
		if len(s.runs[algorithm]) == 0 || uncounted(s.runs[algorithm]) {
			continue
		}
		c := chart.Network{
			Heading: p.heading("Forwarding under "+show.Short(key.Name, 34), s.name+"; "+describeFlows(flows)),
			Style:   key.Style, Nodes: slices.Clone(net.nodes), Links: net.links, Unit: "data frames/s",
		}
		if len(busiest) > 0 {
			c.FullLoad = peaks[busiest[0]]
		}
		for i := range c.Nodes {
			node := &c.Nodes[i]
			node.Load, node.Source, node.Sink = loads[algorithm][node.Name], sources[node.Name], sinks[node.Name]
		}
		caption := describeLoad(s.runs[algorithm], loads[algorithm])
		if len(figures) == 0 {
			caption += " " + why + net.omitted
		}
		figures = append(figures, newFigure("forwarding", c, caption))
	}
	return figures, nil
}

func describeFlows(flows []results.Flow) string {
	const room = 60
	var pairs []string
	for _, flow := range flows[:min(len(flows), room)] {
		pairs = append(pairs, show.Short(flow.From, 20)+" to "+show.Short(flow.To, 20))
	}
	if list := strings.Join(pairs, ", "); show.Width(list) <= room {
		return list
	}
	return show.Count(len(flows), "flow")
}

func describeLoad(runs []*results.Run, load map[string]float64) string {
	var throughput, frames float64
	for _, run := range runs {
		throughput += run.ThroughputPPS / float64(len(runs))
	}
	senders := 0
	for _, name := range slices.Sorted(maps.Keys(load)) {
		if load[name] > 0 {
			senders, frames = senders+1, frames+load[name]
		}
	}
	return fmt.Sprintf("With %s, %s data frames/s delivered %s packets/s.", show.Count(senders, "sender"), show.Number(frames), show.Number(throughput))
}

// Package spec reads a campaign's spec. Its structs are the one description of
// the format: parsing, defaults, ranges and the JSON Schema come from their
// tags. It checks all that the text alone can show, and never opens a link
// table or runs anything.
//
// [document.Field] lists the tags.
package spec

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/document"
	"github.com/overhear-testbed/overhear/internal/run"
)

// Spec is a spec at one point of its sweep, with the defaults filled in.
type Spec struct {
	Source       `json:"-"`
	Name         string      `json:"name" help:"The campaign's name. By default, the name of the spec's file."`
	Topology     Topology    `json:"topology" required:"true" help:"Who hears whom: a link table, or a generator."`
	Medium       Medium      `json:"medium" help:"The channel and how nodes share it."`
	Radio        *Radio      `json:"radio,omitempty" help:"Settings of real radios. The emulator ignores them."`
	Energy       *Energy     `json:"energy,omitempty" help:"Batteries, and what frames cost. Results then have energy and lifetime."`
	Algorithms   []Algorithm `json:"algorithms" required:"true" help:"What to compare. The first is the baseline."`
	Flows        []Flow      `json:"flows" required:"true" help:"The traffic. All flows run at once."`
	Load         float64     `json:"load,omitempty" above:"0" max:"1000000" help:"Multiplies every rate_pps, rate_kbps and per_second, so that one key sweeps the load. By default 1."`
	PacketBytes  int         `json:"packet_bytes" default:"1000" min:"16" max:"1500" help:"The payload of a packet, in the flows that have no size of their own."`
	Warmup       Duration    `json:"warmup" default:"10s" help:"Comes before the duration and is not measured."`
	Duration     Duration    `json:"duration" default:"30s" help:"The measured length of a run."`
	Repetitions  int         `json:"repetitions" default:"10" min:"1" max:"100000" help:"Runs of each algorithm at each point of the sweep."`
	Seed         int64       `json:"seed" default:"1" min:"0" max:"9007199254740991" help:"Decides all that is random."`
	Control      bool        `json:"control,omitempty" help:"Also runs the baseline against itself, which shows the noise floor."`
	Robust       bool        `json:"robust,omitempty" help:"Repeats the runs under near, typical and far sensing, and says of each verdict whether it holds on all three."`
	Exclude      *Exclude    `json:"exclude,omitempty" help:"On a testbed, the conditions at any node that keep a run out of the averages."`
	SurveyFrames *int        `json:"survey_frames,omitempty" min:"0" max:"100000" help:"On a testbed, the frames from each node in the survey of each repetition. By default 500; with 0 there is none."`
	Events       []Event     `json:"events,omitempty" help:"Changes to the network and its traffic in mid-run."`
	Cases        caseValues  `json:"cases,omitempty" help:"Named sets of changes, each mapping paths to values. They are swept as the key case."`
	Claims       []Claim     `json:"claims,omitempty" help:"Statements to test. The report marks each as reproduced, not reproduced or inconclusive."`
	Sweep        sweepValues `json:"sweep,omitempty" help:"Paths into this file, such as medium.rate_mbps, each with a list of values. Every combination is run."`
}

// Scenario has the settings that need no link table. The plan adds the rest.
func (s *Spec) Scenario() run.Scenario {
	scenario := run.Scenario{
		Algorithm: s.Algorithms[0].Configured, PacketBytes: s.PacketBytes,
		Warmup: time.Duration(s.Warmup), Duration: time.Duration(s.Duration), ReplaySpeed: s.Topology.Speed,
	}
	if radio := s.Radio; radio != nil {
		if scenario.TxPowerDBm = radio.TxPowerDBm; radio.Channel != nil {
			scenario.Channel = *radio.Channel
		}
	}
	return scenario
}

// Radio holds settings for real radios.
type Radio struct {
	Channel    *int `json:"channel,omitempty" min:"1" max:"233" help:"The 802.11 channel number."`
	TxPowerDBm *int `json:"tx_power_dbm,omitempty" min:"-30" max:"40" help:"Transmit power, in whole dBm."`
}

// Source is the mapping that a struct was read from.
type Source struct{ node *document.Node }

// Has reports whether the key was written, in the file or by its sweep.
func (s Source) Has(key string) bool {
	_, found := s.node.Find(key)
	return found
}

// At returns where the first of the keys that was written has its value, or else where the mapping is.
func (s Source) At(keys ...string) document.Position { return s.node.At(keys...) }

// forbid refuses each of the keys, saying why.
func (s Source) forbid(why string, keys ...string) error {
	for _, key := range keys {
		if entry, found := s.node.Find(key); found {
			return entry.Key.Errorf("%s %s", key, why)
		}
	}
	return nil
}

// SetSource is called by the decoder.
func (s *Source) SetSource(node *document.Node) { s.node = node }

// Labels lists the algorithms as results name them.
func (s *Spec) Labels() []string {
	labels := make([]string, len(s.Algorithms))
	for i, algorithm := range s.Algorithms {
		labels[i] = algorithm.Label
	}
	return labels
}

// FlowCount counts the flows of a run on so many nodes, a multicast flow once for each
// receiver. With 0 nodes, patterns do not count.
func (s *Spec) FlowCount(nodes int) int {
	count := 0
	for _, flow := range s.Flows {
		pairs := cmp.Or(flow.Random, len(flow.To))
		switch flow.Pattern {
		case ToSink, ToNearest, FromSource:
			pairs = max(nodes-max(len(flow.To), 1)-len(flow.Except), 0)
		case ByDegree:
			pairs = max(nodes-len(flow.Except), 0) * (nodes - 1)
		}
		// Past the limit any count will do, and this one fits in 32 bits.
		count += int(min(int64(pairs)*int64(flow.Copies()), math.MaxInt32-int64(count)))
	}
	return count
}

// Finish implements [document.Finisher].
func (s *Spec) Finish(*document.Decoder) error {
	s.addControl()
	labels := s.Labels()
	if len(labels) > maxAlgorithms {
		return s.At("algorithms").Errorf("there are %d algorithms, but the limit is %d", len(labels), maxAlgorithms)
	}
	for i, algorithm := range s.Algorithms {
		if first := slices.Index(labels, algorithm.Label); first < i {
			return algorithm.At("label").Errorf("duplicate label %q, first used on line %d; give each algorithm its own, as in {name: %s, label: %[3]s-b}",
				algorithm.Label, s.Algorithms[first].At("label").Line, algorithm.Algorithm().Name)
		}
	}
	if count := s.FlowCount(0); count > protocol.MaxFlows {
		return s.At("flows").Errorf("there are %d flows, but the limit is %d", count, protocol.MaxFlows)
	}
	if s.Has("load") && !slices.ContainsFunc(s.Flows, func(flow Flow) bool { return flow.RatePPS+flow.RateKbps+flow.PerSecond > 0 }) {
		return s.At("load").Errorf("load multiplies each rate_pps, but no flow has one; add traffic: poisson and rate_pps to a flow")
	}
	return cmp.Or(checkTitle(s.At("name"), "name", s.Name), s.checkTimes(), s.checkFlowNames())
}

// ControlLabel is that of the baseline's second run, or "".
func (s *Spec) ControlLabel() string {
	if !s.Control {
		return ""
	}
	return s.Algorithms[0].Label + "-control"
}

// addControl finds it already there in a spec that was stored with results.
func (s *Spec) addControl() {
	control, last := s.Algorithms[0], s.Algorithms[len(s.Algorithms)-1]
	if control.Label = s.ControlLabel(); s.Control && results.Digest(last) != results.Digest(control) {
		s.Algorithms = append(s.Algorithms, control)
	}
}

func (s *Spec) checkTimes() error {
	switch {
	case s.Duration <= 0:
		return s.At("duration").Errorf("duration is 0s, which leaves nothing to measure")
	case time.Duration(s.Warmup+s.Duration) > run.MaxLength:
		return s.At("duration", "warmup").Errorf("warmup and duration add up to %v, but the limit is %g hours", s.Warmup+s.Duration, run.MaxLength.Hours())
	}
	for _, event := range s.Events {
		if event.Time > s.Duration {
			return event.At("at").Errorf("the event at %v comes after the duration of %v; times count from the end of the warmup", event.Time, s.Duration)
		}
	}
	return nil
}

func checkTitle(at document.Position, key, title string) error {
	if len(title) > maxTitleBytes {
		return at.Errorf("%s has %d bytes, but the limit is %d", key, len(title), maxTitleBytes)
	}
	return nil
}

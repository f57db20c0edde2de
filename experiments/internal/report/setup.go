package report

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/overhear-testbed/overhear/internal/show"
)

// settings is a mapping of the stored spec.
type settings map[string]any

// setup is what the stored spec says of the network, the traffic and the algorithms, at its first point.
type setup struct {
	Topology          settings
	Energy            settings
	Algorithms, Flows []settings
	Events            []any
	Load              json.Number
	Cases             map[string]settings
}

func (r *campaignResults) setup() (s setup) {
	decoder := json.NewDecoder(bytes.NewReader(r.campaign.Spec))
	decoder.UseNumber()
	_ = decoder.Decode(&s) // what an edited spec lacks goes unsaid
	return s
}

// String lists the settings by name. A file's folder is the author's own business.
func (s settings) String() string {
	var parts []string
	for _, key := range slices.Sorted(maps.Keys(s)) {
		text := valueText(s[key])
		if key == "file" || strings.HasSuffix(key, ".file") {
			text = fileName(text)
		}
		parts = append(parts, key+" "+text)
	}
	return strings.Join(parts, ", ")
}

func fileName(path string) string { return path[strings.LastIndexAny(path, `/\`)+1:] }

func valueText(value any) string {
	switch value := value.(type) {
	case map[string]any:
		return "(" + settings(value).String() + ")"
	case []any:
		return listText(value, valueText, " and ")
	}
	return show.Value(value)
}

// listText says where it stops short.
func listText[T any](items []T, describe func(T) string, separator string) string {
	const most = 20
	var texts []string
	for _, item := range items[:min(len(items), most)] {
		texts = append(texts, describe(item))
	}
	if len(items) > most {
		texts = append(texts, fmt.Sprintf("%d more, which campaign.json lists", len(items)-most))
	}
	return strings.Join(texts, separator)
}

// take removes a setting, and returns it as text or "".
func (s settings) take(key string) string {
	value, found := s[key]
	if delete(s, key); !found {
		return ""
	}
	return valueText(value)
}

// rest is the settings in brackets, if there are any.
func (s settings) rest() string {
	if len(s) == 0 {
		return ""
	}
	return " (" + s.String() + ")"
}

func (r *campaignResults) networkText() string {
	topology := r.setup().Topology
	if generator, generated := topology["generate"].(map[string]any); generated {
		delete(topology, "generate")
		maps.Copy(topology, generator)
		kind := topology.take("kind")
		return show.Text(fmt.Sprintf("Its links came from the %s generator%s.", kind, topology.rest()))
	} else if file := topology.take("file"); file != "" {
		return show.Text(fmt.Sprintf("Its link table was %s%s.", fileName(file), topology.rest()))
	}
	return ""
}

func (r *campaignResults) trafficText() string {
	s := r.setup()
	if len(s.Flows) == 0 {
		return ""
	}
	text := "The traffic was " + listText(s.Flows, flowText, "; ") + "."
	if s.Load != "" {
		text += fmt.Sprintf(" Every rate was multiplied by a load of %s.", s.Load)
	}
	if len(s.Events) > 0 {
		text += " The events were " + valueText(s.Events) + "."
	}
	return show.Text(text)
}

func flowText(flow settings) string {
	traffic, from, to := cmp.Or(flow.take("traffic"), "saturated"), flow.take("from"), flow.take("to")
	text := fmt.Sprintf("a %s flow from %s to %s", traffic, from, to)
	if pairs := flow.take("random"); pairs != "" {
		text = fmt.Sprintf("%s flows between random pairs of nodes, %s in each repetition,", traffic, pairs)
	} else if pattern := flow.take("pattern"); pattern != "" {
		text = fmt.Sprintf("%s flows from every node to %s in the pattern %s", traffic, cmp.Or(to, "all others"), pattern)
	}
	if rate := flow.take("rate_pps"); rate != "" {
		text += " at " + rate + " packets/s"
	}
	return strings.TrimSuffix(text, ",") + flow.rest()
}

func (r *campaignResults) parametersText() string {
	s := r.setup()
	if len(s.Algorithms) == 0 {
		return ""
	}
	text := "The algorithms and their parameters were " + listText(s.Algorithms, func(algorithm settings) string {
		label, name := algorithm.take("label"), algorithm.take("name")
		if label != "" && label != name {
			name = label + ", which is " + name
		}
		return name + algorithm.rest()
	}, "; ") + "."
	if len(s.Energy) > 0 {
		text += " The energy model had " + s.Energy.String() + "."
	}
	return show.Text(text)
}

func (r *campaignResults) sweepText() (text string) {
	if len(r.campaign.Sweep) > 0 {
		text = "These settings are those of the first point. "
	}
	for _, swept := range r.campaign.Sweep {
		text += fmt.Sprintf("We varied %s over %s. ", swept.Key, listText(swept.Values, func(value any) string {
			return strings.TrimPrefix(settings{swept.Key: value}.String(), swept.Key+" ")
		}, ", "))
	}
	cases := r.setup().Cases
	if len(cases) > 0 {
		text += "The cases set: " + listText(slices.Sorted(maps.Keys(cases)), func(name string) string {
			return name + cmp.Or(cases[name].rest(), " (nothing)")
		}, "; ") + "."
	}
	return show.Text(text)
}

package spec

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/overhear-testbed/overhear/agent/traffic"
	"github.com/overhear-testbed/overhear/internal/document"
	"github.com/overhear-testbed/overhear/internal/run"
)

// The patterns of flows.
const (
	ToSink     = "to-sink"
	ToNearest  = "to-nearest"
	FromSource = "from-source"
	ByDegree   = "by-degree"
)

// Flow is a given flow, a pattern of flows or, if Random is above 0, a number of pairs to draw.
type Flow struct {
	Source  `json:"-"`
	Name    string      `json:"name,omitempty" help:"What events and claims call it. Flows that share a name are judged as a group."`
	From    NodeName    `json:"from,omitzero" help:"The source."`
	To      Receivers   `json:"to,omitempty" help:"The receiver, or a list of them for multicast."`
	Random  int         `json:"random,omitempty" min:"1" max:"10000" help:"How many distinct pairs each repetition draws. With from or to, only the other end is drawn."`
	Count   int         `json:"count,omitempty" min:"1" max:"10000" help:"How many such flows there are between the same ends. By default 1."`
	MinHops int         `json:"min_hops,omitempty" default:"1" min:"1" max:"10000" help:"The fewest hops on a drawn pair's best forward-ETX path."`
	MaxHops int         `json:"max_hops,omitempty" default:"100" min:"1" max:"10000" help:"The most hops on that path."`
	Pattern string      `json:"pattern,omitempty" choices:"to-sink,to-nearest,from-source,by-degree" help:"A flow for every node: to the sink named by to, to the nearest of several, from the source named by from, or to all other nodes in shares that follow their degrees."`
	Except  Receivers   `json:"except,omitempty" help:"The node that a pattern leaves out, or a list of them."`
	Traffic trafficName `json:"traffic" default:"saturated" help:"How the source makes packets. A saturated one always has a packet."`
	RatePPS float64     `json:"rate_pps,omitempty" above:"0" max:"100000" help:"Mean packets per second of paced traffic, such as poisson. In a pattern, from each node."`
	run.TrafficOptions
}

type trafficName run.Traffic

// Choices implements [document.Chooser].
func (trafficName) Choices() []string { return traffic.Names() }

// Model is the flow's kind of traffic.
func (f *Flow) Model() run.Traffic { return run.Traffic(f.Traffic) }

// IsTunnel reports whether the flow carries real programs' packets, and so stands for a flow each way.
func (f *Flow) IsTunnel() bool { return f.Model().Tunnelled() }

// Finish implements [document.Finisher].
func (f *Flow) Finish(d *document.Decoder) error {
	return cmp.Or(f.finishEnds(), f.checkTraffic(d), f.finishOptions(d))
}

func (f *Flow) finishEnds() error {
	switch {
	case f.Pattern == FromSource && !f.Has("from"):
		return f.At("pattern").Errorf("pattern: from-source needs a source, as in {pattern: from-source, from: a}")
	case f.Pattern == FromSource:
		f.MinHops, f.MaxHops = 0, 0
		return f.forbid("cannot stand beside pattern: from-source, in which every node receives; keep one", "to", "random", "min_hops", "max_hops")
	case f.Pattern != "":
		f.MinHops, f.MaxHops = 0, 0
		return cmp.Or(f.forbid("cannot stand beside pattern, in which every node sends; keep one", "from", "random", "min_hops", "max_hops"), f.checkPattern())
	case f.Has("except"):
		return f.forbid("applies only to a pattern, as in {pattern: to-sink, to: a, except: b}", "except")
	case f.Random == 0 && (!f.Has("from") || len(f.To) == 0):
		return f.At().Errorf("a flow needs from and to, as in {from: a, to: b}, or a number of pairs, as in {random: 4}, or a pattern, as in {pattern: to-sink, to: a}")
	case f.Random == 0:
		f.MinHops, f.MaxHops = 0, 0
		return f.forbid("applies only to random flows", "min_hops", "max_hops")
	case f.MaxHops < f.MinHops:
		return f.At("max_hops", "min_hops").Errorf("min_hops is %d, which is above max_hops of %d", f.MinHops, f.MaxHops)
	case len(f.To) > 1:
		return f.At("to").Errorf("random flows go to one node at most, as in {random: 4, to: a}")
	case f.Has("from"):
		return f.forbid("cannot stand beside both random and from, which leaves nothing to draw; for several flows between two nodes, use count", "to")
	}
	return nil
}

func (f *Flow) checkTraffic(d *document.Decoder) error {
	switch takesRate := traffic.TakesRate(f.Model()); {
	case f.IsTunnel() && (!f.Has("from") || len(f.To) != 1):
		return f.At("traffic").Errorf("a %s has two named ends, as in {from: a, to: b, traffic: %[1]s}", f.Traffic)
	case (f.Model() == run.Voice || f.Model() == run.TCP) && f.Pattern == "" && len(f.To) > 1:
		return f.At("to").Errorf("%s traffic goes both ways, so it has one receiver; give each its own flow", f.Traffic)
	case takesRate && f.RatePPS == 0 && f.RateKbps == 0:
		return f.At("traffic").Errorf("%s traffic needs a rate, such as rate_pps: 50", f.Traffic)
	case takesRate && f.RateKbps > 0:
		return f.forbid("cannot stand beside rate_kbps; keep one", "rate_pps")
	case takesRate || d.IsSwept("traffic"):
		return nil
	case f.IsTunnel():
		return f.forbid("does not apply to a tunnel, which carries what programs send", "rate_pps", "rate_kbps")
	case f.Model() == run.Video:
		return f.forbid("does not apply to video, whose packets vary in size; use rate_kbps", "rate_pps")
	}
	return f.forbid(fmt.Sprintf("does not apply to %s traffic; add traffic: poisson or traffic: cbr", f.Traffic), "rate_pps", "rate_kbps")
}

// Copies counts the flows that the entry has between each pair of ends.
func (f *Flow) Copies() int {
	if f.Model().TwoWay() {
		return 2 * max(f.Count, 1)
	}
	return max(f.Count, 1)
}

func (f *Flow) checkPattern() error {
	switch {
	case f.Pattern == ToSink && len(f.To) != 1:
		return f.At("to", "pattern").Errorf("pattern: to-sink needs one sink, as in {pattern: to-sink, to: a}")
	case f.Pattern == ToNearest && len(f.To) == 0:
		return f.At("to", "pattern").Errorf("pattern: to-nearest needs its gateways, as in {pattern: to-nearest, to: [a, b]}")
	case f.Pattern != ByDegree:
		return nil
	case !traffic.TakesRate(f.Model()):
		return f.At("traffic", "pattern").Errorf("pattern: by-degree shares out each node's rate, so it needs one; add traffic: poisson and rate_pps")
	}
	return f.forbid("cannot stand beside pattern: by-degree, in which every node receives", "to")
}

// finishOptions clears those of other models, which a flow may have only if its traffic is swept.
func (f *Flow) finishOptions(d *document.Decoder) error {
	options, own := reflect.ValueOf(&f.TrafficOptions).Elem(), []string{}
	for _, option := range document.Fields(options.Type()) {
		models := strings.Split(option.Tag.Get("traffic"), ",")
		if models[0] == "" || slices.Contains(models, string(f.Traffic)) {
			own = append(own, option.Key)
		} else if options.FieldByIndex(option.Index).SetZero(); f.Has(option.Key) && !d.IsSwept("traffic") {
			return f.forbid("applies only to traffic: "+strings.Join(models, " or "), option.Key)
		}
	}
	if err := traffic.CheckOptions(run.Flow{Traffic: f.Model(), TrafficOptions: f.TrafficOptions}); err != nil {
		return f.At(append(own, "traffic")...).Errorf("%w", err)
	}
	return nil
}

package spec

import (
	"cmp"

	"github.com/overhear-testbed/overhear/internal/document"
	"github.com/overhear-testbed/overhear/internal/run"
)

// The patterns of flows.
const (
	ToSink   = "to-sink"
	ByDegree = "by-degree"
)

// Flow is a given flow, a pattern of flows or, if Random is above 0, a number of pairs to draw.
type Flow struct {
	Source    `json:"-"`
	Name      string    `json:"name,omitempty" help:"What events call it. Several flows may share a name."`
	From      NodeName  `json:"from,omitzero" help:"The source."`
	To        Receivers `json:"to,omitempty" help:"The receiver, or a list of them for multicast."`
	Random    int       `json:"random,omitempty" min:"1" max:"10000" help:"Instead of from and to: how many distinct pairs each repetition draws."`
	MinHops   int       `json:"min_hops,omitempty" default:"1" min:"1" max:"10000" help:"The fewest hops on a drawn pair's best forward-ETX path."`
	MaxHops   int       `json:"max_hops,omitempty" default:"100" min:"1" max:"10000" help:"The most hops on that path."`
	Pattern   string    `json:"pattern,omitempty" choices:"to-sink,by-degree" help:"Instead of from: every node sends, either to the sink named by to, or to all other nodes in shares that follow their degrees."`
	Except    Receivers `json:"except,omitempty" help:"The node of a pattern that sends nothing, or a list of them."`
	Traffic   string    `json:"traffic" default:"saturated" choices:"saturated,poisson,cbr,mmpp,tunnel" help:"A saturated source always has a packet. mmpp is Markov-modulated Poisson. A tunnel carries real IP packets, both ways."`
	RatePPS   float64   `json:"rate_pps,omitempty" above:"0" max:"100000" help:"Mean packets per second of poisson, cbr or mmpp traffic. In a pattern, from each node."`
	Burst     Duration  `json:"burst,omitempty" default:"500ms" help:"The mean length of a burst of mmpp traffic."`
	Lull      Duration  `json:"lull,omitempty" default:"500ms" help:"The mean time between bursts."`
	LullRatio *float64  `json:"lull_ratio,omitempty" default:"0.2" min:"0" max:"1" help:"The rate in a lull over that in a burst."`
	Reorder   Duration  `json:"reorder,omitempty" help:"How long a tunnel may hold a packet back to restore order. By default it does not."`
}

// Finish implements [document.Finisher].
func (f *Flow) Finish(d *document.Decoder) error {
	return cmp.Or(f.finishEnds(), f.checkTunnel(d), f.checkTraffic(d), f.finishModulation(d))
}

func (f *Flow) finishEnds() error {
	switch {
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
	}
	return f.forbid("cannot stand beside random, which draws both ends; keep one", "from", "to")
}

func (f *Flow) checkTraffic(d *document.Decoder) error {
	saturated := f.Traffic == string(run.Saturated)
	if !saturated && !f.IsTunnel() && f.RatePPS == 0 {
		return f.At("traffic").Errorf("%s traffic needs a rate, such as rate_pps: 50", f.Traffic)
	}
	if saturated && !d.IsSwept("traffic") {
		return f.forbid("does not apply to saturated traffic; add traffic: poisson or traffic: cbr", "rate_pps")
	}
	return nil
}

func (f *Flow) checkPattern() error {
	switch {
	case f.Pattern == ToSink && len(f.To) != 1:
		return f.At("to", "pattern").Errorf("pattern: to-sink needs one sink, as in {pattern: to-sink, to: a}")
	case f.Pattern == ToSink:
		return nil
	case f.Traffic == string(run.Saturated):
		return f.At("traffic", "pattern").Errorf("pattern: by-degree shares out each node's rate, so it needs one; add traffic: poisson and rate_pps")
	}
	return f.forbid("cannot stand beside pattern: by-degree, in which every node receives", "to")
}

func (f *Flow) finishModulation(d *document.Decoder) error {
	if f.Traffic == string(run.MMPP) {
		if shortest := Duration(run.MinModulation); min(f.Burst, f.Lull) < shortest {
			return f.At("burst", "lull").Errorf("burst is %v and lull is %v, but each must be at least %v", f.Burst, f.Lull, shortest)
		}
		return nil
	}
	if f.Burst, f.Lull, f.LullRatio = 0, 0, nil; d.IsSwept("traffic") {
		return nil
	}
	return f.forbid("applies only to traffic: mmpp", "burst", "lull", "lull_ratio")
}

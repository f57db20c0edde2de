package spec

import (
	"github.com/overhear-testbed/overhear/internal/document"
	"github.com/overhear-testbed/overhear/internal/run"
)

// IsTunnel reports whether the flow carries real programs' packets, and so stands for a flow each way.
func (f *Flow) IsTunnel() bool { return f.Traffic == string(run.Tunnel) }

func (f *Flow) checkTunnel(d *document.Decoder) error {
	switch {
	case !f.IsTunnel() && d.IsSwept("traffic"):
		return nil
	case !f.IsTunnel():
		return f.forbid("applies only to traffic: tunnel", "reorder")
	case !f.Has("from") || len(f.To) != 1:
		return f.At("traffic").Errorf("a tunnel has two named ends, as in {from: a, to: b, traffic: tunnel}")
	case d.IsSwept("traffic"):
		return nil
	}
	return f.forbid("does not apply to a tunnel, which carries what programs send", "rate_pps")
}

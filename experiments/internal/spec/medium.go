package spec

import (
	"cmp"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/drivers/medium/phy"
	"github.com/overhear-testbed/overhear/internal/document"
)

// Medium describes the channel.
type Medium struct {
	Source `json:"-"`
	MAC    string `json:"mac" default:"dcf" choices:"dcf,slotted" help:"802.11 broadcast access, or one frame per sender per 1 ms slot."`
	PHY    string `json:"phy" default:"11b" choices:"11b,11a,11g,11n" help:"The physical layer; 11n has one stream in 20 MHz."`
	// RateMbps is 0 until the link table is known, unless it was written.
	RateMbps       float64   `json:"rate_mbps" above:"0" max:"100000" help:"The PHY rate. By default the table's only rate, or else 11 for 11b, 24 for 11a and 11g, and 26 for 11n."`
	Signalling     string    `json:"signalling" default:"inband" choices:"inband,ideal" help:"Ideal control frames are free, instant and never lost."`
	LinkState      string    `json:"link_state" default:"probed" choices:"probed,known" help:"Whether nodes measure their links or are given the true table."`
	ProbeRatesMbps []float64 `json:"probe_rates_mbps,omitempty" above:"0" max:"100000" help:"Rates to probe besides rate_mbps."`
	// Model is stored only if it is sinr, as it was before there was a choice.
	Model          string   `json:"model,omitempty" choices:"sinr,graph" help:"Under dcf, what becomes of frames that overlap. By default sinr, which has signal strengths and capture; a sense_threshold selects graph, the protocol model."`
	Sensing        string   `json:"sensing,omitempty" choices:"near,typical,far" help:"Under sinr, how far nodes sense each other where the link table does not tell. By default typical, as on Roofnet."`
	SenseThreshold float64  `json:"sense_threshold" default:"0.1" min:"0" max:"1" help:"Under graph and slotted, the least p at which a link is sensed and collides. A weaker one only delivers."`
	Access         Duration `json:"access,omitempty" help:"Under dcf, the mean time that a lone sender waits before each frame, as overhear check measures it. By default the standard's."`
	Burst          Duration `json:"burst" default:"0s" help:"The mean length of a link's outages. With 0s, frames are lost independently. A surveyed table brings its own."`
	Correlation    float64  `json:"correlation" default:"0" min:"0" max:"1" help:"The share of frames whose receivers all have the same luck. A surveyed table brings its own."`

	Scheduler    string       `json:"scheduler,omitempty" default:"random" choices:"random,lwf,maxweight" help:"Slotted only: who picks the senders of a slot."`
	Interference string       `json:"interference,omitempty" default:"single" choices:"single,none,1-hop,2-hop,80211,csma" help:"Slotted only: who may share a slot."`
	Profiles     [][]NodeName `json:"profiles,omitempty" help:"Slotted only, instead of interference: the exact sets of nodes that may send together."`
}

// Config has the settings that need no link table. The plan adds the rest.
func (m *Medium) Config() medium.Config {
	c := medium.Config{MAC: medium.MAC(m.MAC), PHY: drivers.PHY(m.PHY), RateMbps: m.RateMbps, Ideal: m.Signalling == "ideal"}
	c.SenseThreshold, c.Burst, c.Correlation = m.SenseThreshold, time.Duration(m.Burst), m.Correlation
	c.Model, c.Sensing = phy.ModelName(m.Model), phy.Sensing(m.Sensing)
	if c.MAC == medium.Slotted {
		c.Scheduler, c.Interference = medium.Scheduler(m.Scheduler), medium.Interference(m.Interference)
	}
	return c
}

// Finish implements [document.Finisher].
func (m *Medium) Finish(d *document.Decoder) error {
	if err := m.finishModel(d); err != nil {
		return err
	}
	if m.MAC == string(medium.DCF) && !d.IsSwept("mac") {
		m.Scheduler, m.Interference = "", ""
		return m.forbid("applies only to mac: slotted; set that, or remove this key", "scheduler", "interference", "profiles")
	}
	if m.Access != 0 && !d.IsSwept("mac") {
		return m.forbid("applies only to mac: dcf; set that, or remove this key", "access")
	}
	if len(m.Profiles) == 0 {
		return nil
	}
	if slices.ContainsFunc(m.Profiles, func(profile []NodeName) bool { return len(profile) == 0 }) {
		return m.At("profiles").Errorf("a profile is empty; each lists nodes that may send together")
	}
	m.Interference = ""
	return m.forbid("cannot stand beside profiles, which replace it; keep one", "interference")
}

// finishModel lets a key stand where it has no effect only if the sweep gives it one at another point.
func (m *Medium) finishModel(d *document.Decoder) (err error) {
	swept := d.IsSwept("mac") || d.IsSwept("model")
	switch {
	case m.MAC != string(medium.DCF):
		if !swept {
			err = m.forbid("applies only to mac: dcf; set that, or remove this key", "model", "sensing")
		}
	case m.Model == string(phy.Graph) || m.Model == "" && (m.Has("sense_threshold") || d.IsSwept("sense_threshold")):
		if !swept {
			err = m.forbid("applies only to model: sinr, and not to graph, which a sense_threshold also selects; keep one", "sensing")
		}
	case m.Has("sense_threshold") && !swept:
		return m.forbid("applies only to model: graph; under sinr, use sensing: near, typical or far", "sense_threshold")
	default:
		m.Model, m.Sensing = string(phy.SINR), cmp.Or(m.Sensing, string(phy.Typical))
		return nil
	}
	m.Model, m.Sensing = "", ""
	return err
}

package results

import (
	"time"

	"github.com/overhear-testbed/overhear/internal/run"
)

// Agent is how a real node fared, warmup included: see run.Conditions.
type Agent struct {
	Node          string   `json:"node"`
	ClockOffsetMS float64  `json:"clock_offset_ms"`
	ClockErrorMS  float64  `json:"clock_error_ms"`
	Channel       int      `json:"channel"`
	TxPowerDBm    *int     `json:"tx_power_dbm"`
	KernelDrops   int64    `json:"kernel_drops"`
	BadFCS        int64    `json:"bad_fcs"`
	LostEchoes    int64    `json:"lost_echoes"`
	Damaged       int64    `json:"damaged"`
	Foreign       int64    `json:"foreign"`
	Forged        int64    `json:"forged,omitempty"`
	Replayed      int64    `json:"replayed,omitempty"`
	LateShare     float64  `json:"late_share"`
	BusyShare     *float64 `json:"busy_share"`
	ForeignShare  *float64 `json:"foreign_share"`
	CPUShare      *float64 `json:"cpu_share"`
	Throttled     *bool    `json:"throttled"`
	UnderVoltage  *bool    `json:"under_voltage"`
	Overruns      int64    `json:"overruns,omitempty"`
	Underruns     int64    `json:"underruns,omitempty"`
	Echo          string   `json:"echo,omitempty"`
	EchoLagMS     float64  `json:"echo_lag_ms,omitempty"`
	AccessUS      float64  `json:"access_us,omitempty"`
}

func agentOf(name string, node run.NodeReport) Agent {
	c := node.Conditions
	return Agent{
		Node: name, ClockOffsetMS: in(c.ClockOffset, time.Millisecond), ClockErrorMS: in(c.ClockError, time.Millisecond),
		Channel: c.Channel, TxPowerDBm: c.TxPowerDBm, KernelDrops: c.Dropped, BadFCS: c.BadFCS, LostEchoes: c.LostEchoes,
		Damaged: node.Damaged, Foreign: node.Foreign, Forged: node.Forged, Replayed: node.Replayed, LateShare: c.LateShare, BusyShare: c.BusyShare(),
		ForeignShare: c.ForeignShare(), CPUShare: c.CPUShare, Throttled: c.Throttled, UnderVoltage: c.UnderVoltage, Overruns: c.Overruns, Underruns: c.Underruns,
		Echo: string(c.Echo), EchoLagMS: in(c.EchoLag, time.Millisecond), AccessUS: in(c.Access, time.Microsecond),
	}
}

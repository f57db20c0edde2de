package check

import (
	"fmt"
	"slices"
)

// Status is how bad a finding is.
type Status string

// A node's status is that of its worst finding.
const (
	OK Status = "ok"
	// Warning leaves the node usable.
	Warning Status = "warning"
	Failed  Status = "failed"
)

// Report is the state of a testbed.
type Report struct {
	Format int `json:"format"`
	// Passed says that no node failed.
	Passed   bool    `json:"passed"`
	Tier     string  `json:"tier"`
	PHY      string  `json:"phy"`
	RateMbps float64 `json:"rate_mbps"`
	Channel  int     `json:"channel"`
	// FrameBytes is the size of the frames sent, and AirFramesPerSecond how many of them the rate carries.
	FrameBytes         int     `json:"frame_bytes"`
	AirFramesPerSecond float64 `json:"air_frames_per_second"`
	// AccessUS is the median time that the adapters wait before each frame.
	AccessUS *float64  `json:"access_us"`
	Nodes    []*Node   `json:"nodes"`
	Pairs    []Pair    `json:"pairs"`
	Networks []Network `json:"networks"`
}

// Node is one node's row. What was not measured is nil.
type Node struct {
	Name     string    `json:"name"`
	Status   Status    `json:"status"`
	Findings []Finding `json:"findings"`
	// NotChecked says, by the name of a check, why it has no verdict.
	NotChecked map[string]string `json:"not_checked"`

	Version  string `json:"version"`
	Kernel   string `json:"kernel"`
	Radio    string `json:"radio"`
	Driver   string `json:"driver"`
	Firmware string `json:"firmware"`

	ClockOffsetMs *float64 `json:"clock_offset_ms"`
	ClockErrorMs  *float64 `json:"clock_error_ms"`
	FreeBytes     *uint64  `json:"free_bytes"`
	UnderVoltage  *bool    `json:"under_voltage"`
	Throttled     *bool    `json:"throttled"`
	// ForeignShare is the part of the time that other networks' frames took.
	ForeignShare *float64 `json:"foreign_share"`

	Hears   []string `json:"hears"`
	HeardBy []string `json:"heard_by"`
	// Acks and Retries say whether a neighbour confirmed those of its unicast frames.
	Acks    *bool `json:"acks"`
	Retries *bool `json:"unicast_retries"`
	// RateMbps is the one rate at which neighbours heard it, which need not be the one asked for.
	RateMbps        *float64 `json:"rate_mbps"`
	FrequencyMHz    *float64 `json:"frequency_mhz"`
	FramesPerSecond *float64 `json:"frames_per_second"`
	AccessUS        *float64 `json:"access_us"`
	// Echo is when its driver reports a frame: none, early, prompt or late.
	Echo       *string  `json:"echo"`
	EchoLagMs  *float64 `json:"echo_lag_ms"`
	EchoPadded *bool    `json:"echo_padded"`
	// CountsBusy says whether its driver tells how long the channel was in use.
	CountsBusy *bool `json:"counts_busy"`
	// PowerStepDB is by how much its power was lowered, and SignalStepDB by how much a neighbour's signal then fell.
	PowerStepDB  *int     `json:"power_step_db"`
	SignalStepDB *float64 `json:"signal_step_db"`
}

// Finding is something wrong with a node.
type Finding struct {
	Check   string `json:"check"`
	Status  Status `json:"status"`
	Problem string `json:"problem"`
	// Remedy is empty if the problem, in an agent's own words, includes it.
	Remedy string `json:"remedy"`
}

func newNode(name string) *Node {
	return &Node{Name: name, Status: OK, Findings: []Finding{}, NotChecked: map[string]string{}}
}

func (n *Node) found(check string) bool {
	return slices.ContainsFunc(n.Findings, func(f Finding) bool { return f.Check == check })
}

func (n *Node) find(status Status, check, remedy, problem string, args ...any) {
	n.Findings = append(n.Findings, Finding{check, status, fmt.Sprintf(problem, args...), remedy})
	if n.Status != Failed {
		n.Status = status
	}
}

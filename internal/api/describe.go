package api

import (
	"fmt"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/power"
	"github.com/overhear-testbed/overhear/internal/run"
)

// DescribeRequest names a radio, or none for the agent's default, and a meter to look for.
type DescribeRequest struct {
	Radio string
	Meter *power.Config
}

// Description is what an agent says of itself.
type Description struct {
	// Agents of every level give these three under the same names, so that a mismatch can be explained.
	Node    string `json:"node"`
	Version string `json:"version"`
	Level   int    `json:"apiLevel"`

	Details `json:"details"`
}

// Details are empty if the agent is of another level.
type Details struct {
	Algorithms []string
	Machine    Machine
	Radio      drivers.Description
	// These say why the radio, or the meter that was asked for, was not found.
	RadioError, MeterError string
	// Relays says, by line, whether each supply is on.
	Relays map[string]bool
}

// Remedy says which end to upgrade, if the two do not match.
func (d Description) Remedy() string {
	if d.Level > Level {
		return "upgrade the controller"
	}
	return "upgrade the agent, with the playbook overhear.testbed.upgrade or this release's package"
}

// Mismatch is nil if the agent can work with this program.
func (d Description) Mismatch() error {
	if d.Level == Level {
		return nil
	}
	return fmt.Errorf("overhear-agent %s (API level %d) cannot work with this controller (%s, level %d); %s", d.Version, d.Level, run.Release(), Level, d.Remedy())
}

// Machine is the computer of an agent. What is nil is unknown.
type Machine struct {
	Host, OS, Arch, Kernel string
	CPUs                   int
	// FreeBytes is the room for the spool.
	FreeBytes *uint64
	// These are a Raspberry Pi's firmware flags.
	UnderVoltage, UnderVoltageSinceBoot, Throttled *bool
	USB3Devices                                    []string
}

// Health is how an agent's process and its machine are doing. What is nil is unknown.
type Health struct {
	// Started tells one process from the next. Its clock may be wrong, so Uptime says when that was.
	Started            time.Time
	Uptime             time.Duration
	ResidentBytes      *uint64
	CertificateExpires time.Time
	// Load is the average over a minute, and TemperatureC that of the hottest sensor.
	Load, TemperatureC *float64
}

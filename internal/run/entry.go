package run

import (
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/live"
	"github.com/overhear-testbed/overhear/mesh"
)

// Entry is a record of an agent's spool, with one kind of content. The last of a job is its end.
// Spools store the names of its fields, and of theirs, so a change of name needs a new format.
type Entry struct {
	Seq     uint64
	Reading *Reading        `json:",omitempty"`
	Account *Account        `json:",omitempty"`
	Capture []CapturedFrame `json:",omitempty"`
	End     *End            `json:",omitempty"`
}

// CapturedFrame is an 802.11 frame behind a radiotap header. At counts from the start of the job.
type CapturedFrame struct {
	At    time.Duration
	Bytes []byte
}

// End is how a job ended on one node.
type End struct {
	// Failure says why the job is void, and is empty if it ran to its end.
	Failure    string         `json:",omitempty"`
	Conditions Conditions     `json:",omitzero"`
	Report     NodeReport     `json:",omitzero"`
	Sounding   SoundingReport `json:",omitzero"`
}

// Conditions say how well a real node's radio and host did their part in a whole job. What is nil is unknown.
type Conditions struct {
	drivers.Status
	live.Stats
	// LastFrames has the latest frame heard of each neighbour, and the latest that this node built.
	LastFrames map[mesh.NodeID]live.LastFrame
	// Uncaptured frames found no room in the spool, and MeterMisses counts the readings that failed.
	Uncaptured, MeterMisses int64
	// CPUShare is the part of the time in which the processors were busy.
	CPUShare *float64
	// Throttled and UnderVoltage say whether the board ever was.
	Throttled, UnderVoltage *bool

	// The controller adds the rest. ClockOffset is the node's wall clock less its own. ClockError
	// bounds how far the node's idea of the run's time was off, and so the error of delays.
	ClockOffset, ClockError time.Duration `json:"-"`
	// Access is the adapter's access time, or 0 if that was not measured.
	Access time.Duration `json:"-"`
}

// BusyShare is the part of the time in which the channel was in use, or nil.
func (c Conditions) BusyShare() *float64 { return share(c.Busy, c.Observed) }

// ForeignShare is the part of the time that other networks' frames took, or nil.
func (c Conditions) ForeignShare() *float64 {
	if c.Others == nil {
		return nil
	}
	return share(c.Others.Airtime, c.Others.Listened)
}

func share(part, whole time.Duration) *float64 {
	if whole <= 0 {
		return nil
	}
	return new(float64(part) / float64(whole))
}

// Member is a node of a testbed, as recorded with results.
type Member struct {
	Node, Version          string
	Host, OS, Arch, Kernel string
	CPUs                   int
	// These are the radio's.
	Driver, Address, Firmware, Country string
	// Links is the table of the lab's medium that the radio is on, and nil if it is real.
	Links *mesh.Table
}

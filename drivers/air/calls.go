package air

import (
	"time"

	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/internal/api/rpc"
	"github.com/overhear-testbed/overhear/mesh"
)

const service = "/overhear.v1.MediumService/"

// The calls that a controller makes to a lab's medium.
const (
	ConfigureCall rpc.Method[Job, rpc.Empty]       = service + "Configure"
	BeginCall     rpc.Method[Beginning, rpc.Empty] = service + "Begin"
	StatusCall    rpc.Method[rpc.Empty, Status]    = service + "Status"
)

// Job is the channel that one job needs.
type Job struct {
	ID     uint64
	Medium medium.Config
	Seed   uint64
	// LinkChanges count from the end of the warmup, and name nodes by their places in Nodes.
	LinkChanges []mesh.Change
	Nodes       []string
}

// Beginning says in how long a job's warmup ends, and for how long it is then measured.
type Beginning struct {
	Job          uint64
	In, Duration time.Duration
}

// Sent is what a simulated radio put on the air in the measured time, with every retry, ACK and beacon.
// Data frames are those that carry the run's own.
type Sent struct {
	DataFrames, ControlFrames   int64
	DataAirtime, ControlAirtime time.Duration
}

// Status is how the medium's latest job has gone.
type Status struct {
	Job uint64
	// Failure says why the job is void, and is empty if it is not.
	Failure    string
	Collisions int64
	// LateShare is the part of the time in which the medium was more than a frame behind.
	LateShare float64
	Topology  *mesh.Table
	Sent      map[string]Sent
	// FoundAhead[n] counts the frames that found n others ahead of them in their radio.
	FoundAhead []int64
}

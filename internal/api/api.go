// Package api has the calls that a controller makes to an agent. No call carries a command or a path.
// A job goes through Prepare, Start and Stop, and stops by itself at its end. Every call but a
// relay's cycle may be repeated, so a lost reply does no harm.
package api

import (
	"encoding/json"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/power"
	"github.com/overhear-testbed/overhear/internal/api/rpc"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// Level is raised with every change to a call, to the types of package run, or to frames. Both ends must have the same.
const Level = 4

// LeaseLife is how long a lease outlasts its last renewal, or its job.
const LeaseLife = 5 * time.Second

// LongestCycle bounds how long a cycle keeps a supply off, so that it ends within one call.
const LongestCycle = 10 * time.Second

const service = "/overhear.v1.AgentService/"

// The calls that need no lease.
const (
	Describe rpc.Method[DescribeRequest, Description] = service + "Describe"
	Vitals   rpc.Method[rpc.Empty, Health]            = service + "Vitals"
	Clock    rpc.Method[rpc.Empty, ClockReading]      = service + "Clock"
	// Vet fails if the node lacks a module or a program that a scenario needs, or a program refuses its parameters.
	Vet rpc.Method[VetRequest, rpc.Empty] = service + "Vet"
	// Lease takes or renews the right to run jobs.
	Lease rpc.Method[LeaseRequest, LeaseReply] = service + "Lease"
	// Pull returns a job's entries from a cursor on, each a [run.Entry]. It waits a little if there are none.
	Pull rpc.Method[PullRequest, []json.RawMessage] = service + "Pull"
	// Relay works one of the relays that the agent was started with, which often feeds another node.
	Relay rpc.Method[RelayRequest, rpc.Empty] = service + "Relay"
	// Renew takes a later file of credentials of the same node and testbed, and refuses any other.
	Renew rpc.Method[[]byte, rpc.Empty] = service + "Renew"
)

// The calls of a lease's holder.
const (
	// Prepare stops any earlier job and opens the radio.
	Prepare rpc.Method[PrepareRequest, rpc.Empty] = service + "Prepare"
	// Converge comes before Start if the kernel forwards. The first call joins the network. Each
	// returns how long the routes of the node's flows took from then, or nil if some is still missing.
	Converge rpc.Method[ConvergeRequest, *time.Duration] = service + "Converge"
	Start    rpc.Method[StartRequest, rpc.Empty]         = service + "Start"
	// Stop returns once the radio is restored. Release also gives the lease up.
	Stop    rpc.Method[Holder, rpc.Empty] = service + "Stop"
	Release rpc.Method[Holder, rpc.Empty] = service + "Release"
)

// Holder names who has a lease. The same holder always gets it back, so a campaign resumes at once.
type Holder string

// LeaseRequest has a Label that tells those who are refused who the holder is.
type LeaseRequest struct {
	Holder Holder
	Label  string
}

// LeaseReply says, unless Granted, who has the lease, how long since they renewed it, and when it lapses.
type LeaseReply struct {
	Granted    bool
	Label      string
	Idle, Left time.Duration
}

// ClockReading has a Monotonic time, which counts from the start of the agent's process and never jumps.
type ClockReading struct {
	Monotonic time.Duration
	Wall      time.Time
}

// PrepareRequest is one node's part in a job.
type PrepareRequest struct {
	Holder Holder
	// Job is random. Its low half is the run id of the job's frames.
	Job      uint64
	Self     mesh.NodeID
	Radio    string
	Settings drivers.Settings
	// One of these is set.
	Scenario *run.Scenario
	Sounding *run.Sounding
	// Capture spools every frame sent and heard.
	Capture bool
	// Meter is nil unless a scenario's energy is to be measured.
	Meter *power.Config
	// FrameKey authenticates the frames of a run with a tunnel. It is not in the scenario, which results keep.
	FrameKey []byte
}

// VetRequest is one node's part in a scenario.
type VetRequest struct {
	Scenario *run.Scenario
	Self     mesh.NodeID
}

// ConvergeRequest names a prepared job.
type ConvergeRequest struct {
	Holder Holder
	Job    uint64
}

// StartRequest gives the common instant on the agent's monotonic clock.
type StartRequest struct {
	Holder    Holder
	Job       uint64
	Monotonic time.Duration
}

// PullRequest has as its Cursor the number of entries that the caller has.
type PullRequest struct{ Job, Cursor uint64 }

// RelayRequest switches the relay on a GPIO line.
type RelayRequest struct {
	Line string
	On   bool
	// Cycle, if above 0, switches it off for so long and then on, even if the caller goes away.
	Cycle time.Duration
}

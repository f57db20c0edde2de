package run

import (
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/mesh"
)

// StepKind says what a node did with a packet.
type StepKind string

// The kinds of step.
const (
	StepAccepted  StepKind = "accepted"
	StepSent      StepKind = "sent" // given to the radio, alone or in a combination
	StepHeard     StepKind = "heard"
	StepHeld      StepKind = "held" // the node became responsible for it
	StepReleased  StepKind = "released"
	StepDropped   StepKind = "dropped"
	StepDelivered StepKind = "delivered"
	StepCutShort  StepKind = "cut_short" // the node's later steps were too many to keep
)

// Step is something that happened to a packet.
type Step struct {
	// At counts from the end of the warmup, and so may be negative.
	At   time.Duration
	Node mesh.NodeID
	Kind StepKind
	// Sender and Frame name a frame that was sent or heard.
	Sender mesh.NodeID
	Frame  uint32
	// First and Packets are the packets that the step is about: several for a combination.
	First, Packets uint32
	Reason         protocol.Reason
}

// Trace is what [Scenario.Follow] adds to an outcome.
type Trace struct {
	// Steps are the packet's, in order of time.
	Steps []Step
	// Lost has the last drop of each packet of its flow that some receiver lacks and no node holds, by number.
	Lost []Step
}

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
	StepAccepted StepKind = "accepted"
	StepSent     StepKind = "sent" // given to the radio, alone or in a combination
	StepHeard    StepKind = "heard"
	// StepAired follows a frame on a modelled medium, and says who missed it.
	StepAired StepKind = "aired"
	// A node signals while it holds the packet, or next after it heard it. Only holders note what they hear of that.
	StepSignalled StepKind = "control"
	// These end the MAC's tries of a unicast frame.
	StepAcked     StepKind = "acked"
	StepUnacked   StepKind = "unacked"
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
	// RateMbps is its PHY rate, or 0 if the MAC chooses.
	RateMbps float64 `json:",omitempty"`
	// Collided would have received it but for another transmission, and Faded are the other neighbours that did not.
	Collided, Faded []mesh.NodeID `json:",omitempty"`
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

package agent

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/agent/internal/fates"
	"github.com/overhear-testbed/overhear/agent/internal/node"
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/internal/api"
	"github.com/overhear-testbed/overhear/mesh"
)

// StepKind says what a node did with a packet.
type StepKind string

// The kinds of step.
const (
	StepAccepted  StepKind = node.Accepted
	StepSent      StepKind = node.Sent // given to the radio, alone or in a combination
	StepHeard     StepKind = node.Heard
	StepHeld      StepKind = node.Held // the node became responsible for it
	StepReleased  StepKind = node.Released
	StepDropped   StepKind = node.Dropped
	StepDelivered StepKind = node.Delivered
	StepCutShort  StepKind = node.CutShort // the node's later steps were too many to keep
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

func (s *Scenario) validateFollow() error {
	switch {
	case s.Follow == nil:
	case s.Follow.Flow < 0 || int(s.Follow.Flow) >= len(s.Flows):
		return errors.New("the packet to follow is of no flow of the scenario")
	case s.Flows[s.Follow.Flow].Traffic == Tunnel:
		return errors.New("a tunnel's packets cannot be followed; use run --pcap, or tcpdump on its devices")
	}
	return nil
}

func (t *Tally) trace(reports []*api.Report) *Trace {
	s, trace := &t.scenario, &Trace{}
	if s.Follow == nil {
		return nil
	}
	for id, report := range reports {
		for _, step := range report.GetSteps() {
			trace.Steps = append(trace.Steps, Step{
				At: time.Duration(step.GetAtNs()) - s.Warmup, Node: mesh.NodeID(id), Kind: StepKind(step.GetKind()), Reason: protocol.Reason(step.GetReason()),
				Sender: mesh.NodeID(step.GetSender()), Frame: step.GetFrame(), First: step.GetFirst(), Packets: step.GetPackets(),
			})
		}
	}
	slices.SortFunc(t.lost, func(a, b fates.Drop) int { return cmp.Compare(a.Seq, b.Seq) })
	for _, drop := range slices.Compact(t.lost) {
		trace.Lost = append(trace.Lost, Step{At: drop.At - s.Warmup, Node: drop.Node, Kind: StepDropped, Reason: drop.Reason, First: drop.Seq, Packets: 1})
	}
	slices.SortStableFunc(trace.Steps, func(a, b Step) int { return cmp.Compare(a.At, b.At) })
	return trace
}

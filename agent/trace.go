package agent

import (
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/frame"
	"github.com/overhear-testbed/overhear/internal/run"
)

const maxSteps = 10_000

// tracer notes what happens to one packet at this node, and changes nothing.
type tracer struct {
	packet protocol.PacketID
	inside func(frame []byte) bool
	// met is set once the packet has come this way, and so may be held.
	accepted, met, held bool
	steps               []run.Step
	// inRadio has a step for each unicast data frame in the radio, oldest first, which is noted at each try.
	inRadio []run.Step
}

// follow has the node report its steps with a packet. inside recognises frames that hold it unchanged.
func (n *Node) follow(packet protocol.PacketID, inside func(frame []byte) bool) {
	n.tracer = &tracer{packet: packet, inside: inside}
}

func (n *Node) noteStep(step run.Step) {
	t := n.tracer
	if len(t.steps) == maxSteps {
		step = run.Step{Kind: run.StepCutShort}
	}
	if step.At, step.Node, t.met = n.now, n.config.Self, true; len(t.steps) <= maxSteps {
		t.steps = append(t.steps, step)
	}
}

func (n *Node) traceFate(id protocol.PacketID, kind run.StepKind, reason protocol.Reason) {
	if n.tracer != nil && n.tracer.packet == id {
		n.traceAcceptance()
		n.noteStep(run.Step{Kind: kind, Reason: reason})
	}
}

func (n *Node) traceHeard(header frame.Header, body []byte) {
	if n.tracer != nil && header.Type == frame.Data {
		n.noteFrame(n.frameStep(run.StepHeard, header, body))
	}
}

func (n *Node) traceBuilt(tx drivers.Tx, header frame.Header, body []byte) {
	if n.tracer == nil || header.Type != frame.Data {
		return
	}
	if step := n.frameStep(run.StepSent, header, body); tx.Unicast {
		n.tracer.inRadio = append(n.tracer.inRadio, step)
	} else {
		n.noteFrame(step)
	}
}

func (n *Node) traceTry() {
	if n.tracer != nil {
		n.noteFrame(n.tracer.inRadio[0])
	}
}

func (n *Node) traceOutcome(tx drivers.Tx) {
	if n.tracer != nil && tx.Class == drivers.Data {
		n.tracer.inRadio = slices.Delete(n.tracer.inRadio, 0, 1)
	}
}

func (n *Node) noteFrame(step run.Step) {
	if step.Packets > 0 {
		n.noteStep(step)
	}
}

// frameStep has no packets if the frame does not carry the one that is followed.
func (n *Node) frameStep(kind run.StepKind, header frame.Header, body []byte) run.Step {
	t := n.tracer
	var first, packets uint32
	if p, ok := n.protocol.(protocol.Traceable); ok {
		p.Carried(body, func(from protocol.PacketID, count int) {
			if from.Flow == t.packet.Flow && t.packet.Seq >= from.Seq && int64(t.packet.Seq-from.Seq) < int64(count) {
				first, packets = from.Seq, uint32(count)
			}
		})
	}
	if packets == 0 && t.inside(body) {
		first, packets = t.packet.Seq, 1
	}
	return run.Step{Kind: kind, Sender: header.Sender, Frame: header.Seq, First: first, Packets: packets}
}

func (n *Node) traceAcceptance() {
	for _, source := range n.sources {
		if t := n.tracer; !t.accepted && source.Flow() == t.packet.Flow && source.Accepted() > t.packet.Seq {
			t.accepted = true
			n.noteStep(run.Step{Kind: run.StepAccepted})
		}
	}
}

// traceHolding is called after each event.
func (n *Node) traceHolding() {
	t := n.tracer
	if n.traceAcceptance(); !t.met {
		return
	}
	held := false
	n.protocol.Held(func(id protocol.PacketID) { held = held || id == t.packet })
	if held && !t.held {
		n.noteStep(run.Step{Kind: run.StepHeld})
	} else if t.held && !held {
		n.noteStep(run.Step{Kind: run.StepReleased})
	}
	t.held, t.met = held, held
}

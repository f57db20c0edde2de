package agent

import (
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/frame"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

const maxSteps = 10_000

// tracer notes what happens to one packet at this node, and changes nothing.
type tracer struct {
	packet protocol.PacketID
	inside func(frame []byte) bool
	// met is set once the packet has come this way, and so may be held.
	accepted, met, held bool
	// mayAnswer is set from hearing the packet until the next control frame.
	mayAnswer bool
	steps     []run.Step
	// inRadio has a step for each of the protocol's data frames in the radio, oldest first. A unicast one is noted at each try.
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
	switch t := n.tracer; {
	case t == nil:
	case header.Type == frame.Data:
		step := n.frameStep(run.StepHeard, header, body)
		t.mayAnswer = t.mayAnswer || step.Packets > 0
		n.noteFrame(step)
	case t.held:
		n.noteStep(run.Step{Kind: run.StepHeard, Sender: header.Sender, Frame: header.Seq})
	}
}

func (n *Node) traceBuilt(tx drivers.Tx, header frame.Header, body []byte) {
	t := n.tracer
	if t == nil || header.Type == frame.LinkState {
		return
	}
	step := run.Step{Kind: run.StepSignalled, Sender: header.Sender, Frame: header.Seq}
	if header.Type == frame.Data {
		step = n.frameStep(run.StepSent, header, body)
	}
	if !tx.AutoRate {
		step.RateMbps = n.askedRate(header)
	}
	if header.Type == frame.Data {
		// A frame that carries the packet on may carry the answer too.
		if t.inRadio, t.mayAnswer = append(t.inRadio, step), t.mayAnswer && step.Packets == 0; !tx.Unicast {
			n.noteFrame(step)
		}
	} else if t.held || t.mayAnswer && n.now-t.steps[len(t.steps)-1].At < time.Second {
		t.mayAnswer = false
		n.noteStep(step)
	}
}

func (n *Node) traceTry() {
	if n.tracer != nil {
		n.noteFrame(n.tracer.inRadio[0])
	}
}

// Aired tells a node that follows a packet how its data frame has fared on a modelled medium, whose true links are given.
func (n *Node) Aired(now drivers.Time, rateMbps float64, received, collided []mesh.NodeID, links *mesh.Table) {
	if t := n.tracer; t == nil || len(t.inRadio) == 0 || t.inRadio[0].Packets == 0 || n.inRadio[0] == ofInterferer {
		return
	}
	step := n.tracer.inRadio[0]
	n.now, step.Kind, step.RateMbps, step.Collided = now, run.StepAired, rateMbps, slices.Clone(collided)
	for _, link := range links.Sensing(0).Out(n.config.Self) {
		if !slices.Contains(received, link.Node) && !slices.Contains(collided, link.Node) {
			step.Faded = append(step.Faded, link.Node)
		}
	}
	n.noteStep(step)
}

// traceSent takes the protocol's frames.
func (n *Node) traceSent(tx drivers.Tx) {
	t := n.tracer
	if t == nil || tx.Class != drivers.Data || len(t.inRadio) == 0 {
		return
	}
	step := t.inRadio[0]
	if t.inRadio, step.Kind, step.RateMbps = slices.Delete(t.inRadio, 0, 1), run.StepUnacked, tx.RateMbps; tx.Acked {
		step.Kind = run.StepAcked
	}
	// The kernel's protocols say only that they took the packet.
	if tx.Unicast && tx.Tries > 0 {
		n.noteFrame(step)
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

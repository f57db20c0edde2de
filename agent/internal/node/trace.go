package node

import (
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers/frame"
	"github.com/overhear-testbed/overhear/internal/api"
)

// The kinds of step.
const (
	Accepted  = "accepted"
	Sent      = "sent"
	Heard     = "heard"
	Held      = "held"
	Released  = "released"
	Dropped   = "dropped"
	Delivered = "delivered"
	// CutShort takes the place of a node's steps past the limit.
	CutShort = "cut_short"
)

const maxSteps = 10_000

// tracer notes what happens to one packet at this node, and changes nothing.
type tracer struct {
	packet protocol.PacketID
	inside func(frame []byte) bool
	// met is set once the packet has come this way, and so may be held.
	accepted, met, held bool
	steps               []*api.Step
}

// Follow has the node report its steps with a packet. inside recognises frames that hold it unchanged.
func (n *Node) Follow(packet protocol.PacketID, inside func(frame []byte) bool) {
	n.tracer = &tracer{packet: packet, inside: inside}
}

func (n *Node) noteStep(step *api.Step) {
	t := n.tracer
	if len(t.steps) == maxSteps {
		step = &api.Step{Kind: CutShort}
	}
	if step.AtNs, t.met = int64(n.now), true; len(t.steps) <= maxSteps {
		t.steps = append(t.steps, step)
	}
}

func (n *Node) traceFate(id protocol.PacketID, kind string, reason protocol.Reason) {
	if n.tracer != nil && n.tracer.packet == id {
		n.traceAcceptance()
		n.noteStep(&api.Step{Kind: kind, Reason: string(reason)})
	}
}

func (n *Node) traceFrame(kind string, header frame.Header, body []byte) {
	t := n.tracer
	if t == nil || header.Type != frame.Data {
		return
	}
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
	if packets > 0 {
		n.noteStep(&api.Step{Kind: kind, Sender: int32(header.Sender), Frame: header.Seq, First: first, Packets: packets})
	}
}

func (n *Node) traceAcceptance() {
	for _, source := range n.sources {
		if t := n.tracer; !t.accepted && source.Flow() == t.packet.Flow && source.Accepted() > t.packet.Seq {
			t.accepted = true
			n.noteStep(&api.Step{Kind: Accepted})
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
		n.noteStep(&api.Step{Kind: Held})
	} else if t.held && !held {
		n.noteStep(&api.Step{Kind: Released})
	}
	t.held, t.met = held, held
}

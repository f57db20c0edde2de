package handoff

import (
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/internal/anypath"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
	"github.com/overhear-testbed/overhear/drivers/frame"
)

// packet keeps its hop count in the field that a sink reads.
type packet = link.Packet[struct{}]

// node is the protocol: the flows that have come its way, and what they share.
type node struct {
	params
	anypath.Node
	env     *protocol.Env
	utility link.Utility
	flows   link.Flows[*flow]
	pool    link.Pool[struct{}]
	channel
	// paced says that some flow of the run may be light.
	paced          bool
	emptyFrameTime time.Duration
	// message is the frame being read, kept here so that it does not escape to the heap.
	message message
}

func newNode(env *protocol.Env, p params, utility link.Utility) *node {
	n := &node{
		params: p, env: env, utility: utility, Node: anypath.NewNode(env, p.NextHops, p.RateChoice),
		paced:          !env.Radio.Ideal && slices.ContainsFunc(env.Flows, func(f protocol.Flow) bool { return !f.Saturated() }),
		emptyFrameTime: env.Radio.FrameTime(frame.HeaderBytes),
	}
	n.flows.New = n.newFlow
	return n
}

func (n *node) Offer(now protocol.Time, p protocol.Packet) bool {
	return n.flows.Use(p.Flow).offer(now, p)
}

func (n *node) Receive(now protocol.Time, heard protocol.Frame) {
	m := &n.message
	if !m.read(heard.Body, n.env) {
		return
	}
	n.noteFrame(now, len(heard.Body), m.isData)
	for i := range m.statuses[:m.count] {
		s, withData := &m.statuses[i], i == 0 && m.isData
		f, known := n.flows.Find(s.flow)
		place := s.placeOf(n.env.Self)
		// On a single path, nothing is overheard.
		if withData && n.env.Flows[s.flow].Sink() == n.env.Self && (n.NextHops > 1 || place >= 0) {
			n.flows.Use(s.flow).arrive(now, m.packet)
		}
		// A free frame overtakes data, and has said it all since.
		fresh := known && (!m.isData || !n.env.Radio.Ideal)
		if place >= 0 || fresh && (f.SlotOf(heard.From) >= 0 || f.concernedBy(s)) {
			f = n.flows.Use(s.flow)
			if f.changed = true; fresh {
				f.hearNextHop(now, heard.From, s)
				f.hearRival(now, heard.From, s)
			}
			if place >= 0 {
				f.hearPreviousHop(now, heard.From, s, place, m, withData)
			}
		}
	}
}

// Tick also brings each flow's offers up to date, so that Intents and Next only read them.
func (n *node) Tick(now protocol.Time) protocol.Time {
	if len(n.flows.Active) == 0 {
		return protocol.Never
	}
	n.followLinks()
	wakeAt := protocol.Never
	for _, f := range n.flows.Active {
		if !f.planned || f.changed || now >= f.wakeAt {
			f.refresh(now)
		}
		wakeAt = min(wakeAt, f.wakeAt, link.WakeAt(now, f.statusDueAt()))
	}
	n.flows.Prune((*flow).idle)
	return wakeAt
}

func (n *node) followLinks() {
	if n.Follow() {
		for _, f := range n.flows.All {
			f.planned = false
		}
	}
}

func (n *node) Held(visit func(protocol.PacketID)) {
	for _, f := range n.flows.Active {
		f.backlog.Held(visit)
		f.queue.Held(visit)
		f.early.Held(visit)
		for i := range f.sent.Len() {
			if s := f.sent.At(i); s.packet != nil {
				visit(s.packet.PacketID)
			}
		}
	}
}

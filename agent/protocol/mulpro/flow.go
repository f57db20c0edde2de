package mulpro

import (
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/generation"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
	"github.com/overhear-testbed/overhear/agent/protocol/wire"
	"github.com/overhear-testbed/overhear/mesh"
)

// flow is one flow at one node, be that its source, a forwarder or its sink.
type flow struct {
	node  *node
	env   *protocol.Env
	id    protocol.FlowID
	ends  *protocol.Flow
	route route
	// source is nil at every other node, and buffer is unused at the source.
	source *source
	buffer generation.Buffer
	progress
}

// progress is what a node knows of a flow's newest generation.
type progress struct {
	// first names the generation. packets is its size, or 0 until a packet of it is here.
	first   uint32
	packets int
	// expiry is when the source gives it up, and sourceQueue the source's q.
	expiry      protocol.Time
	sourceQueue uint32
	// unsent rises with each frame from upstream, and falls with each that is sent.
	unsent int
	// sent counts this node's data frames.
	sent    int
	backoff link.Backoff

	fromUpstream, passedOn, acked, owesStatus bool
}

func (n *node) newFlow(id protocol.FlowID) *flow {
	f := &flow{node: n, env: n.env, id: id, ends: &n.env.Flows[id], route: noRoute()}
	f.route.follow(f.env, f.ends.Sink(), n.singlePath)
	return f
}

// idle reports that the flow has nothing to send, and no timer, until it gets a frame.
func (f *flow) idle(now protocol.Time) bool {
	return f.source == nil && !f.owesStatus && !f.backoff.Active(now) && !f.maySend(now)
}

func (f *flow) tick(now protocol.Time) protocol.Time {
	wakeAt := f.backoff.WakeAt(now)
	if f.source == nil {
		return wakeAt
	}
	opened, sourceWakeAt := f.source.tick(now)
	if opened {
		f.begin(f.source.current.First)
		f.packets = f.source.current.Packets
	}
	f.sourceQueue = f.source.control.wholeQueue()
	return min(wakeAt, sourceWakeAt)
}

// begin flushes the older generation: stopping rule (d) of section 4.2.
func (f *flow) begin(first uint32) {
	f.progress = progress{first: first}
	f.route.forgetQueues()
	f.node.acks.Cancel(uint16(f.id))
}

func (f *flow) receive(now protocol.Time, from mesh.NodeID, m *message) {
	if m.coded.First > f.first && f.ends.From != f.env.Self {
		f.begin(m.coded.First)
	}
	current := m.coded.First == f.first
	if current && m.distance < f.route.distance {
		f.route.noteQueue(from, m.queue)
		f.passedOn = f.passedOn || m.satisfied
	}
	named := m.next == f.env.Self
	if !m.isData || f.ends.From == f.env.Self || f.node.singlePath && !named {
		return
	}
	upstream := named || m.distance > f.route.distance
	needless := !current || f.satisfied()
	if current && !f.acked {
		f.take(now, m, upstream)
	}
	// A sender stops only if it is told. Many may fill up on one frame, so at
	// first only its next hop speaks; the sink's acknowledgement speaks for itself.
	if upstream && (needless || named && f.hasAll() && !f.acked || f.env.Radio.Ideal) {
		f.owesStatus = true
	}
}

// take is the receiving side of section 4.3.
func (f *flow) take(now protocol.Time, m *message, upstream bool) {
	if f.packets == 0 {
		f.buffer.Open(m.coded.Header)
		f.packets, f.expiry = m.coded.Packets, now+m.life
	}
	f.buffer.Add(m.coded)
	switch {
	case f.ends.Sink() != f.env.Self:
		if upstream {
			f.unsent, f.fromUpstream, f.sourceQueue = min(f.unsent+1, f.packets-1), true, m.sourceQueue
		}
	case f.buffer.Complete():
		f.buffer.Stream(f.env.Deliver)
		f.acked = true
		f.node.acks.Acknowledge(f.id, f.first)
	}
}

// acknowledged ends a generation at whoever hears of it, on the way or by chance.
func (f *flow) acknowledged(now protocol.Time, first uint32) {
	switch {
	case f.source != nil:
		f.source.acknowledged(now, first)
	case first >= f.first && f.ends.Sink() != f.env.Self:
		f.progress = progress{first: first, acked: true}
	}
}

// satisfied reports whether the whole generation has come this far, or farther.
func (f *flow) satisfied() bool { return f.hasAll() || f.passedOn }

func (f *flow) hasAll() bool {
	return f.source != nil || f.acked || f.packets > 0 && f.buffer.Complete()
}

// queue is q of equation (8), in packets of this generation. A node that has them
// all keeps them queued until it is stopped, as the source does. Upstream has
// stopped by then, so nobody else would make up for its losses.
func (f *flow) queue() int {
	if f.hasAll() {
		return f.packets
	}
	return f.unsent
}

// threshold is the sending threshold of Table 1.
func (f *flow) threshold() int {
	if set := f.node.params.Threshold; set > 0 {
		return min(set, f.packets)
	}
	return max(f.packets-1, 1)
}

// maySend applies the sending threshold and the stopping rules of section 4.2.
func (f *flow) maySend(now protocol.Time) bool {
	switch {
	case f.passedOn: // stopping rule (b): downstream has it all
		return false
	case f.acked: // stopping rule (c)
		return false
	case f.source != nil:
		return f.source.open
	case now >= f.expiry: // stopping rule (a): the source has stopped
		return false
	}
	return f.fromUpstream && f.buffer.Rank() >= f.threshold()
}

func (f *flow) status() status {
	return status{distance: f.route.distance, queue: f.queue(), satisfied: f.satisfied()}
}

func (f *flow) sendStatus(buf []byte) protocol.Tx {
	f.owesStatus = false
	w := wire.Write(buf)
	writeStatus(&w, f.status(), f.id, f.first)
	return protocol.Tx{Class: protocol.Control, Bytes: w.Len(), Tag: statusTag}
}

func (f *flow) sendData(now protocol.Time, buf []byte) protocol.Tx {
	f.owesStatus, f.unsent = false, max(f.unsent-1, 0)
	f.sent++
	f.backoff.AfterSurplus(f.env, now, float64(f.sent)*f.route.nextP/float64(f.packets), f.node.params.Rest)
	if f.source != nil {
		f.expiry = f.source.sending(now, float64(f.route.distance))
	}
	w := wire.Write(buf)
	writeDataHead(&w, f.status(), dataHead{next: f.route.next, life: f.expiry - now, sourceQueue: f.sourceQueue})
	packetBytes := f.buffer.PacketBytes
	if f.source != nil {
		packetBytes = f.source.current.PacketBytes
		f.source.current.WriteCoded(&w, f.env.Rand)
	} else {
		f.buffer.WriteCoded(&w, f.env.Rand)
	}
	return w.Data(packetBytes)
}

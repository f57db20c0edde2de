package dorcd

import (
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
)

// The paper has no saturated sources, and no flow control. These limits, in
// packets, only decide when such a source's next packet enters the network.
const (
	// A back-pressure source needs a queue that is higher than all others on the way.
	pressureQueue = 64
	// Any other keeps just enough to know that more will follow, and waits while
	// a queue on the way is this long.
	shortQueue, crowded = 2, 32
)

// packet is in a queue, in a handshake, or with a candidate.
type packet = link.Packet[attempts]

type attempts struct {
	// tries counts the node's transmissions of the packet, and offer is the handshake that an ACK may still answer.
	tries int
	offer *offer
}

// source is a saturated flow that starts here.
type source struct {
	destination *destination
	// unsent counts its packets that have not been sent once.
	unsent  int
	probeAt protocol.Time
}

func (n *node) Offer(now protocol.Time, p protocol.Packet) bool {
	n.adverts.wake(now)
	if !n.hasRoom(p) || n.env.Flows[p.Flow].Saturated() && !n.admits(now, p.Flow) {
		return false
	}
	n.enqueue(n.pool.Copy(p))
	return true
}

func (n *node) admits(now protocol.Time, flow protocol.FlowID) bool {
	s := n.sources[flow]
	if s == nil {
		s = &source{destination: n.ofFlow[flow]}
		n.sources[flow] = s
	}
	if n.rule.backPressure() {
		if s.unsent >= pressureQueue {
			return false
		}
	} else if s.unsent >= shortQueue || n.backlogAhead(now, s.destination) >= crowded && now < s.probeAt {
		return false
	}
	s.unsent++
	s.probeAt = now + probeIntervalFrames*n.env.FrameTime
	return true
}

func (n *node) nextProbeAt(now protocol.Time) protocol.Time {
	wakeAt := protocol.Never
	for _, s := range n.sources {
		wakeAt = min(wakeAt, link.WakeAt(now, s.probeAt))
	}
	return wakeAt
}

// sourceOf returns the saturated source of a packet that starts here, or nil.
func (n *node) sourceOf(p *packet) *source {
	if p.Hops > 0 {
		return nil
	}
	return n.sources[p.Flow]
}

// backlogAhead is about the longest queue on the way. Of all but the best candidate,
// only recent reports count: the others may seldom be heard.
func (n *node) backlogAhead(now protocol.Time, d *destination) (longest int) {
	for rank, id := range d.candidates {
		if e := &n.byID(id).entries[d.index]; rank == 0 || now-e.heardAt < probeIntervalFrames*n.env.FrameTime {
			longest = max(longest, e.ahead)
		}
	}
	return longest
}

func (n *node) hasRoom(p protocol.Packet) bool {
	return n.bufferedBytes+len(p.Payload) <= 1000*n.params.BufferKB
}

// take makes this node a packet's forwarder.
func (n *node) take(now protocol.Time, p *packet) {
	if n.rule == byCongestion {
		n.watchForLoop(now, p)
	}
	switch p.Hops++; {
	case p.Hops >= n.params.TTL:
		n.env.Drop(p.PacketID, protocol.TTLExpired)
		n.pool.Release(p)
	case !n.hasRoom(p.Packet):
		n.env.Drop(p.PacketID, protocol.QueueFull)
		n.pool.Release(p)
	default:
		n.enqueue(p)
	}
}

func (n *node) enqueue(p *packet) {
	n.bufferedBytes += len(p.Payload)
	n.pool.Stamp(p)
	n.toQueue(p)
}

func (n *node) toQueue(p *packet) {
	d := n.ofFlow[p.Flow]
	d.queue.Insert(p)
	n.queued[d.index/64] |= 1 << (d.index % 64)
	n.queueChanged(n.ofFlow[p.Flow])
}

func (n *node) fromQueue(p *packet) {
	n.ofFlow[p.Flow].queue.Remove(p)
	n.queueChanged(n.ofFlow[p.Flow])
}

func (n *node) queueChanged(d *destination) {
	if n.plan.stale = true; n.rule.backPressure() {
		d.stale = true
	}
}

// release frees a packet that was enqueued, and is in no queue now.
func (n *node) release(p *packet) {
	n.bufferedBytes -= len(p.Payload)
	n.pool.Release(p)
}

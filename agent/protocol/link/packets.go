package link

import (
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/dedupe"
)

// Packet is a node's copy of a packet, with the state S that its algorithm keeps beside it.
type Packet[S any] struct {
	protocol.Packet
	State S
	// Arrival orders a node's packets.
	Arrival uint64
	next    *Packet[S]
}

// Pool recycles a node's packets, so that all its queues share one stock of buffers. The zero value is ready.
type Pool[S any] struct {
	// Growth limits how many packets it adds at once. With 0 it always doubles.
	Growth int

	spare    *Packet[S]
	made     int
	arrivals uint64
}

// Copy returns a copy of a packet, as the newest arrival.
func (p *Pool[S]) Copy(of protocol.Packet) *Packet[S] {
	if p.spare == nil {
		count, size := max(p.made, 64), len(of.Payload)
		if p.Growth > 0 {
			count = min(count, p.Growth)
		}
		packets, payloads := make([]Packet[S], count), make([]byte, count*size)
		for i := range packets {
			packets[i].Payload = payloads[i*size:][:0:size]
			p.Release(&packets[i])
		}
		p.made += count
	}
	copied := p.spare
	p.spare, of.Payload = copied.next, append(copied.Payload[:0], of.Payload...)
	*copied = Packet[S]{Packet: of}
	p.Stamp(copied)
	return copied
}

// Stamp makes a packet the newest arrival.
func (p *Pool[S]) Stamp(packet *Packet[S]) {
	p.arrivals++
	packet.Arrival = p.arrivals
}

// Release takes back a packet that is in no queue.
func (p *Pool[S]) Release(packet *Packet[S]) { packet.next, p.spare = p.spare, packet }

// Queue is a FIFO of packets, each of which is in at most one. The zero value is empty.
type Queue[S any] struct {
	first, last *Packet[S]
	count       int
}

// Len counts the packets.
func (q *Queue[S]) Len() int { return q.count }

// First returns the packet at the head, or nil.
func (q *Queue[S]) First() *Packet[S] { return q.first }

// Push adds a packet at the tail.
func (q *Queue[S]) Push(p *Packet[S]) {
	if p.next = nil; q.last == nil {
		q.first = p
	} else {
		q.last.next = p
	}
	q.last, q.count = p, q.count+1
}

// Insert puts a packet in its place by arrival. It is quick for the newest, and for one of the oldest.
func (q *Queue[S]) Insert(p *Packet[S]) {
	if q.last == nil || q.last.Arrival <= p.Arrival {
		q.Push(p)
		return
	}
	at := &q.first
	for (*at).Arrival < p.Arrival {
		at = &(*at).next
	}
	p.next, *at, q.count = *at, p, q.count+1
}

// Pop removes and returns the packet at the head.
func (q *Queue[S]) Pop() *Packet[S] {
	p := q.first
	q.Remove(p)
	return p
}

// Remove takes out a packet. It is quick for one near the head.
func (q *Queue[S]) Remove(p *Packet[S]) {
	var before *Packet[S]
	at := &q.first
	for *at != p {
		before, at = *at, &(*at).next
	}
	if *at = p.next; q.last == p {
		q.last = before
	}
	q.count--
}

// Held visits the packets.
func (q *Queue[S]) Held(visit func(protocol.PacketID)) {
	for p := q.first; p != nil; p = p.next {
		visit(p.PacketID)
	}
}

// Sink filters out the copies that a lost acknowledgement or a change of route makes.
type Sink map[protocol.FlowID]*dedupe.Set

// Deliver hands a packet to the application, unless it has had it.
func (s Sink) Deliver(env *protocol.Env, p protocol.Packet) {
	if s[p.Flow] == nil {
		s[p.Flow] = new(dedupe.Set)
	}
	if s[p.Flow].Add(p.Seq) {
		env.Deliver(p)
	}
}

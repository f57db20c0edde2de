package more

import (
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/generation"
	"github.com/overhear-testbed/overhear/agent/protocol/wire"
	"github.com/overhear-testbed/overhear/mesh"
)

// ackTimeoutFrames is how many frame times an acknowledgement is given to travel.
// After that, a frame of its batch is a sign that it was lost.
const ackTimeoutFrames = 256

// relay is a flow at any node but its source: a forwarder, a node on the way of
// its acknowledgements, or the sink.
type relay struct {
	id   protocol.FlowID
	flow *protocol.Flow
	env  *protocol.Env
	acks generation.Acks

	// batch is the newest one heard of, named by its first packet.
	batch  uint32
	state  batchState
	buffer generation.Buffer

	// counter is the credit counter, in units of 1/creditScale.
	counter   int
	list      forwarderList
	receivers []mesh.NodeID
	ackedAt   protocol.Time
}

type batchState uint8

const (
	empty batchState = iota
	collecting
	finished
)

func (r *relay) receive(now protocol.Time, from mesh.NodeID, list forwarderList, coded generation.Coded) {
	if coded.First > r.batch {
		// The source has moved on, so the last acknowledgement has done its work.
		r.batch, r.state, r.counter = coded.First, empty, 0
		r.acks.Cancel(uint16(r.id))
	}
	switch {
	case coded.First < r.batch:
	case r.state == finished:
		// Any node that knows may repeat it: finished forwarders leave the sink nothing to hear.
		if now-r.ackedAt >= ackTimeoutFrames*r.env.FrameTime && !r.acks.Carrying(uint16(r.id)) {
			r.sendAck(now)
		}
	case r.flow.Sink() == r.env.Self:
		r.decode(now, coded)
	default:
		r.forward(from, list, coded)
	}
}

func (r *relay) keep(coded generation.Coded) {
	if r.state == empty {
		r.buffer.Open(coded.Header)
		r.state = collecting
	}
	r.buffer.Add(coded)
}

func (r *relay) forward(from mesh.NodeID, list forwarderList, coded generation.Coded) {
	place := list.place(r.env.Self)
	if place < 0 {
		return
	}
	r.keep(coded)
	if from != r.flow.From && list.place(from) <= place {
		return
	}
	// Every frame from upstream earns credit, innovative or not. Otherwise a
	// forwarder with a full batch falls silent, and the batch stalls.
	r.counter += list.credit(place)
	if !slices.Equal(list, r.list) {
		r.list = append(r.list[:0], list...)
		r.receivers = downstream(r.env, r.flow, list[:place*entryBytes], r.receivers[:0])
	}
}

func (r *relay) decode(now protocol.Time, coded generation.Coded) {
	if r.keep(coded); r.buffer.Complete() {
		r.buffer.Stream(r.env.Deliver)
		r.state = finished
		r.sendAck(now)
	}
}

func (r *relay) sendAck(now protocol.Time) {
	r.acks.Acknowledge(r.id, r.batch)
	r.ackedAt = now
}

func (r *relay) acknowledged(now protocol.Time, batch uint32) {
	if batch >= r.batch && r.flow.Sink() != r.env.Self {
		r.batch, r.state, r.counter, r.ackedAt = batch, finished, 0, now
	}
}

func (r *relay) intent(protocol.Time) (protocol.Intent, bool) {
	return protocol.Intent{Class: protocol.Data, Receivers: r.receivers, Commodity: r.id.Commodity()}, r.counter > 0 && r.buffer.Rank() > 0
}

func (r *relay) next(_ protocol.Time, buf []byte) protocol.Tx {
	r.counter -= creditScale
	w := wire.Write(buf)
	writeDataHead(&w, r.list)
	r.buffer.WriteCoded(&w, r.env.Rand)
	return w.Data(r.buffer.PacketBytes)
}

package deployed

import (
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
	"github.com/overhear-testbed/overhear/agent/protocol/wire"
	"github.com/overhear-testbed/overhear/drivers"
)

const (
	// Lost is the fate of a packet that the kernel took and never delivered. It does not tell where, or why.
	Lost    protocol.Reason = "lost_in_network"
	noRoute protocol.Reason = "no_route"

	// queuePackets may wait for room in the socket.
	queuePackets = 50
	// inFlight is how long a packet that was handed over counts as held, when the run ends.
	inFlight = time.Second
)

// endpoint treats the whole network as one link. Its frames go to a flow's sink, and
// have the flow (2 bytes), the packet's number (4) and its payload.
type endpoint struct {
	env *protocol.Env

	pool             link.Pool[struct{}]
	waiting, inRadio link.Queue[struct{}]
	// offered has the saturated flows that have a packet waiting.
	offered map[protocol.FlowID]bool
	handed  []handedPacket

	// A kernel that discards packets never fills the socket. So saturated
	// flows offer one each spacing, which is faster than any link carries them.
	spacing time.Duration
	dueAt   protocol.Time
}

type handedPacket struct {
	protocol.PacketID
	at protocol.Time
}

func newEndpoint(env *protocol.Env) *endpoint {
	fastest := slices.Max(env.Radio.RatesMbps)
	if env.Radio.Tier == drivers.Hardware {
		fastest = slices.Max(env.Radio.PHY.RatesMbps())
	}
	spacing := env.Radio.Airtime(drivers.Tx{Bytes: env.PacketBytes, RateMbps: fastest})
	return &endpoint{env: env, offered: map[protocol.FlowID]bool{}, spacing: spacing}
}

func (e *endpoint) Offer(_ protocol.Time, p protocol.Packet) bool {
	if e.env.Flows[p.Flow].Saturated() {
		if e.offered[p.Flow] {
			return false
		}
		e.offered[p.Flow] = true
	} else if e.waiting.Len() >= queuePackets {
		return false
	}
	e.waiting.Push(e.pool.Copy(p))
	return true
}

func (e *endpoint) Receive(_ protocol.Time, f protocol.Frame) {
	var p protocol.Packet
	r := wire.Read(f.Body)
	p.Flow, p.Seq, p.Payload = r.Flow(len(e.env.Flows)), r.Uint32(), r.Rest()
	if r.OK() && len(p.Payload) <= protocol.MaxPacketBytes && e.env.Flows[p.Flow].Sink() == e.env.Self {
		e.env.Deliver(p)
	}
}

func (e *endpoint) Tick(now protocol.Time) protocol.Time {
	for len(e.handed) > 0 && now-e.handed[0].at > inFlight {
		e.handed = e.handed[1:]
	}
	if e.waiting.Len() > 0 && now < e.dueAt {
		return e.dueAt
	}
	return protocol.Never
}

func (*endpoint) Intents(_ protocol.Time, dst []protocol.Intent) []protocol.Intent { return dst }

func (e *endpoint) Next(now protocol.Time, _ protocol.Grant, buf []byte) (protocol.Tx, bool) {
	if e.waiting.Len() == 0 || now < e.dueAt {
		return protocol.Tx{}, false
	}
	p := e.waiting.Pop()
	if e.inRadio.Push(p); e.offered[p.Flow] {
		// A host that wakes late may catch up a little.
		const burst = 8
		e.offered[p.Flow], e.dueAt = false, max(e.dueAt, now-burst*e.spacing)+e.spacing
	}
	w := wire.Write(buf)
	w.Flow(p.Flow)
	w.Uint32(p.Seq)
	w.Bytes(p.Payload)
	tx := w.Data(len(p.Payload))
	tx.Unicast, tx.To = true, e.env.Flows[p.Flow].Sink()
	return tx, true
}

// Sent has Acked if the kernel took the packet.
func (e *endpoint) Sent(now protocol.Time, tx protocol.Tx) {
	p := e.inRadio.Pop()
	if tx.Acked {
		e.handed = append(e.handed, handedPacket{p.PacketID, now})
	} else {
		e.env.Drop(p.PacketID, noRoute)
	}
	e.pool.Release(p)
}

func (e *endpoint) Held(visit func(protocol.PacketID)) {
	for _, p := range e.handed {
		visit(p.PacketID)
	}
	e.inRadio.Held(visit)
	e.waiting.Held(visit)
}

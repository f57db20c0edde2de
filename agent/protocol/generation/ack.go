package generation

import (
	"encoding/binary"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/courier"
)

// Acks is a courier that tells sources which generation was decoded. A message's
// topic is the flow, and its body the number of the generation's first packet.
type Acks struct {
	*courier.Courier
	env *protocol.Env
}

// NewAcks is [courier.New] for acknowledgements.
func NewAcks(env *protocol.Env, kind uint8) Acks { return Acks{courier.New(env, kind), env} }

// Acknowledge starts one from this node.
func (a Acks) Acknowledge(flow protocol.FlowID, first uint32) {
	var body [4]byte
	binary.BigEndian.PutUint32(body[:], first)
	a.Send(uint16(flow), a.env.Flows[flow].From, body[:])
}

// Hear takes one of the courier's frames, and returns the acknowledgement in it, even if that was only overheard.
func (a Acks) Hear(heard protocol.Frame) (flow protocol.FlowID, first uint32, ok bool) {
	m, ok := a.Receive(heard)
	if !ok || int(m.Number) >= len(a.env.Flows) || len(m.Body) != 4 {
		return 0, 0, false
	}
	return protocol.FlowID(m.Number), binary.BigEndian.Uint32(m.Body), true
}

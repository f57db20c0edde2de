package more

import (
	"encoding/binary"
	"math"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/generation"
	"github.com/overhear-testbed/overhear/agent/protocol/wire"
	"github.com/overhear-testbed/overhear/mesh"
)

// A frame's first byte. A data frame goes on with the number of forwarders, their
// list, and a combination. An acknowledgement is one of [generation.Acks].
const (
	kindData = iota
	kindAck
)

// forwarderList is the list as it is on the wire: for each forwarder, nearest the
// sink first, its id and its credit in units of 1/creditScale.
type forwarderList []byte

const (
	entryBytes  = 4
	creditScale = 256
)

func listOf(forwarders []forwarder) (list forwarderList) {
	for _, f := range forwarders {
		list = binary.BigEndian.AppendUint16(list, uint16(f.node))
		list = binary.BigEndian.AppendUint16(list, uint16(min(math.Ceil(f.credit*creditScale), math.MaxUint16)))
	}
	return list
}

func (l forwarderList) len() int { return len(l) / entryBytes }

func (l forwarderList) node(i int) mesh.NodeID {
	return mesh.NodeID(binary.BigEndian.Uint16(l[i*entryBytes:]))
}

func (l forwarderList) credit(i int) int { return int(binary.BigEndian.Uint16(l[i*entryBytes+2:])) }

// place returns a node's index, or -1.
func (l forwarderList) place(node mesh.NodeID) int {
	for i := range l.len() {
		if l.node(i) == node {
			return i
		}
	}
	return -1
}

func writeDataHead(w *wire.Writer, list forwarderList) {
	w.Uint8(kindData)
	w.Uint8(uint8(list.len()))
	w.Bytes(list)
}

func readData(body []byte, env *protocol.Env) (forwarderList, generation.Coded, bool) {
	r := wire.Read(body)
	r.Require(r.Uint8() == kindData)
	list := forwarderList(r.Bytes(r.Count(maxForwarders) * entryBytes))
	for i := range list.len() {
		r.Require(int(list.node(i)) < env.Nodes)
	}
	coded := generation.Read(&r, len(env.Flows))
	return list, coded, r.OK()
}

func (n *node) Carried(body []byte, visit func(protocol.PacketID, int)) {
	if _, coded, ok := readData(body, n.env); ok {
		coded.Carried(visit)
	}
}

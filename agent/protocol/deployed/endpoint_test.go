package deployed

import (
	"bytes"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/mesh"
)

func endpointAt(self mesh.NodeID, deliver func(protocol.Packet)) *endpoint {
	return newEndpoint(&protocol.Env{
		Self: self, Flows: []protocol.Flow{{From: 0, To: []mesh.NodeID{2}}}, PacketBytes: 964, Deliver: deliver,
		Radio: drivers.Info{Tier: drivers.VM, PHY: drivers.PHY11b, RateMbps: 1, RatesMbps: []float64{1, 2}},
	})
}

func TestASaturatedSourceIsPacedWhenTheKernelTakesEverything(t *testing.T) {
	sent, delivered, payload := 0, 0, bytes.Repeat([]byte{7}, 964)
	source, sink := endpointAt(0, nil), endpointAt(2, func(p protocol.Packet) {
		if int(p.Seq) == delivered && bytes.Equal(p.Payload, payload) {
			delivered++
		}
	})
	buf := make([]byte, drivers.MaxFrameBytes)
	for now := time.Duration(0); now < 10*time.Second; now = source.Tick(now) {
		for source.Offer(now, protocol.Packet{PacketID: protocol.PacketID{Seq: uint32(sent)}, Payload: payload}); ; {
			tx, ok := source.Next(now, drivers.Grant{Classes: drivers.AnyClass}, buf)
			if !ok {
				break
			}
			tx.Acked, sent = tx.Unicast && tx.To == 2, sent+1
			source.Sent(now, tx)
			sink.Receive(now, protocol.Frame{Body: buf[:tx.Bytes]})
			source.Offer(now, protocol.Packet{PacketID: protocol.PacketID{Seq: uint32(sent)}, Payload: payload})
		}
	}
	held := 0
	source.Held(func(protocol.PacketID) { held++ })
	// At 2 Mb/s, 1,000 bytes and the preamble take 4,192 µs. A second's packets may still be under way.
	if sent != 2386 || delivered != sent || held < 238 || held > 241 {
		t.Errorf("%d packets were sent, %d delivered and %d held", sent, delivered, held)
	}
}

func FuzzReceive(f *testing.F) {
	f.Add([]byte{0, 0, 0, 0, 0, 1, 7})
	f.Fuzz(func(t *testing.T, body []byte) {
		endpointAt(1, func(p protocol.Packet) { t.Errorf("a relay delivered %+v", p) }).Receive(0, protocol.Frame{Body: body})
	})
}

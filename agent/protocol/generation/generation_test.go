package generation_test

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/generation"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
	"github.com/overhear-testbed/overhear/agent/protocol/wire"
	"github.com/overhear-testbed/overhear/drivers"
)

type coder interface {
	WriteCoded(*wire.Writer, *rand.Rand)
}

func overTheAir(from coder, rng *rand.Rand) generation.Coded {
	buf := make([]byte, drivers.MaxFrameBytes)
	w := wire.Write(buf)
	from.WriteCoded(&w, rng)
	r := wire.Read(buf[:w.Len()])
	return generation.Read(&r, protocol.MaxFlows)
}

func TestUnequalPacketsSurviveARecoder(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var (
		backlog       = link.Backlog{Buffer: 700}
		source        generation.Source
		relay, sink   generation.Buffer
		sent, arrived []protocol.Packet
	)
	for seq := range uint32(700) {
		p := protocol.Packet{PacketID: protocol.PacketID{Flow: 9, Seq: seq}, Payload: make([]byte, rng.IntN(protocol.MaxPacketBytes+1))}
		for i := range p.Payload {
			p.Payload[i] = byte(rng.Uint32())
		}
		backlog.Offer(0, p, true)
		sent = append(sent, p)
	}
	for backlog.Generation = 256; backlog.Len() > 0; backlog.Generation = 1 + rng.IntN(64) {
		stale := source.Header
		source.Open(&backlog)
		relay.Open(source.Header)
		sink.Open(source.Header)
		coded := overTheAir(&source, rng)
		if coded.First = stale.First - 1; relay.Add(coded) {
			t.Fatal("a combination of another generation was kept")
		}
		for !sink.Complete() {
			relay.Add(overTheAir(&source, rng))
			sink.Add(overTheAir(&relay, rng))
		}
		sink.Stream(func(p protocol.Packet) {
			arrived = append(arrived, protocol.Packet{PacketID: p.PacketID, Payload: append([]byte{}, p.Payload...)})
		})
		var kept []protocol.Packet
		if sink.Deliver(func(p protocol.Packet) { kept = append(kept, p) }); !reflect.DeepEqual(kept, sent[len(arrived)-sink.Packets:len(arrived)]) {
			t.Error("delivered payloads did not outlast their calls")
		}
	}
	if !reflect.DeepEqual(sent, arrived) {
		t.Error("what arrived is not what was sent")
	}
}

func FuzzRead(f *testing.F) {
	f.Add([]byte{0, 0, 0, 0, 0, 5, 0, 1, 0xff, 0xff, 'h', 'i'})
	f.Fuzz(func(t *testing.T, frame []byte) {
		r := wire.Read(frame)
		coded := generation.Read(&r, 2)
		if !r.OK() {
			return
		}
		var buffer generation.Buffer
		buffer.Open(coded.Header)
		if buffer.Add(coded); buffer.Complete() {
			buffer.Deliver(func(p protocol.Packet) {
				if len(p.Payload) > coded.PacketBytes {
					t.Errorf("%d bytes came out of %d", len(p.Payload), coded.PacketBytes)
				}
			})
		}
	})
}

func Example() {
	var (
		backlog = link.Backlog{Generation: 32, Buffer: 512}
		source  generation.Source
		sink    generation.Buffer
	)
	backlog.Offer(0, protocol.Packet{PacketID: protocol.PacketID{Seq: 0}, Payload: []byte("over")}, true)
	backlog.Offer(0, protocol.Packet{PacketID: protocol.PacketID{Seq: 1}, Payload: []byte("heard")}, true)
	source.Open(&backlog)

	sink.Open(source.Header)
	for rng := rand.New(rand.NewPCG(1, 1)); !sink.Complete(); {
		sink.Add(overTheAir(&source, rng))
	}
	sink.Deliver(func(p protocol.Packet) { fmt.Println(p.Seq, string(p.Payload)) })
	// Output:
	// 0 over
	// 1 heard
}

package wire_test

import (
	"bytes"
	"fmt"
	"testing"

	"github.com/overhear-testbed/overhear/agent/protocol/wire"
)

func Example() {
	buf := make([]byte, 16)
	w := wire.Write(buf)
	w.Node(5)
	w.Uint32(1000)

	r := wire.Read(buf[:w.Len()])
	fmt.Println(r.Node(10), r.Uint32(), r.OK())
	r = wire.Read(buf[:w.Len()])
	fmt.Println(r.Node(5), r.Uint32(), r.OK())
	// Output:
	// 5 1000 true
	// 0 0 false
}

func FuzzReadThenWrite(f *testing.F) {
	f.Add([]byte{0, 1, 0, 2, 3, 4, 5, 6, 7, 8, 2, 1, 2, 3, 4, 5, 6, 7, 8, 9, 9, 9, 9})
	f.Add([]byte{0, 1, 0, 9})
	f.Fuzz(func(t *testing.T, frame []byte) {
		r := wire.Read(frame)
		node, flow, a, b, length := r.Node(300), r.Flow(3), r.Uint16(), r.Uint32(), r.Uint8()
		long, count := r.Uint64(), r.Count(9)
		field, rest := r.Bytes(int(length)), r.Rest()
		if node >= 300 || flow >= 3 || count > 9 {
			t.Fatalf("node %d, flow %d or count %d is out of range", node, flow, count)
		}
		if !r.OK() {
			return
		}
		buf := make([]byte, len(frame))
		w := wire.Write(buf)
		w.Node(node)
		w.Flow(flow)
		w.Uint16(a)
		w.Uint32(b)
		w.Uint8(length)
		w.Uint64(long)
		w.Uint8(uint8(count))
		copy(w.Reserve(len(field)), field)
		w.Bytes(rest)
		if !bytes.Equal(buf[:w.Len()], frame) {
			t.Errorf("read %x and wrote %x", frame, buf)
		}
	})
}
